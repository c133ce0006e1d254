import type { RowExtra } from '@tocsin/bus';
import type { Check, CollectionPlan, Endpoint, ItemType } from '@tocsin/model';
import { askAgent, Unreachable } from '@tocsin/protocol';
import { messageOf } from '@tocsin/telemetry';
import { MAX_VALUE_BYTES } from '../ports.ts';

/** An `error` is the item's own; `unreachable` is its interface's. */
export type PollResult = { readonly value: string; readonly extra?: RowExtra } | { readonly error: string } | { readonly unreachable: string };

export interface Target {
  readonly plan: CollectionPlan;
  readonly itemid: number;
  readonly check: Check;
  readonly endpoint: Endpoint | undefined;
}

export type Poller = (target: Target) => PollResult | Promise<PollResult>;
export type Pollers = Readonly<Partial<Record<ItemType, Poller>>>;

export const pollAgent: Poller = async ({ check, endpoint }) => {
  const { address: host, port } = endpoint!;
  if (!/^\d+$/.test(port) || Number(port) > 65_535)
    return { unreachable: 'The port of the interface is not a number up to 65535.' };
  try {
    const agent = { host, port: Number(port), timeoutMs: check.timeoutSeconds * 1000, maxReplyBytes: MAX_VALUE_BYTES };
    return await askAgent(agent, check.expandedKey);
  } catch (error) {
    if (error instanceof Unreachable) return { unreachable: `Cannot reach the agent: ${error.message}.` };
    return { error: `The check failed: ${messageOf(error)}.` };
  }
};
