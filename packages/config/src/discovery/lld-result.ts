import { isDeepStrictEqual } from 'node:util';
import { type Item, Lifetime, parseDuration, quote, Status, type Tag, truncate } from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import { hostEditor } from '../editing/host.ts';
import type { MultiHostKind } from '../tables.ts';
import type { Transaction } from '../transaction.ts';

export type Discoverable = 'item' | MultiHostKind | 'host';

/** An LLD row, as the value of a nested rule. */
export interface NestedRuleValue {
  readonly itemid: number;
  readonly value: string;
}

export const MAX_NAME_LENGTH = 255;
const MAX_TAG_LENGTH = 255;
const MAX_ERRORS = 20;

/** Tracks the objects that one run of an LLD rule has discovered, and its errors. */
export class LldResult {
  readonly #seen = new Map<Discoverable, Set<number>>();
  readonly #errors = new Set<string>();
  hasLost = false;
  readonly nestedRuleValues: NestedRuleValue[] = [];

  constructor(
    readonly transaction: Transaction,
    readonly rule: Item,
    private readonly expand: (text: string) => string,
  ) {}

  get errorText(): string {
    const rest = this.#errors.size - MAX_ERRORS;
    return [...[...this.#errors].slice(0, MAX_ERRORS), ...(rest > 0 ? [`And ${rest} more.`] : [])].join('\n');
  }

  addError(kind: Discoverable, name: string, reason: string): void {
    this.#errors.add(`The ${kind} ${quote(name)} was not created: ${reason}.`);
  }

  seen(kind: Discoverable): Set<number> {
    return getOrCreate(this.#seen, kind, () => new Set());
  }

  /** Creates a row or overwrites an existing one. An existing row keeps its status, which users may set. */
  upsert(kind: 'item' | MultiHostKind, id: number | undefined, fields: Readonly<Record<string, unknown>>): number {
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

  /**
   * Marks as lost the objects that this run did not discover again, and disables or deletes them when their time is up.
   */
  handleLost(kind: Discoverable, prototypeids: readonly number[]): void {
    const { transaction, rule } = this;
    const table = transaction.tables[kind];
    for (const id of prototypeids.flatMap((prototypeid) => table.idsWhere('prototypeid', prototypeid))) {
      const row = table.stored(id);
      if (!row || this.seen(kind).has(id)) continue;
      this.hasLost = true;
      const lostAt = (row.lostAt as number | undefined) || transaction.clock;
      const hasExpired = (type: number, period: string): boolean =>
        type === Lifetime.immediately ||
        (type === Lifetime.after && transaction.clock >= lostAt + (parseDuration(this.expand(period)) ?? Infinity));
      const shouldDisable =
        row.status === Status.enabled && hasExpired(rule.enabled_lifetime_type, rule.enabled_lifetime);
      if (!hasExpired(rule.lifetime_type, rule.lifetime))
        transaction.put(kind, id, {
          ...row,
          lostAt,
          ...(shouldDisable && { status: Status.disabled, isDisabledByRule: true }),
        });
      else if (kind === 'host') hostEditor.delete(transaction, id);
      else transaction.delete(kind, id);
    }
  }
}

/** Trims and truncates tags, and drops duplicates and tags without a name. */
export function normalizeTags(tags: readonly Tag[]): Tag[] {
  const trimmed = tags
    .map(({ tag, value }) => ({
      tag: truncate(tag.trim(), MAX_TAG_LENGTH),
      value: truncate(value.trim(), MAX_TAG_LENGTH),
    }))
    .filter(({ tag }) => tag !== '');
  return [...new Map(trimmed.map((tag) => [`${tag.tag}\0${tag.value}`, tag])).values()];
}
