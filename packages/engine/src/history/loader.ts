import { type ConfigStore, copiesOf, hostOfItem } from '@tocsin/config';
import { HostStatus } from '@tocsin/model';
import { coalesce } from '@tocsin/runtime';
import { END_OF_TIME, type ItemValues } from '@tocsin/storage';
import { groupBy } from '@tocsin/utils';
import type { CrossItemQuery, HistoryRequest, Loaded, TrendsRequest, ValuesRequest } from '../messages.ts';
import { type ForeachResolver, measureAll } from './foreach-resolver.ts';
import type { HistoryReader } from './history-reader.ts';

const kindOf = (need: HistoryRequest): string => JSON.stringify({ ...need, itemids: undefined });

export interface LoaderOptions {
  /** Stores the rows that are still in the threads, so that history is the whole truth. */
  readonly flush?: () => Promise<void>;
  /** In a replay, the present. Later values are not there yet. */
  readonly until?: () => number;
  readonly surveyor?: ForeachResolver;
}

/** Reads what the value cache lacks. After a start all partitions miss at once, and so they share their queries. */
export class Loader {
  #waiting: HistoryRequest[] = [];

  constructor(
    private readonly past: HistoryReader,
    private readonly config: ConfigStore,
    private readonly options: LoaderOptions,
  ) {}

  async load(needs: readonly HistoryRequest[]): Promise<Loaded[]> {
    this.#waiting = this.#waiting.concat(needs);
    const all = await this.#loadWaiting();
    return needs.map((need) => all.get(kindOf(need))!(need));
  }

  readonly #loadWaiting = coalesce(async () => {
    const groups = groupBy(this.#waiting.splice(0), kindOf);
    await this.options.flush?.();
    const all = new Map<string, (need: HistoryRequest) => Loaded>();
    for (const [kind, needs] of groups) {
      const itemids = [...new Set(needs.flatMap((need) => ('itemids' in need ? need.itemids : [])))];
      all.set(kind, (await this.#read(needs[0]!, itemids)) as (need: HistoryRequest) => Loaded);
    }
    return all;
  });

  /** Resolves with the function that gives each need of a kind its share. */
  async #read(kind: HistoryRequest, itemids: number[]): Promise<(need: never) => Loaded> {
    const { history, trends } = this.past;
    const until = Math.floor(this.options.until?.() ?? END_OF_TIME);
    if (kind.kind === 'entities' || kind.kind === 'survey') {
      const answer = await (kind.kind === 'survey'
        ? this.options.surveyor!.answer(kind.survey, kind.hostid)
        : this.#entities(kind, until));
      return (need: CrossItemQuery) => ({ need, answer });
    }
    const range = { ...kind, itemids, till: Math.min(kind.till, until) };
    if (kind.kind === 'hours') {
      const all = await trends.hours(range);
      return (need: TrendsRequest) => ({
        need,
        hours: new Map(need.itemids.map((itemid) => [itemid, all.get(itemid) ?? []])),
      });
    }
    const within = byItem(await history.between(range));
    const earlier = { ...range, from: 0, till: kind.from - 1 };
    const before = byItem(kind.count > 0 && kind.from > 0 ? await history.latest(earlier, kind.count, kind.from) : []);
    return (need: ValuesRequest) => ({ need, within: within(need.itemids), before: before(need.itemids) });
  }

  async #entities({ origin, slot }: CrossItemQuery & { kind: 'entities' }, until: number): Promise<unknown[]> {
    const { tables } = this.config;
    const itemids = [origin, ...copiesOf(tables.trigger, origin)]
      .flatMap((id) => tables.trigger.find(id)?.items[slot] ?? [])
      .filter((itemid) => tables.host.get(hostOfItem(tables, itemid)).status === HostStatus.enabled);
    const found = await measureAll(
      this.past,
      tables,
      itemids,
      'last',
      0,
      Math.min(until, Math.ceil(Date.now() / 1000)),
    );
    return found.sort((a, b) => a.itemid - b.itemid).map(({ value, time }) => ({ value, ts: time }));
  }
}

function byItem(all: readonly ItemValues[]): (itemids: readonly number[]) => ItemValues[] {
  const index = new Map(all.map((values) => [values.itemid, values]));
  return (itemids) => itemids.flatMap((itemid) => index.get(itemid) ?? []);
}
