import type { RowExtra } from '@tocsin/bus';
import type { Check, CollectionPlan, Endpoint, ItemType } from '@tocsin/model';

/** An `error` is the item's own; `unreachable` is its interface's. `values` are by item, and may be none. */
export type PollResult =
  | { readonly value: string; readonly extra?: RowExtra }
  | { readonly values: readonly (readonly [itemid: number, value: string])[] }
  | { readonly error: string; readonly isOverdue?: boolean }
  | { readonly unreachable: string };

export interface Target {
  readonly plan: CollectionPlan;
  readonly itemid: number;
  readonly check: Check;
  readonly endpoint: Endpoint | undefined;
}

/** What it throws is the item's error. */
export type Poller = (target: Target) => PollResult | Promise<PollResult>;
export type Pollers = Readonly<Partial<Record<ItemType, Poller>>>;

export function portOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new Error('the port is not a number up to 65535');
}

/** An address that a key gives, or else that of the host's interface. */
export function addressOr(given: string | undefined, { endpoint }: Pick<Target, 'endpoint'>): string {
  const address = given || endpoint?.address;
  if (!address || !/^[\w:][\w:.%-]*$/.test(address))
    throw new Error('the key names no valid address, and the host has no interface with one');
  return address;
}

/** Without a type, that of the lowest type that the host has. */
export function mainEndpoint({ endpoints }: CollectionPlan, type: number | undefined): Endpoint | undefined {
  return endpoints.filter((each) => each.main && each.type === (type ?? each.type)).sort((a, b) => a.type - b.type)[0];
}

/** For someone who waits for it. Throws if the check has failed. */
export function valueOrThrow(result: PollResult): string {
  if ('value' in result || 'values' in result) return 'value' in result ? result.value : '';
  throw new Error('error' in result ? result.error : result.unreachable);
}
