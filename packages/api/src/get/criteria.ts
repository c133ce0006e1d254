import { schema, type Tag } from '@tocsin/model';
import { groupBy, matchesParts } from '@tocsin/utils';
import { z } from 'zod';
import { type GetOptions, type Params, readParam } from './options.ts';

export type Test<R> = (row: R) => boolean;

/** The parts of a search term, which must occur in this order, and whether other text may precede and follow them. */
interface SearchPattern {
  readonly parts: readonly string[];
  readonly openStart: boolean;
  readonly openEnd: boolean;
}

export function searchPattern(term: string, { searchWildcardsEnabled, startSearch }: GetOptions): SearchPattern {
  if (searchWildcardsEnabled) return { parts: term.split('*'), openStart: false, openEnd: false };
  return { parts: [term], openStart: !startSearch, openEnd: true };
}

function searchTest({ parts, openStart, openEnd }: SearchPattern): Test<string> {
  const lowered = [...(openStart ? [''] : []), ...parts, ...(openEnd ? [''] : [])].map((part) => part.toLowerCase());
  return (text) => matchesParts(lowered, text.toLowerCase());
}

/** Row tests for `filter` and `search`. As in Zabbix, unknown fields are ignored. */
export function criteriaTests<R>(
  options: GetOptions,
  readerOf: (field: string) => ((row: R) => unknown) | undefined,
  isText: (field: string) => boolean,
): Test<R>[] {
  const filters = Object.entries(options.filter).flatMap(([field, values]): Test<R>[] => {
    const read = readerOf(field);
    const wanted = new Set(values);
    return read && values.length > 0
      ? [(row) => [read(row)].flat().some((value) => value !== undefined && wanted.has(String(value as string)))]
      : [];
  });
  const searches = Object.entries(options.search).flatMap(([field, terms]): Test<R>[] => {
    const read = readerOf(field);
    if (!read || !isText(field)) return [];
    return terms.filter(Boolean).map((term) => {
      const matches = searchTest(searchPattern(term, options));
      const isMatch = (text: unknown): boolean => typeof text === 'string' && matches(text) !== options.excludeSearch;
      return (row) => {
        const found = read(row);
        return Array.isArray(found) ? found.some(isMatch) : isMatch(found);
      };
    });
  });
  const anyOf =
    (tests: Test<R>[]): Test<R> =>
    (row) =>
      tests.length === 0 || tests.some((test) => test(row));
  return options.searchByAny ? [anyOf(filters), anyOf(searches)] : [...filters, ...searches];
}

const Operator = { contains: 0, equals: 1, doesNotContain: 2, doesNotEqual: 3, exists: 4, doesNotExist: 5 } as const;
const EvalType = { andOr: 0, or: 2 } as const;

const tagConditions = schema.list(
  z.object({
    tag: schema.text(255),
    value: schema.text(255).default(''),
    operator: schema.choice(Operator).default(Operator.contains),
  }),
);

/**
 * The test for `tags` and `evaltype`. By default, conditions on one tag are joined by "or", and different tags by
 * "and".
 */
export function tagsTest(params: Params): Test<readonly Tag[]> | undefined {
  const conditions = readParam(params, 'tags', tagConditions) ?? [];
  if (conditions.length === 0) return undefined;
  const isOr = readParam(params, 'evaltype', schema.choice(EvalType)) === EvalType.or;
  const groups = [...groupBy(conditions, ({ tag }) => (isOr ? '' : tag)).values()];
  return (tags) => groups.every((group) => group.some((condition) => satisfies(tags, condition)));
}

function satisfies(tags: readonly Tag[], { tag, value, operator }: z.infer<typeof tagConditions>[number]): boolean {
  const values = tags.filter((candidate) => candidate.tag === tag).map((candidate) => candidate.value);
  if (operator === Operator.exists || operator === Operator.doesNotExist)
    return values.length > 0 === (operator === Operator.exists);
  if (operator === Operator.equals || operator === Operator.doesNotEqual)
    return values.includes(value) === (operator === Operator.equals);
  return values.some((text) => text.toLowerCase().includes(value.toLowerCase())) === (operator === Operator.contains);
}
