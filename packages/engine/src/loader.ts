import { groupBy } from '@tocsin/model';
import { END_OF_TIME, type History, type ItemValues } from '@tocsin/storage';
import { coalesce } from '@tocsin/telemetry';
import type { Loaded, Need } from './messages.ts';

type Found = Record<'within' | 'before', Map<number, ItemValues>>;

const kindOf = ({ valueType, from, till, count }: Need): string => `${valueType} ${from} ${till} ${count}`;

/** Reads what the value cache lacks. After a start all partitions miss at once, and so they share their queries. */
export class Loader {
  #waiting: Need[] = [];

  /** `flush` stores the rows that are still in the threads, so that history is the whole truth. */
  constructor(
    private readonly history: History,
    private readonly flush: () => Promise<void>,
  ) {}

  async load(needs: readonly Need[]): Promise<Loaded[]> {
    this.#waiting = this.#waiting.concat(needs);
    const all = await this.#loadWaiting();
    return needs.map((need) => {
      const of = (values: Found['within']): ItemValues[] => need.itemids.flatMap((itemid) => values.get(itemid) ?? []);
      const { within, before } = all.get(kindOf(need))!;
      return { need, within: of(within), before: of(before) };
    });
  }

  readonly #loadWaiting = coalesce(async () => {
    const groups = groupBy(this.#waiting.splice(0), kindOf);
    await this.flush();
    const all = new Map<string, Found>();
    for (const [kind, needs] of groups)
      all.set(kind, await this.#read({ ...needs[0]!, itemids: needs.flatMap(({ itemids }) => itemids) }));
    return all;
  });

  async #read(need: Need): Promise<Found> {
    const within = await this.history.between({ ...need, till: Math.min(need.till, END_OF_TIME) });
    const earlier = { ...need, from: 0, till: need.from - 1 };
    const before = need.count > 0 && need.from > 0 ? await this.history.latest(earlier, need.count, need.from) : [];
    const byItem = (all: ItemValues[]): Found['within'] => new Map(all.map((values) => [values.itemid, values]));
    return { within: byItem(within), before: byItem(before) };
  }
}
