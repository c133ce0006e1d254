import { parseInput, schema, within } from '@tocsin/model';
import type { SortKey } from '@tocsin/storage';
import { sum } from '@tocsin/utils';
import { z } from 'zod';
import { ApiError } from '../errors.ts';

export type Params = Readonly<Record<string, unknown>>;

const isString = (value: unknown): boolean => typeof value === 'string';

/** `extend`, `count` or the names of fields. */
export const outputSchema = z
  .custom<string | string[]>(
    (output) => isString(output) || (Array.isArray(output) && output.every(isString)),
    'must be "extend" or a list of fields',
  )
  .transform((output) => (typeof output === 'string' ? output : new Set(output)));
export type Output = z.infer<typeof outputSchema>;

export const idList = schema.list(schema.id);
export const numberList = schema.list(schema.integer(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER));
export const unixTime = z.preprocess((value) => Math.floor(Number(value)), z.int('must be a Unix time'));
/** A boolean as PHP reads it: everything is true except false, 0, "0" and "". */
export const looseBoolean = z
  .unknown()
  .transform((value) => value !== false && value !== 0 && value !== '0' && value !== '');

const scalar = z
  .union([z.string(), z.number(), z.boolean().transform(Number)], 'must be a string or a number')
  .transform(String);
const criteria = z.preprocess(
  (value) => (Array.isArray(value) && value.length === 0 ? {} : value),
  z.record(z.string(), schema.list(scalar), 'must be an object'),
);

/** Each term is compared with each row. */
export const MAX_SEARCH_TERMS = 10_000;
const MAX_SEARCH_LENGTH = 1_000_000;
export const searchCriteria = criteria.refine((search) => {
  const terms = Object.values(search).flat();
  return terms.length <= MAX_SEARCH_TERMS && sum(terms, ({ length }) => length) <= MAX_SEARCH_LENGTH;
}, `must have at most ${MAX_SEARCH_TERMS} terms, of ${MAX_SEARCH_LENGTH} characters in all`);

const getOptionsSchema = z.object({
  output: outputSchema.default('extend'),
  filter: criteria.default({}),
  search: searchCriteria.default({}),
  searchByAny: looseBoolean.default(false),
  startSearch: looseBoolean.default(false),
  excludeSearch: looseBoolean.default(false),
  searchWildcardsEnabled: looseBoolean.default(false),
  sortfield: schema.list(z.string()).default([]),
  sortorder: schema.list(z.string()).default([]),
  limit: schema.integer(0, 2 ** 31).default(0),
  limitSelects: schema.integer(0, 2 ** 31).default(0),
  countOutput: looseBoolean.default(false),
  groupCount: looseBoolean.default(false),
  preservekeys: looseBoolean.default(false),
});

/** The parameters that every `get` takes. */
export type GetOptions = z.infer<typeof getOptionsSchema>;

/** The maximum number of rows in one reply. */
export const MAX_ROWS = 1_000_000;

/** Parses the common `get` options. A parameter that is `null` counts as absent. */
export function readParams(params: unknown): { params: Params; options: GetOptions } {
  if (typeof params !== 'object' || (Array.isArray(params) && params.length > 0)) {
    throw new ApiError('params', 'The parameters must be an object.');
  }
  const given = Object.fromEntries(Object.entries(params ?? {}).filter(([, value]) => value !== null));
  return { params: given, options: parseInput(getOptionsSchema, given) };
}

/** Parses one optional parameter. An error names the parameter. */
export function readParam<T>(params: Params, name: string, type: z.ZodType<T>): T | undefined {
  return params[name] === undefined ? undefined : within(name, () => parseInput(type, params[name]));
}

/** Parses `sortfield` and `sortorder`. A single sort order applies to all fields. */
export function sortKeys({ sortfield, sortorder }: GetOptions, sortable: readonly string[]): SortKey[] {
  const keys = sortfield.filter(Boolean).map((field, index) => {
    if (!sortable.includes(field))
      throw new ApiError('application', `Cannot sort by "${field.slice(0, 100)}", only by: ${sortable.join(', ')}.`);
    return { field, descending: (sortorder.length === 1 ? sortorder[0] : sortorder[index])?.toUpperCase() === 'DESC' };
  });
  const seen = new Set<string>();
  return keys.filter(({ field }) => !seen.has(field) && seen.add(field));
}

export function checkRowCount(rows: number): void {
  if (rows > MAX_ROWS)
    throw new ApiError('application', `The reply would have more than ${MAX_ROWS} rows. Add a filter or a limit.`);
}

/** A value as Zabbix returns it: every number is a string, and an empty object is an empty list. */
export function toReplyForm(value: unknown): unknown {
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(toReplyForm);
  const entries = Object.entries(value).filter(([, member]) => member !== undefined);
  // PHP cannot tell an empty object from an empty list, and clients expect the list.
  return entries.length === 0 ? [] : Object.fromEntries(entries.map(([name, member]) => [name, toReplyForm(member)]));
}

/** A value as JSON, with its numbers as strings. */
export function jsonOf(value: unknown): string {
  return typeof value === 'number' ? `"${value}"` : JSON.stringify(toReplyForm(value));
}

export function isWanted(output: Output, name: string): boolean {
  return typeof output === 'string' ? output === 'extend' : output.has(name);
}

/** Keeps the fields that `output` lists, or all of them if it is no list. */
export function pick(object: object, output: Output): object {
  return typeof output === 'string'
    ? object
    : Object.fromEntries(Object.entries(object).filter(([name]) => output.has(name)));
}
