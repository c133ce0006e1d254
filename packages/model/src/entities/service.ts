import { z } from 'zod';
import { DAY } from '../duration.ts';
import { Entity, type RowOf } from '../entity.ts';
import { choice, integer, list, nonEmptyText, optional, referenceList, required } from '../field.ts';
import { timeZone } from '../zone.ts';
import { description, tags, uuid } from './common.ts';
import { tagConditionsWithDefault } from './maintenance.ts';

export const SERVICE_OK = -1;
export const StatusAlgorithm = { alwaysOk: 0, ifAllChildren: 1, mostCriticalChild: 2 } as const;
export const Propagation = { asIs: 0, increase: 1, decrease: 2, ignore: 3, fixed: 4 } as const;
export const SlaPeriod = { daily: 0, weekly: 1, monthly: 2, quarterly: 3, annually: 4 } as const;

/** `type` is a bit mask. 1: N is a percentage. 2: "fewer than N at or below" instead of "at least N at or above". 4: by weight. */
const statusRule = z.object({
  type: integer(0, 7),
  limit_value: integer(1, 1_000_000),
  limit_status: integer(SERVICE_OK, 5),
  new_status: integer(0, 5),
});

export const service = new Entity(
  'service',
  {
    name: required(nonEmptyText(128)),
    algorithm: required(choice(StatusAlgorithm)),
    sortorder: optional(integer(0, 999), 0),
    weight: optional(integer(0, 1_000_000), 0),
    propagation_rule: optional(choice(Propagation), Propagation.asIs),
    propagation_value: optional(integer(SERVICE_OK, 5), 0),
    description,
    created_at: optional(z.number(), 0, { managed: true }),
    children: referenceList('service', 'serviceid', 'detach'),
    problem_tags: optional(tagConditionsWithDefault(0), [], { nested: true }),
    status_rules: optional(list(statusRule), [], { nested: true }),
    tags,
    uuid,
  },
  { namedBy: 'name' },
);

const timeRange = (max: number): z.ZodObject<Record<'period_from' | 'period_to', z.ZodType<number>>> =>
  z.object({ period_from: integer(0, max), period_to: integer(0, max) });
const endsAfterStart = ({ period_from: from, period_to: to }: { period_from: number; period_to: number }): boolean =>
  from < to;

export const sla = new Entity(
  'SLA',
  {
    name: required(nonEmptyText(255), { unique: true }),
    period: required(choice(SlaPeriod)),
    slo: required(z.coerce.number('must be a number').min(0).max(100)),
    effective_date: optional(integer(0, 2 ** 32), 0),
    timezone: optional(
      z.preprocess((zone) => (zone === 'system' ? '' : zone), timeZone),
      'UTC',
    ),
    status: optional(choice({ disabled: 0, enabled: 1 }), 1),
    description,
    service_tags: required(
      tagConditionsWithDefault(0).refine((all) => all.length > 0, 'cannot be empty'),
      { nested: true },
    ),
    /** In seconds from the start of Sunday. Empty for all the time. */
    schedule: optional(list(timeRange(7 * DAY).refine(endsAfterStart, 'must end after it begins')), [], {
      nested: true,
    }),
    excluded_downtimes: optional(
      list(
        timeRange(2 ** 32)
          .extend({ name: nonEmptyText(255) })
          .refine(endsAfterStart, 'must end after it begins'),
      ),
      [],
      { nested: true },
    ),
  },
  { namedBy: 'name' },
);

export type BusinessService = RowOf<typeof service>;
export type Sla = RowOf<typeof sla>;
