import { parseInput, schema, within } from '@tocsin/model';
import type { SortKey } from '@tocsin/storage';
import { z } from 'zod';
import { ApiError } from '../errors.ts';

export type Params = Readonly<Record<string, unknown>>;

/** `extend`, `count` or the names of fields. */
export const outputSchema = z.union([z.string(), z.array(z.string())], 'must be "extend" or a list of fields');
export type Output = z.infer<typeof outputSchema>;

export const idList = schema.list(schema.id);
export const numberList = schema.list(schema.integer(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER));
export const unixTime = z.preprocess((value) => Math.floor(Number(value)), z.int('must be a Unix time'));
export const truth = z.unknown().transform((value) => value !== false && value !== 0 && value !== '0' && value !== '');

const scalar = z
  .union([z.string(), z.number(), z.boolean().transform(Number)], 'must be a string or a number')
  .transform(String);
const criteria = z.preprocess(
  (value) => (Array.isArray(value) && value.length === 0 ? {} : value),
  z.record(z.string(), schema.list(scalar), 'must be an object'),
);

const common = z.object({
  output: outputSchema.default('extend'),
  filter: criteria.default({}),
  search: criteria.default({}),
  searchByAny: truth.default(false),
  startSearch: truth.default(false),
  excludeSearch: truth.default(false),
  searchWildcardsEnabled: truth.default(false),
  sortfield: schema.list(z.string()).default([]),
  sortorder: schema.list(z.string()).default([]),
  limit: schema.integer(0, 2 ** 31).default(0),
  limitSelects: schema.integer(0, 2 ** 31).default(0),
  countOutput: truth.default(false),
  groupCount: truth.default(false),
  preservekeys: truth.default(false),
});

/** The parameters that every `get` takes. */
export type GetOptions = z.infer<typeof common>;

/** The most rows that one reply holds. */
export const MAX_ROWS = 1_000_000;

/** A parameter that is `null` counts as absent. */
export function readParams(params: unknown): { params: Params; options: GetOptions } {
  if (typeof params !== 'object' || (Array.isArray(params) && params.length > 0)) {
    throw new ApiError('params', 'The parameters must be an object.');
  }
  const given = Object.fromEntries(Object.entries(params ?? {}).filter(([, value]) => value !== null));
  return { params: given, options: parseInput(common, given) };
}

export function param<T>(params: Params, name: string, type: z.ZodType<T>): T | undefined {
  return params[name] === undefined ? undefined : within(name, () => parseInput(type, params[name]));
}

/** One order stands for all fields. */
export function sortKeys({ sortfield, sortorder }: GetOptions, sortable: readonly string[]): SortKey[] {
  return sortfield.filter(Boolean).map((field, index) => {
    if (!sortable.includes(field))
      throw new ApiError('application', `Cannot sort by "${field}", only by: ${sortable.join(', ')}.`);
    return { field, descending: (sortorder.length === 1 ? sortorder[0] : sortorder[index])?.toUpperCase() === 'DESC' };
  });
}

export function checkSize(rows: number): void {
  if (rows > MAX_ROWS)
    throw new ApiError('application', `The reply would hold more than ${MAX_ROWS} rows. Narrow it, or give a limit.`);
}

/** Zabbix returns every number as a string. */
export function stringify(value: unknown): unknown {
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(stringify);
  const entries = Object.entries(value).filter(([, each]) => each !== undefined);
  // PHP cannot tell an empty object from an empty list, and clients expect the list.
  return entries.length === 0 ? [] : Object.fromEntries(entries.map(([name, each]) => [name, stringify(each)]));
}

export function pick(object: object, output: Output): object {
  return Array.isArray(output)
    ? Object.fromEntries(Object.entries(object).filter(([name]) => output.includes(name)))
    : object;
}
