import type { SenderRow } from '@tocsin/protocol';
import type { DropDetail, DropReason, Drops } from '@tocsin/telemetry';
import { getOrCreate } from '@tocsin/utils';
import { toText } from './fields.ts';

/** The reason for each refused row, by the row's index. */
export type Refusals = Map<number, DropReason>;

/** The list of recent drops holds no more items than this, and no longer names. */
const MAX_NAMED_ITEMS = 200;
const MAX_NAME_LENGTH = 200;

interface Group {
  readonly reason: DropReason;
  readonly detail: DropDetail;
  count: number;
}

/** Counts refused rows by item. Naming an item costs more than storing a value, so past the first, only reasons count. */
export function countRefusals(
  drops: Drops,
  rows: readonly (SenderRow | null)[],
  refusals: Refusals,
  source: string,
): void {
  const named = new Map<string, Group>();
  const unnamed = new Map<DropReason, Group>();
  for (const [index, reason] of refusals) {
    const host = toText(rows[index]?.host, MAX_NAME_LENGTH);
    const key = toText(rows[index]?.key, MAX_NAME_LENGTH);
    const name = host === undefined && key === undefined ? reason : `${reason}\0${host}\0${key}`;
    const group =
      named.size < MAX_NAMED_ITEMS || named.has(name)
        ? getOrCreate(named, name, () => ({ reason, detail: { host, key, source }, count: 0 }))
        : getOrCreate(unnamed, reason, () => ({ reason, detail: { source }, count: 0 }));
    group.count++;
  }
  for (const { reason, detail, count } of [...named.values(), ...unnamed.values()]) drops.count(reason, detail, count);
}
