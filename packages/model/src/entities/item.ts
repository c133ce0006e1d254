import { z } from 'zod';
import { HISTORY_RANGE, TIMEOUT_RANGE, TRENDS_RANGE } from '../duration.ts';
import { Entity, type RowOf } from '../entity.ts';
import { checked, choice, filledText, integer, list, optional, owner, reference, required, text } from '../field.ts';
import { itemKeyFault } from '../item-key.ts';
import { parseSchedule, SCHEDULE_FORM } from '../schedule.ts';
import { ValueType } from '../value.ts';
import { description, duration, durationFault, hasMacro, Status, tags, uuid } from './common.ts';
import { InterfaceType } from './host.ts';

export const ItemType = {
  agent: 0,
  trapper: 2,
  simple: 3,
  internal: 5,
  activeAgent: 7,
  external: 10,
  database: 11,
  IPMI: 12,
  SSH: 13,
  telnet: 14,
  calculated: 15,
  JMX: 16,
  SNMPTrap: 17,
  dependent: 18,
  HTTP: 19,
  SNMP: 20,
  script: 21,
  browser: 22,
} as const;
export type ItemType = (typeof ItemType)[keyof typeof ItemType];

/** The kind of interface that an item of each type cannot do without. */
export const NEEDED_INTERFACE: Readonly<Partial<Record<ItemType, InterfaceType>>> = {
  [ItemType.agent]: InterfaceType.agent,
  [ItemType.IPMI]: InterfaceType.IPMI,
  [ItemType.JMX]: InterfaceType.JMX,
  [ItemType.SNMPTrap]: InterfaceType.SNMP,
  [ItemType.SNMP]: InterfaceType.SNMP,
};

/** Whether items of this type have an update interval, rather than values that come when they come. */
export function isScheduled(type: ItemType): boolean {
  return type !== ItemType.trapper && type !== ItemType.SNMPTrap && type !== ItemType.dependent;
}

export const ErrorHandler = { fail: 0, discard: 1, setValue: 2, setError: 3 } as const;

export interface PreprocessingStep {
  readonly type: number;
  /** One parameter a line. */
  readonly params: string;
  readonly error_handler: (typeof ErrorHandler)[keyof typeof ErrorHandler];
  readonly error_handler_params: string;
}

const step: z.ZodType<PreprocessingStep> = z.object({
  type: integer(1, 255),
  params: text(65_535).default(''),
  error_handler: choice(ErrorHandler).default(ErrorHandler.fail),
  error_handler_params: text(255).default(''),
});

const delay = checked(text(1024), (value) => (hasMacro(value) || parseSchedule(value) ? undefined : `must be ${SCHEDULE_FORM}`));

const timeout = checked(text(255), (value) => (value === '' ? undefined : durationFault(TIMEOUT_RANGE, value)));

export const item = new Entity(
  'item',
  {
    hostid: owner('host'),
    templateid: reference('item', 'cascade', { managed: true }),
    name: required(filledText(255)),
    key_: required(checked(text(2048), itemKeyFault)),
    type: required(choice(ItemType)),
    value_type: required(choice(ValueType)),
    status: optional(choice(Status), Status.enabled, { overridable: true }),
    /** 0 stands for the host's main interface of the kind that the item needs. */
    interfaceid: reference('hostinterface', 'restrict', { overridable: true }),
    master_itemid: reference('item', 'cascade'),
    valuemapid: reference('valuemap', 'detach'),
    delay: optional(delay, '0', { overridable: true }),
    timeout: optional(timeout, ''),
    history: optional(duration(HISTORY_RANGE), '90d', { overridable: true }),
    trends: optional(duration(TRENDS_RANGE), '365d', { overridable: true }),
    units: optional(text(255), ''),
    trapper_hosts: optional(text(255), '', { overridable: true }),
    params: optional(text(65_535), '', { overridable: true }),
    snmp_oid: optional(text(512), ''),
    preprocessing: optional(list(step), [], { nested: true }),
    description,
    tags,
    uuid,
  },
  { namedBy: 'key_', inherits: true },
);

export type Item = RowOf<typeof item>;
