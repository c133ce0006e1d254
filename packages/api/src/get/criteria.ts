import { parseDuration, schema, SECONDS_PER_UNIT, type Tag } from '@tocsin/model';
import { groupBy, matchesParts } from '@tocsin/utils';
import { z } from 'zod';
import { type GetOptions, MAX_SEARCH_TERMS, type Params, readParam } from './options.ts';

export type Test<R> = (row: R) => boolean;

/** The parts of a search term, which must occur in this order, and whether other text may precede and follow them. */
interface SearchPattern {
  readonly parts: readonly string[];
  readonly openStart: boolean;
  readonly openEnd: boolean;
}

export function searchPattern(term: string, { searchWildcardsEnabled, startSearch }: GetOptions): SearchPattern {
  if (searchWildcardsEnabled) return { parts: term.split(/\*+/), openStart: false, openEnd: false };
  return { parts: [term], openStart: !startSearch, openEnd: true };
}

/** Tests a text that is in lower case. */
function searchTest({ parts, openStart, openEnd }: SearchPattern): Test<string> {
  const lowered = [...(openStart ? [''] : []), ...parts, ...(openEnd ? [''] : [])].map((part) => part.toLowerCase());
  return (text) => matchesParts(lowered, text);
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
    const tests = terms.filter(Boolean).map((term) => searchTest(searchPattern(term, options)));
    if (tests.length === 0) return [];
    return [
      (row) => {
        const texts = [read(row)].flat().flatMap((text) => (typeof text === 'string' ? text.toLowerCase() : []));
        const isMet = (matches: Test<string>): boolean => texts.some((text) => matches(text) !== options.excludeSearch);
        return options.searchByAny ? tests.some(isMet) : tests.every(isMet);
      },
    ];
  });
  const anyOf =
    (tests: Test<R>[]): Test<R> =>
    (row) =>
      tests.length === 0 || tests.some((test) => test(row));
  return options.searchByAny ? [anyOf(filters), anyOf(searches)] : [...filters, ...searches];
}

/** Widens the filters on these fields to every way of writing their durations. */
export function withDurationSpellings(options: GetOptions, fields: readonly string[] = []): GetOptions {
  const widened = fields
    .filter((field) => options.filter[field])
    .map((field) => [field, options.filter[field]!.flatMap(spellingsOf)] as const);
  return { ...options, filter: { ...options.filter, ...Object.fromEntries(widened) } };
}

function spellingsOf(duration: string): string[] {
  const seconds = parseDuration(duration);
  if (seconds === undefined) return [duration];
  const units = Object.entries(SECONDS_PER_UNIT).filter(([, length]) => seconds % length === 0);
  return [duration, String(seconds), ...units.map(([unit, length]) => `${seconds / length}${unit}`)];
}

const Operator = { contains: 0, equals: 1, doesNotContain: 2, doesNotEqual: 3, exists: 4, doesNotExist: 5 } as const;
const EvalType = { andOr: 0, or: 2 } as const;

const tagConditions = schema
  .list(
    z.object({
      tag: schema.text(255),
      value: schema.text(255).default(''),
      operator: schema.choice(Operator).default(Operator.contains),
    }),
  )
  .refine(({ length }) => length <= MAX_SEARCH_TERMS, `must have at most ${MAX_SEARCH_TERMS} conditions`);

type TagCondition = z.infer<typeof tagConditions>[number];

/**
 * The test for `tags` and `evaltype`. By default every tag that they name must pass, and with "or" one.
 */
export function tagsTest(params: Params): Test<readonly Tag[]> | undefined {
  const conditions = readParam(params, 'tags', tagConditions) ?? [];
  if (conditions.length === 0) return undefined;
  const isOr = readParam(params, 'evaltype', schema.choice(EvalType)) === EvalType.or;
  const tests = [...groupBy(conditions, ({ tag }) => tag).values()].map(oneTagTest);
  return (tags) => (isOr ? tests.some((test) => test(tags)) : tests.every((test) => test(tags)));
}

/**
 * One condition on a tag is enough, with two exceptions, as in Zabbix: "is not a" with "is not b" means neither, and
 * "exists" overrules the other conditions.
 */
function oneTagTest(conditions: readonly TagCondition[]): Test<readonly Tag[]> {
  const exists = conditions.find(
    ({ operator, value }) => operator === Operator.exists || (operator === Operator.contains && value === ''),
  );
  if (exists) return (tags) => satisfies(tags, exists);
  const excludesValue = ({ operator, value }: TagCondition): boolean =>
    operator === Operator.doesNotEqual || (operator === Operator.doesNotContain && value !== '');
  const negative = conditions.filter(excludesValue);
  const others = conditions.filter((condition) => !excludesValue(condition));
  return (tags) =>
    others.some((condition) => satisfies(tags, condition)) ||
    (negative.length > 0 && negative.every((condition) => satisfies(tags, condition)));
}

function satisfies(tags: readonly Tag[], { tag, value, operator }: TagCondition): boolean {
  const values = tags.filter((candidate) => candidate.tag === tag).map((candidate) => candidate.value);
  if (operator === Operator.exists || operator === Operator.doesNotExist)
    return values.length > 0 === (operator === Operator.exists);
  if (operator === Operator.equals || operator === Operator.doesNotEqual)
    return values.includes(value) === (operator === Operator.equals);
  return values.some((text) => text.toLowerCase().includes(value.toLowerCase())) === (operator === Operator.contains);
}
