import { z } from 'zod';
import { type DurationRange, HISTORY_RANGE, TRENDS_RANGE } from '../duration.ts';
import { choice, flag, id, integer, list, nonEmptyText, optional, text } from '../field.ts';
import { filterOf, formulaid, NO_FILTER } from '../filter.ts';
import { Discover, duration, Status, tags } from './common.ts';

export const RowOperator = { matches: 8, doesNotMatch: 9, exists: 12, doesNotExist: 13 } as const;
export const NameOperator = {
  equals: 0,
  doesNotEqual: 1,
  contains: 2,
  doesNotContain: 3,
  matches: 8,
  doesNotMatch: 9,
} as const;
export const OverrideTarget = { item: 0, trigger: 1, graph: 2, host: 3, rule: 4 } as const;
export const Lifetime = { after: 0, never: 1, immediately: 2 } as const;
export const LIFETIME_RANGE: DurationRange = { min: '1h', max: '9125d' };

const discoveryMacro = text(255).refine((name) => /^\{#[A-Z\d_.]+\}$/.test(name), 'must be a macro such as {#NAME}');

const rowFilter = filterOf(
  z.object({
    macro: discoveryMacro,
    value: text(255).default(''),
    operator: choice(RowOperator).default(RowOperator.matches),
    formulaid,
  }),
);

/** One setting of an operation, which the API wraps in an object of its own. */
const setting = <Name extends string, T>(
  name: Name,
  schema: z.ZodType<T>,
): z.ZodOptional<z.ZodType<Record<Name, T> | undefined>> =>
  z
    .preprocess(
      (given) => (Array.isArray(given) ? undefined : given),
      z.object({ [name]: schema }).optional() as z.ZodType<Record<Name, T> | undefined>,
    )
    .optional();

const operation = z.object({
  operationobject: choice(OverrideTarget),
  operator: choice(NameOperator).default(NameOperator.equals),
  value: text(255).default(''),
  opstatus: setting('status', choice(Status)),
  opdiscover: setting('discover', choice(Discover)),
  opperiod: setting('delay', text(1024)),
  ophistory: setting('history', duration(HISTORY_RANGE)),
  optrends: setting('trends', duration(TRENDS_RANGE)),
  opseverity: setting('severity', integer(0, 5)),
  opinventory: setting('inventory_mode', integer(-1, 1)),
  optag: tags.schema.optional(),
  optemplate: list(z.object({ templateid: id })).optional(),
});

const override = z.object({
  name: nonEmptyText(255),
  step: integer(1, 2 ** 31),
  stop: flag.default(0),
  filter: rowFilter.default(NO_FILTER),
  operations: list(operation).default([]),
});

export type RowFilter = z.infer<typeof rowFilter>;
export type OverrideOperation = z.infer<typeof operation>;

/** The item fields that only LLD rules use. */
export const ruleFields = {
  lifetime: optional(duration(LIFETIME_RANGE), '30d', { overridable: true }),
  lifetime_type: optional(choice(Lifetime), Lifetime.after, { overridable: true }),
  enabled_lifetime: optional(duration(LIFETIME_RANGE), '0', { overridable: true }),
  enabled_lifetime_type: optional(choice(Lifetime), Lifetime.never, { overridable: true }),
  filter: optional(rowFilter, NO_FILTER, { nested: true, overridable: true }),
  lld_macro_paths: optional(list(z.object({ lld_macro: discoveryMacro, path: nonEmptyText(255) })), [], {
    nested: true,
  }),
  overrides: optional(list(override), [], { nested: true }),
};
