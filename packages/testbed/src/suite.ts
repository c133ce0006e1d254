import { parseDuration, schema, SEVERITY_NAMES, ValueType } from '@tocsin/model';
import { sum } from '@tocsin/utils';
import { z } from 'zod';

const text = schema.text(65_535);
const time = text.transform((written, context) => {
  const parts = (written.match(/\d+\D*|\D+/g) ?? ['']).map((part) => parseDuration(part));
  if (parts.includes(undefined)) context.addIssue('must be a time such as 90s or 1h30m');
  return sum(parts, (part) => part ?? 0);
});
const mappingOf = <T>(value: z.ZodType<T>): z.ZodType<Record<string, T>> =>
  z.record(z.string(), value, 'must be a mapping').default({});
const severity = text
  .transform((name) => SEVERITY_NAMES.findIndex((known) => known.toLowerCase() === name.toLowerCase()))
  .refine((code) => code >= 0, `must be one of ${SEVERITY_NAMES.join(', ')}`);
const listOf = <T>(entry: z.ZodType<T>): z.ZodType<readonly T[]> =>
  z.preprocess((input) => (input === '' ? [] : input), schema.list(entry));

const trigger = z.strictObject({
  name: text,
  expression: text.optional(),
  recovery_expression: text.optional(),
  zmon: z.strictObject({ item: text, condition: text }).optional(),
  severity: severity.optional(),
});

const problem = z.preprocess(
  (input) => (typeof input === 'string' ? { name: input } : input),
  z.strictObject({ name: text, severity: severity.optional(), tags: mappingOf(text) }),
);

const expectation = z.strictObject({
  at: time,
  problems: listOf(problem).optional(),
  /** The last value of each of these items, as it is stored. */
  values: mappingOf(text),
  /** The items that must be unsupported. No other item may be. */
  unsupported: listOf(text).default([]),
});

/** Settings that a test may give itself, or inherit from its file. */
const settings = {
  host: text.optional(),
  link: listOf(text).optional(),
  macros: mappingOf(text),
  items: mappingOf(
    z.enum(Object.keys(ValueType) as [keyof typeof ValueType], `must be one of ${Object.keys(ValueType).join(', ')}`),
  ),
  triggers: listOf(trigger).default([]),
  interval: time.refine((seconds) => seconds > 0, 'cannot be 0').optional(),
  start: text
    .transform((written) => Date.parse(written) / 1000)
    .refine(Number.isInteger, 'must be a time such as 2026-01-05T09:00:00Z')
    .optional(),
};

const scenario = z.strictObject({
  name: text,
  ...settings,
  series: mappingOf(z.union([text, z.array(text)], 'must be a string or a list of strings')),
  expect: schema.nonEmptyList(expectation),
});
export const testFile = z.strictObject({
  templates: listOf(text).default([]),
  ...settings,
  tests: schema.nonEmptyList(scenario),
});

export type Scenario = z.infer<typeof scenario>;
export type Expectation = z.infer<typeof expectation>;
