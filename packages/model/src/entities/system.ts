import { z } from 'zod';
import { Entity, type RowOf } from '../entity.ts';
import { integer, nonEmptyText, optional, optionalText, required } from '../field.ts';
import { uuid } from './common.ts';
import { Encryption, presharedKey } from './host.ts';
import { authenticationFields, housekeepingFields, settingsFields } from './settings.ts';

export const MAX_PARTITIONS = 256;

/** The one row that is written when an installation first starts. */
export const installation = new Entity('installation', {
  /** The partitions that the installation began with, which is the number of its value streams for good. */
  partitions: required(integer(1, MAX_PARTITIONS)),
  /** The partitions since they were last split, or 0 if they never were. */
  splitPartitions: optional(integer(0, MAX_PARTITIONS), 0, { managed: true, hidden: true }),
  ...settingsFields,
  ...authenticationFields,
  ...housekeepingFields,
  /** The encryption that autoregistration accepts. */
  tls_accept: optional(integer(1, 3), Encryption.none),
  tls_psk_identity: optionalText(128, { hidden: true, secret: true }),
  tls_psk: optional(presharedKey, '', { hidden: true, secret: true }),
  /** Lets a proxy notice that its saved configuration is from another installation. */
  uuid,
  /** The version of Zabbix whose defaults new objects take. Only the set-up of a new installation writes it. */
  defaultsVersion: optional(z.number(), 6, { managed: true, hidden: true }),
});

/** The objects that `tocsin apply` created from one set of files. Only these can be pruned. */
export const source = new Entity(
  'source',
  {
    name: required(nonEmptyText(128), { unique: true }),
    objects: optional(z.custom<Readonly<Record<string, readonly number[]>>>(), {}),
  },
  { namedBy: 'name' },
);

export type Installation = RowOf<typeof installation>;
