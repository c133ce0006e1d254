import { isDeepStrictEqual } from 'node:util';
import { type Item, Lifetime, parseDuration, quote, Status, type Tag, truncate } from '@tocsin/model';
import type { Pausable } from '@tocsin/runtime';
import { getOrCreate } from '@tocsin/utils';
import { hostEditor } from '../editing/host.ts';
import { callPausably } from '../pausable-edits.ts';
import type { MultiHostKind } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import type { Discoverable, LldProgress } from './lld-progress.ts';

export const MAX_NAME_LENGTH = 255;
const MAX_TAG_LENGTH = 255;
const MAX_ERRORS = 20;

/** One write of a run of an LLD rule. It records the discovered objects and the errors in the run's progress. */
export class LldResult {
  hasLost = false;

  constructor(
    readonly transaction: Transaction,
    readonly rule: Item,
    readonly progress: LldProgress,
    private readonly expand: (text: string) => string,
  ) {}

  get errorText(): string {
    const { errors } = this.progress;
    const rest = errors.size - MAX_ERRORS;
    return [...[...errors].slice(0, MAX_ERRORS), ...(rest > 0 ? [`And ${rest} more.`] : [])].join('\n');
  }

  addError(kind: Discoverable | 'group', name: string, reason: string): void {
    this.progress.errors.add(`The ${kind} ${quote(name)} was not created: ${reason}.`);
  }

  seen(kind: Discoverable): Set<number> {
    return getOrCreate(this.progress.seen, kind, () => new Set());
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
   * Returns false if it had to stop early. It then goes on where it stopped, when it is called in the next write.
   */
  *handleLost(kind: Discoverable, prototypeids: readonly number[], mustStop: () => boolean): Pausable<boolean> {
    const { transaction, rule } = this;
    const table = transaction.tables[kind];
    const seen = this.seen(kind);
    const deleteAfter = this.#secondsOf(rule.lifetime_type, rule.lifetime);
    const disableAfter = this.#secondsOf(rule.enabled_lifetime_type, rule.enabled_lifetime);
    for (const id of prototypeids.flatMap((prototypeid) => table.idsWhere('prototypeid', prototypeid))) {
      yield;
      const row = table.stored(id);
      if (!row || seen.has(id)) continue;
      this.hasLost = true;
      const lostAt = (row.lostAt as number | undefined) || transaction.clock;
      const lostFor = transaction.clock - lostAt;
      if (lostFor >= deleteAfter)
        yield* kind === 'host'
          ? callPausably(hostEditor.delete, transaction, id)
          : transaction.deletePausably(kind, id);
      else if (row.status === Status.enabled && lostFor >= disableAfter)
        transaction.put(kind, id, { ...row, lostAt, status: Status.disabled, isDisabledByRule: true });
      else if (row.lostAt !== lostAt) transaction.put(kind, id, { ...row, lostAt });
      else continue;
      if (mustStop()) return false;
    }
    return true;
  }

  /** How long an object must have been lost for a lifetime to be over. */
  #secondsOf(type: number, period: string): number {
    if (type === Lifetime.immediately) return -Infinity;
    return type === Lifetime.after ? (parseDuration(this.expand(period)) ?? Infinity) : Infinity;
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
