import { END_OF_TIME, type History } from '@tocsin/storage';
import type { Loaded, Need } from './messages.ts';

/** Reads what the value cache lacks. */
export async function load(history: History, needs: readonly Need[]): Promise<Loaded[]> {
  const loaded: Loaded[] = [];
  for (const need of needs) {
    const within = await history.between({ ...need, till: Math.min(need.till, END_OF_TIME) });
    const earlier = { ...need, from: 0, till: need.from - 1 };
    const before = need.count > 0 && need.from > 0 ? await history.latest(earlier, need.count, need.from) : [];
    loaded.push({ need, within, before });
  }
  return loaded;
}
