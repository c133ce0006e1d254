import { z } from 'zod';
import { Entity, type RowOf } from '../entity.ts';
import { EventSource } from '../event.ts';
import {
  checked,
  choice,
  flag,
  id,
  integer,
  list,
  nonEmptyList,
  nonEmptyText,
  optional,
  required,
  text,
} from '../field.ts';
import { filterOf, formulaid, NO_FILTER } from '../filter.ts';
import { description, duration, Status, tags } from './common.ts';
import { InventoryMode } from './host.ts';

export const ConditionType = {
  'host group': 0,
  host: 1,
  trigger: 2,
  'event name': 3,
  severity: 4,
  'time period': 6,
  'host IP': 7,
  'service type': 8,
  'service port': 9,
  'discovery status': 10,
  'uptime or downtime': 11,
  'received value': 12,
  template: 13,
  application: 15,
  suppressed: 16,
  'discovery rule': 18,
  'discovery check': 19,
  proxy: 20,
  'discovery object': 21,
  'host name': 22,
  'event type': 23,
  'host metadata': 24,
  tag: 25,
  'tag value': 26,
  service: 27,
  'service name': 28,
} as const;

export const ConditionOperator = {
  equals: 0,
  'does not equal': 1,
  contains: 2,
  'does not contain': 3,
  'is in': 4,
  'is at least': 5,
  'is at most': 6,
  'is not in': 7,
  matches: 8,
  'does not match': 9,
  yes: 10,
  no: 11,
} as const;

export const OperationType = {
  message: 0,
  command: 1,
  addHost: 2,
  removeHost: 3,
  addToGroup: 4,
  removeFromGroup: 5,
  link: 6,
  unlink: 7,
  enable: 8,
  disable: 9,
  setInventoryMode: 10,
  notifyInvolvedOfRecovery: 11,
  notifyInvolvedOfUpdate: 12,
  addTags: 13,
  removeTags: 14,
} as const;

const condition = z.object({
  conditiontype: choice(ConditionType),
  operator: choice(ConditionOperator).default(ConditionOperator.equals),
  value: text(255).default(''),
  value2: text(255).default(''),
  formulaid,
});

const STEP_RANGE = { min: '1s', max: '1w' };

/** An optional object. PHP clients write an absent one as an empty list. */
const optionalObject = <T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> =>
  z.preprocess((given) => (Array.isArray(given) || given === null ? undefined : given), schema.optional()).optional();
const idList = <Name extends string>(name: Name): z.ZodOptional<z.ZodType<readonly Record<Name, number>[]>> =>
  list(z.object({ [name]: id }) as unknown as z.ZodType<Record<Name, number>>).optional();

const operation = z
  .object({
    operationtype: choice(OperationType),
    esc_period: duration(STEP_RANGE).default('0'),
    esc_step_from: integer(1, 99_999).default(1),
    /** 0 for no end. */
    esc_step_to: integer(0, 99_999).optional(),
    evaltype: integer(0, 2).default(0),
    /** Whether the problem must be acknowledged (1) or not (0). */
    opconditions: list(
      z.object({
        conditiontype: choice({ acknowledged: 14 }),
        operator: integer(0, 0).default(0),
        value: z.coerce.string().regex(/^[01]$/, 'must be 0 or 1'),
      }),
    ).default([]),
    opmessage: optionalObject(
      z.object({
        default_msg: flag.default(1),
        subject: text(255).default(''),
        message: text(65_535).default(''),
        mediatypeid: id.default(0),
      }),
    ),
    opmessage_usr: idList('userid'),
    opmessage_grp: idList('usrgrpid'),
    opcommand: optionalObject(z.object({ scriptid: id })),
    /** The host id 0 means the host of the event. */
    opcommand_hst: idList('hostid'),
    opcommand_grp: idList('groupid'),
    opgroup: idList('groupid'),
    optemplate: idList('templateid'),
    opinventory: optionalObject(z.object({ inventory_mode: choice(InventoryMode) })),
    optag: tags.schema.optional(),
  })
  .transform((given) => {
    const result = { ...given, esc_step_to: given.esc_step_to ?? given.esc_step_from };
    // API replies include these lists even when empty, and sending such a reply back must change nothing.
    for (const name of ['opmessage_usr', 'opmessage_grp', 'opcommand_hst', 'opcommand_grp'] as const)
      if (result[name]?.length === 0) delete result[name];
    return result;
  });

const operations = optional(list(operation), [], { nested: true, softReferences: true });

export const action = new Entity(
  'action',
  {
    name: required(nonEmptyText(255), { unique: true }),
    eventsource: required(choice(EventSource), { fixed: true }),
    status: optional(choice(Status), Status.enabled),
    esc_period: optional(duration(STEP_RANGE), '1h'),
    pause_suppressed: optional(flag, 1),
    pause_symptoms: optional(flag, 1),
    notify_if_canceled: optional(flag, 1),
    filter: optional(filterOf(condition), NO_FILTER, { nested: true, softReferences: true }),
    operations,
    recovery_operations: operations,
    update_operations: operations,
  },
  { namedBy: 'name' },
);

export type Action = RowOf<typeof action>;
export type ActionCondition = z.infer<typeof condition>;
export type Operation = z.infer<typeof operation>;

export const OPERATION_LISTS = ['operations', 'recovery_operations', 'update_operations'] as const;

export const CorrelationConditionType = {
  oldTag: 0,
  newTag: 1,
  newGroup: 2,
  tagPair: 3,
  oldTagValue: 4,
  newTagValue: 5,
} as const;
export const CorrelationOperationType = { closeOld: 0, closeNew: 1 } as const;

const correlationCondition = z.object({
  type: choice(CorrelationConditionType),
  tag: text(255).optional(),
  value: text(255).optional(),
  oldtag: text(255).optional(),
  newtag: text(255).optional(),
  groupid: id.optional(),
  operator: integer(0, 3).optional(),
  formulaid,
});

const REQUIRED_FIELDS: Readonly<Record<number, readonly (keyof CorrelationCondition)[]>> = {
  [CorrelationConditionType.newGroup]: ['groupid'],
  [CorrelationConditionType.tagPair]: ['oldtag', 'newtag'],
};

export const correlation = new Entity(
  'correlation rule',
  {
    name: required(nonEmptyText(255), { unique: true }),
    description,
    status: optional(choice(Status), Status.enabled),
    filter: required(
      filterOf(
        checked(correlationCondition, (given) => {
          const missing = (REQUIRED_FIELDS[given.type] ?? ['tag']).find((name) => !given[name]);
          return missing && `needs a ${missing}`;
        }),
      ).refine(({ conditions }) => conditions.length > 0, 'needs a condition'),
      { nested: true, softReferences: true },
    ),
    operations: required(nonEmptyList(z.object({ type: choice(CorrelationOperationType) })), { nested: true }),
  },
  { namedBy: 'name' },
);

export type Correlation = RowOf<typeof correlation>;
export type CorrelationCondition = z.infer<typeof correlationCondition>;
