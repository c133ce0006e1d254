import { InvalidInput, parseInput, within } from '@tocsin/model';
import { TimeSlices } from '@tocsin/runtime';
import type { z } from 'zod';

/** Like `map`, but lets other work run meanwhile. An error names the index of the entry that caused it. */
export async function mapInSlices<T, Result>(entries: readonly T[], convert: (entry: T) => Result): Promise<Result[]> {
  const slices = new TimeSlices();
  const results: Result[] = [];
  for (const [index, entry] of entries.entries()) {
    results.push(within(index, () => convert(entry)));
    if (slices.isDue) await slices.pause();
  }
  return results;
}

/** Parses parameters that are a list, or a single entry of one. Such a list may have millions of entries. */
export function parseList<T>(entry: z.ZodType<T>, params: unknown): Promise<T[]> {
  return mapInSlices(Array.isArray(params) ? params : [params], (given) => parseInput(entry, given));
}

export async function parseNonEmptyList<T>(entry: z.ZodType<T>, params: unknown): Promise<T[]> {
  const entries = await parseList(entry, params);
  if (entries.length === 0) throw new InvalidInput('cannot be empty');
  return entries;
}
