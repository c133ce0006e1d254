import { z } from 'zod';
import { Entity, type RowOf } from '../entity.ts';
import {
  choice,
  filledText,
  flag,
  integer,
  optional,
  owner,
  reference,
  referenceList,
  required,
  text,
checked } from '../field.ts';
import { INVENTORY_FIELDS } from '../inventory.ts';
import { suggestion } from '../suggestion.ts';
import { description, hasMacro, Status, tags, technicalName, uuid } from './common.ts';

export const GroupType = { host: 0, template: 1 } as const;

export const group = new Entity(
  'group',
  {
    name: required(
      filledText(255).refine((name) => !name.split('/').includes(''), 'cannot begin or end with "/", or hold "//"'),
      { indexed: true },
    ),
    type: optional(choice(GroupType), GroupType.host, { managed: true, hidden: true }),
    uuid,
  },
  { namedBy: 'name' },
);

export const HostStatus = { ...Status, template: 3 } as const;

/** A proxy that had the host until `revision` of the configuration, and may still hold values of it. */
export interface Handover {
  readonly proxyid: number;
  readonly revision: number;
  readonly clock: number;
}

const properties = z.preprocess(
  (value) => (Array.isArray(value) && value.length === 0 ? {} : value),
  z.record(z.string().max(64), text(65_535)),
);
const inventory = checked(
  // A client may send back the two read-only fields that came with it.
  properties.transform(({ hostid: _, inventory_mode: __, ...fields }) => fields),
  (fields) => {
    const stray = Object.keys(fields).find((name) => !INVENTORY_FIELDS.includes(name));
    return stray && `has no field "${stray}"${suggestion(stray, INVENTORY_FIELDS)}`;
  },
);
const noEncryption = choice({ 'no encryption': 1 });

/** Hosts and templates share their names, their ids and what may belong to them, so they are one entity. */
export const host = new Entity(
  'host',
  {
    host: required(technicalName, { unique: true }),
    name: optional(text(128), '', { unique: true }),
    status: optional(choice(HostStatus), HostStatus.enabled),
    description,
    proxyid: reference('proxy', 'restrict'),
    handovers: optional(z.custom<readonly Handover[]>(), [], { managed: true, hidden: true }),
    groups: referenceList('group', 'groupid', 'detach'),
    templates: referenceList('host', 'templateid', 'detach'),
    tags,
    inventory_mode: optional(choice({ disabled: -1, manual: 0, automatic: 1 }), -1),
    inventory: optional(inventory, {}, { nested: true }),
    tls_connect: optional(noEncryption, 1),
    tls_accept: optional(noEncryption, 1),
    uuid,
  },
  { namedBy: 'host' },
);

export const InterfaceType = { agent: 1, SNMP: 2, IPMI: 3, JMX: 4 } as const;
export type InterfaceType = (typeof InterfaceType)[keyof typeof InterfaceType];

const ipAddress = z.union([z.ipv4(), z.ipv6(), z.literal('')]);

export const hostinterface = new Entity('interface', {
  hostid: owner('host'),
  type: required(choice(InterfaceType)),
  main: required(flag),
  useip: required(flag),
  ip: optional(
    text(64).refine((ip) => hasMacro(ip) || ipAddress.safeParse(ip).success, 'must be an IP address or a user macro'),
    '',
  ),
  dns: optional(
    text(255).refine((name) => /^[\w.-]*$/.test(name) || name.includes('{'), 'must be a DNS name or a macro'),
    '',
  ),
  port: required(
    text(64).refine((port) => hasMacro(port) || integer(0, 65_535).safeParse(port).success, 'must be a port number'),
  ),
  details: optional(properties, {}),
});

export type Group = RowOf<typeof group>;
export type Host = RowOf<typeof host>;
export type HostInterface = RowOf<typeof hostinterface>;
