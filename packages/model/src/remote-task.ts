// Tasks are sent to proxies, so their field names and `kind` strings cannot change.

/** A command for a collector to run: on a host through its agent or SSH, or in the collector's own shell. */
export interface CommandTask {
  readonly kind: 'command';
  readonly way: 'agent' | 'SSH' | 'shell';
  readonly hostid: number;
  readonly command: string;
  readonly timeoutMs: number;
  readonly login: {
    readonly authtype: number;
    readonly username: string;
    readonly password: string;
    readonly privatekey: string;
    readonly port: string;
  };
}

/** A request to a collector. `check` is "Execute now". `trial` tests an item, and returns its value without storing it. */
export type RemoteTask =
  | CommandTask
  | { readonly kind: 'check'; readonly hostid: number; readonly itemids: readonly number[] }
  | { readonly kind: 'trial'; readonly hostid: number; readonly itemid: number };
