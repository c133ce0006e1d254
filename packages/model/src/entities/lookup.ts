import { z } from 'zod';
import { Entity, type RowOf } from '../entity.ts';
import { choice, flag, nonEmptyList, nonEmptyText, optional, owner, required, text } from '../field.ts';
import { uuid } from './common.ts';

export const MappingType = { equals: 0, atLeast: 1, atMost: 2, inRange: 3, matches: 4, otherwise: 5 } as const;

const mapping = z.object({
  type: choice(MappingType).default(MappingType.equals),
  value: text(64).default(''),
  newvalue: nonEmptyText(64),
});

export const valuemap = new Entity(
  'value map',
  {
    hostid: owner('host'),
    name: required(nonEmptyText(64)),
    mappings: required(nonEmptyList(mapping), { nested: true }),
    uuid,
  },
  { namedBy: 'name' },
);

const subexpression = z.object({
  expression: text(255).refine((value) => value !== '', 'cannot be empty'),
  expression_type: choice({ includes: 0, 'includes any': 1, excludes: 2, matches: 3, 'does not match': 4 }),
  exp_delimiter: z
    .enum([',', '.', '/', ''], 'must be ",", "." or "/"')
    .default(',')
    .transform((given) => given || ','),
  case_sensitive: flag.default(0),
});

export const regexp = new Entity(
  'global regular expression',
  {
    name: required(nonEmptyText(128), { unique: true }),
    test_string: optional(text(65_535), ''),
    expressions: required(nonEmptyList(subexpression), { nested: true }),
  },
  { namedBy: 'name' },
);

export type Mapping = z.infer<typeof mapping>;
export type ValueMap = RowOf<typeof valuemap>;
export type GlobalRegexp = RowOf<typeof regexp>;
