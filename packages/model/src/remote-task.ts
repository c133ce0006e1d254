/** A command for a collector to run: on a host, by its agent or by SSH, or in a shell of its own. */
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

/** What a server may ask of a collector, beside its schedule. A trial's value is the answer, and is not stored. */
export type RemoteTask =
  | CommandTask
  | { readonly kind: 'check'; readonly hostid: number; readonly itemids: readonly number[] }
  | { readonly kind: 'trial'; readonly hostid: number; readonly itemid: number };
