import type { RowExtra } from '@tocsin/bus';
import type { Check, CollectionPlan, InterfacePlan, ItemType } from '@tocsin/model';

/** What a poller hands back to the Scheduler. */
export type PollResult =
  | { readonly value: string; readonly extra?: RowExtra }
  // Values for any number of items, such as those of a web scenario.
  | { readonly values: readonly (readonly [itemid: number, value: string])[] }
  // The item becomes unsupported.
  | { readonly error: string; readonly isTimeout?: boolean }
  // The interface becomes unavailable, and the item keeps its state.
  | { readonly unreachable: string };

/** One item to poll, with its host and the interface to use. */
export interface PollTarget {
  readonly plan: CollectionPlan;
  readonly itemid: number;
  readonly check: Check;
  readonly endpoint: InterfacePlan | undefined;
}

/** Polls the items of one type. An exception becomes the item's error. */
export type Poller = (target: PollTarget) => PollResult | Promise<PollResult>;
export type Pollers = Readonly<Partial<Record<ItemType, Poller>>>;

export function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new Error('the port must be an integer from 0 to 65535');
}

/** The address from the item key, or else the address of the host's interface. */
export function targetAddress(fromKey: string | undefined, { endpoint }: Pick<PollTarget, 'endpoint'>): string {
  const address = fromKey || endpoint?.address;
  if (!address || !/^[\w:][\w:.%-]*$/.test(address))
    throw new Error('the key names no valid address, and the host has no interface with one');
  return address;
}

/** The host's main interface of a type. Without a type, the main interface with the lowest type code. */
export function mainEndpoint({ endpoints }: CollectionPlan, type: number | undefined): InterfacePlan | undefined {
  return endpoints
    .filter((endpoint) => endpoint.main && endpoint.type === (type ?? endpoint.type))
    .sort((a, b) => a.type - b.type)[0];
}

/** For callers that wait for a single value, such as an item test. */
export function valueOrThrow(result: PollResult): string {
  if ('value' in result) return result.value;
  if ('values' in result) return '';
  throw new Error('error' in result ? result.error : result.unreachable);
}
