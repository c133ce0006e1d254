import { parseDuration, schema, SEVERITY_NAMES, ValueType } from '@tocsin/model';
import { sum } from '@tocsin/utils';
import { z } from 'zod';

const text = schema.text(65_535);
const time = text.transform((written, context) => {
  const parts = (written.match(/\d+\D*|\D+/g) ?? ['']).map((part) => parseDuration(part));
  if (parts.includes(undefined)) context.addIssue('must be a time such as 90s or 1h30m');
  return sum(parts, (part) => part ?? 0);
});
const byName = <T>(value: z.ZodType<T>): z.ZodType<Record<string, T>> =>
  z.record(z.string(), value, 'must be a mapping').default({});
const severity = text
  .transform((name) => SEVERITY_NAMES.findIndex((each) => each.toLowerCase() === name.toLowerCase()))
  .refine((code) => code >= 0, `must be one of ${SEVERITY_NAMES.join(', ')}`);
const listOf = <T>(entry: z.ZodType<T>): z.ZodType<readonly T[]> =>
  z.preprocess((given) => (given === '' ? [] : given), schema.list(entry));

const trigger = z.strictObject({
  name: text,
  expression: text.optional(),
  recovery_expression: text.optional(),
  zmon: z.strictObject({ item: text, condition: text }).optional(),
  severity: severity.optional(),
});

const problem = z.preprocess(
  (given) => (typeof given === 'string' ? { name: given } : given),
  z.strictObject({ name: text, severity: severity.optional(), tags: byName(text) }),
);

const expectation = z.strictObject({
  at: time,
  problems: listOf(problem).optional(),
  /** The last value of each of these items, as it is stored. */
  values: byName(text),
  /** Items that must be unsupported. No other may be. */
  unsupported: listOf(text).default([]),
});

/** A test may say these itself, or leave them to its file. */
const setting = {
  host: text.optional(),
  link: listOf(text).optional(),
  macros: byName(text),
  items: byName(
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
  ...setting,
  series: byName(z.union([text, z.array(text)], 'must be a text or a list of texts')),
  expect: schema.filledList(expectation),
});
export const testFile = z.strictObject({
  templates: listOf(text).default([]),
  ...setting,
  tests: schema.filledList(scenario),
});

export type Scenario = z.infer<typeof scenario>;
export type Expectation = z.infer<typeof expectation>;
