import { HOUR } from '@tocsin/model';
import { getOrCreate, groupBy } from '@tocsin/utils';
import type { CrossItemQuery, HistoryRequest, TrendsRequest, ValuesRequest } from '../messages.ts';
import type { CachedItem } from './value-cache.ts';

interface MissedRange {
  from: number;
  till: number;
  count: number;
}

/** The finest grid to which the start of a missed range is rounded. */
const MIN_GRID_SECONDS = 256;

/** Collects the reads that missed the value cache, and merges them into a few history requests. */
export class CacheMisses {
  readonly #ranges = new Map<CachedItem, MissedRange[]>();
  readonly #trends = new Map<string, Set<CachedItem>>();
  readonly #queries = new Map<string, CrossItemQuery>();
  /** The items behind each request that `take` last returned. */
  readonly #itemsByRequest = new Map<string, readonly CachedItem[]>();
  readonly #missedInRound = new Set<CachedItem>();

  /** Ranges are widened to round numbers, so that items with similar ranges share a query. */
  addValues(item: CachedItem, clock: number, seconds: number, count: number, now: number): void {
    const grid = 2 ** Math.ceil(Math.log2(Math.max(MIN_GRID_SECONDS, seconds / 4)));
    const from = Math.max(0, Math.floor((Math.min(clock, now) - seconds) / grid) * grid);
    const till = clock > now - HOUR ? Infinity : (Math.ceil(clock / HOUR) + 1) * HOUR;
    const ranges = getOrCreate(this.#ranges, item, () => []);
    const overlapping = ranges.find((range) => range.from <= till && from <= range.till);
    if (!overlapping) {
      ranges.push({ from, till, count });
      return;
    }
    Object.assign(overlapping, {
      from: Math.min(overlapping.from, from),
      till: Math.max(overlapping.till, till),
      count: Math.max(overlapping.count, count),
    });
  }

  addTrends(item: CachedItem, from: number, till: number): void {
    getOrCreate(this.#trends, `${from} ${till}`, () => new Set()).add(item);
  }

  addQuery(query: CrossItemQuery): void {
    this.#queries.set(JSON.stringify(query), query);
  }

  /** Returns the requests for all misses so far, and clears the misses. */
  take(): HistoryRequest[] {
    const values = [...this.#ranges].flatMap(([item, ranges]) =>
      ranges.map((range) => ({ item, request: { kind: 'values' as const, ...range, valueType: item.valueType } })),
    );
    const hours = [...this.#trends].flatMap(([span, items]) => {
      const [from, till] = span.split(' ').map(Number) as [number, number];
      return Array.from(items, (item) => ({
        item,
        request: { kind: 'trends' as const, from, till, valueType: item.valueType },
      }));
    });
    const requests: HistoryRequest[] = [...this.#queries.values()];
    for (const map of [this.#ranges, this.#trends, this.#queries, this.#itemsByRequest]) map.clear();
    for (const [key, group] of groupBy([...values, ...hours], ({ request }) => requestKey(request))) {
      this.#itemsByRequest.set(
        key,
        group.map(({ item }) => item),
      );
      for (const { item } of group) this.#missedInRound.add(item);
      requests.push({ ...group[0]!.request, itemids: group.map(({ item }) => item.id) });
    }
    return requests;
  }

  /** The items behind one of the requests that `take` last returned. */
  itemsOf(request: ValuesRequest | TrendsRequest): readonly CachedItem[] {
    return this.#itemsByRequest.get(requestKey(request))!;
  }

  /** Returns every item that has missed during the round. */
  endRound(): CachedItem[] {
    const items = [...this.#missedInRound];
    this.#missedInRound.clear();
    this.#itemsByRequest.clear();
    return items;
  }
}

function requestKey({
  kind,
  valueType,
  from,
  till,
  count,
}: Omit<ValuesRequest, 'itemids' | 'kind' | 'count'> & { kind: string; count?: number }): string {
  return `${kind} ${valueType} ${from} ${till} ${count}`;
}
