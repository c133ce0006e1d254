import { HOUR } from '@tocsin/model';
import { ensure, groupBy } from '@tocsin/utils';
import type { CrossItemQuery, HistoryRequest, TrendsRequest, ValuesRequest } from '../messages.ts';
import type { Cached } from './value-cache.ts';

interface MissedRange {
  from: number;
  till: number;
  count: number;
}

/** The reads that missed, gathered so that a few queries serve them all. */
export class Misses {
  readonly #wishes = new Map<Cached, MissedRange[]>();
  readonly #hours = new Map<string, Set<Cached>>();
  readonly #questions = new Map<string, CrossItemQuery>();
  readonly #askers = new Map<string, readonly Cached[]>();
  readonly #askedInStep = new Set<Cached>();

  /** Ranges are widened to round numbers, so that items with like ones share a query. */
  noteValues(item: Cached, clock: number, seconds: number, count: number, now: number): void {
    const step = 2 ** Math.ceil(Math.log2(Math.max(256, seconds / 4)));
    const from = Math.max(0, Math.floor((Math.min(clock, now) - seconds) / step) * step);
    const till = clock > now - HOUR ? Infinity : (Math.ceil(clock / HOUR) + 1) * HOUR;
    const wishes = ensure(this.#wishes, item, () => []);
    const near = wishes.find((wish) => wish.from <= till && from <= wish.till);
    if (!near) return void wishes.push({ from, till, count });
    Object.assign(near, {
      from: Math.min(near.from, from),
      till: Math.max(near.till, till),
      count: Math.max(near.count, count),
    });
  }

  noteHours(item: Cached, from: number, till: number): void {
    ensure(this.#hours, `${from} ${till}`, () => new Set()).add(item);
  }

  noteQuestion(question: CrossItemQuery): void {
    this.#questions.set(JSON.stringify(question), question);
  }

  take(): HistoryRequest[] {
    const values = [...this.#wishes].flatMap(([item, wishes]) =>
      wishes.map((wish) => ({ item, need: { kind: 'values' as const, ...wish, valueType: item.valueType } })),
    );
    const hours = [...this.#hours].flatMap(([span, items]) => {
      const [from, till] = span.split(' ').map(Number) as [number, number];
      return Array.from(items, (item) => ({
        item,
        need: { kind: 'hours' as const, from, till, valueType: item.valueType },
      }));
    });
    const needs: HistoryRequest[] = [...this.#questions.values()];
    for (const each of [this.#wishes, this.#hours, this.#questions, this.#askers]) each.clear();
    for (const [name, group] of groupBy([...values, ...hours], ({ need }) => nameOf(need))) {
      this.#askers.set(
        name,
        group.map(({ item }) => item),
      );
      for (const { item } of group) this.#askedInStep.add(item);
      needs.push({ ...group[0]!.need, itemids: group.map(({ item }) => item.id) });
    }
    return needs;
  }

  /** The items behind one of the needs that were last taken. */
  askersOf(need: ValuesRequest | TrendsRequest): readonly Cached[] {
    return this.#askers.get(nameOf(need))!;
  }

  /** All items that have missed since the last call. */
  endStep(): Cached[] {
    const items = [...this.#askedInStep];
    this.#askedInStep.clear();
    this.#askers.clear();
    return items;
  }
}

function nameOf({
  kind,
  valueType,
  from,
  till,
  count,
}: Omit<ValuesRequest, 'itemids' | 'kind' | 'count'> & { kind: string; count?: number }): string {
  return `${kind} ${valueType} ${from} ${till} ${count}`;
}
