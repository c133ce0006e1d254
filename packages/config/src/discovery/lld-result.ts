import { isDeepStrictEqual } from 'node:util';
import { type Item, Lifetime, parseDuration, quote, Status, type Tag, truncate } from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import { hostEditor } from '../editing/host.ts';
import type { MultiHostKind } from '../tables.ts';
import type { Transaction } from '../transaction.ts';

export type Discoverable = 'item' | MultiHostKind | 'host';

const MAX_NOTES = 20;

/** What one run of a rule has made so far, and what it could not. */
export class LldResult {
  readonly #seen = new Map<Discoverable, Set<number>>();
  readonly #notes = new Set<string>();
  hasLost = false;
  /** Values for nested rules. */
  readonly feeds: { itemid: number; value: string }[] = [];

  constructor(
    readonly transaction: Transaction,
    readonly rule: Item,
    private readonly expand: (text: string) => string,
  ) {}

  get notes(): string {
    const rest = this.#notes.size - MAX_NOTES;
    return [...[...this.#notes].slice(0, MAX_NOTES), ...(rest > 0 ? [`And ${rest} more.`] : [])].join('\n');
  }

  note(kind: Discoverable, name: string, reason: string): void {
    this.#notes.add(`The ${kind} ${quote(name)} was not made: ${reason}.`);
  }

  seen(kind: Discoverable): Set<number> {
    return ensure(this.#seen, kind, () => new Set());
  }

  /** Creates a row, or makes an earlier one equal to it but for the status, which is the user's to set. */
  keep(kind: 'item' | MultiHostKind, id: number | undefined, fields: Readonly<Record<string, unknown>>): number {
    const { transaction } = this;
    const before = id === undefined ? undefined : transaction.tables[kind].stored(id)!;
    const status =
      before?.status === undefined ? {} : { status: before.isDisabledByRule ? Status.enabled : before.status };
    const row = { ...fields, ...status, templateid: 0 };
    if (id === undefined) id = transaction.insert(kind, row);
    else if (!isDeepStrictEqual(before, { id, ...row })) transaction.put(kind, id, { id, ...row });
    this.seen(kind).add(id);
    return id;
  }

  /** Notes as lost what these prototypes once made and now have not, and disables or deletes it when its time is up. */
  retire(kind: Discoverable, prototypeids: readonly number[]): void {
    const { transaction, rule } = this;
    const table = transaction.tables[kind];
    for (const id of prototypeids.flatMap((each) => table.idsWhere('prototypeid', each))) {
      const row = table.stored(id);
      if (!row || this.seen(kind).has(id)) continue;
      this.hasLost = true;
      const lostAt = (row.lostAt as number | undefined) || transaction.clock;
      const isPast = (type: number, period: string): boolean =>
        type === Lifetime.immediately ||
        (type === Lifetime.after && transaction.clock >= lostAt + (parseDuration(this.expand(period)) ?? Infinity));
      const disables = row.status === Status.enabled && isPast(rule.enabled_lifetime_type, rule.enabled_lifetime);
      if (!isPast(rule.lifetime_type, rule.lifetime))
        transaction.put(kind, id, {
          ...row,
          lostAt,
          ...(disables && { status: Status.disabled, isDisabledByRule: true }),
        });
      else if (kind === 'host') hostEditor.delete(transaction, id);
      else transaction.delete(kind, id);
    }
  }
}

/** Without those that have no name, and without repeats. */
export function tidyTags(tags: readonly Tag[]): Tag[] {
  const tidy = tags
    .map(({ tag, value }) => ({ tag: truncate(tag.trim(), 255), value: truncate(value.trim(), 255) }))
    .filter(({ tag }) => tag !== '');
  return [...new Map(tidy.map((each) => [`${each.tag}\0${each.value}`, each])).values()];
}
