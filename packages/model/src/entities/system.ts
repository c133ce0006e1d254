import { z } from 'zod';
import { Entity, type RowOf } from '../entity.ts';
import { choice, filledText, integer, optional, reference, required, text } from '../field.ts';
import { description, technicalName, uuid } from './common.ts';

export const user = new Entity(
  'user',
  {
    username: required(filledText(100), { unique: true }),
    passwordHash: required(z.string(), { managed: true, hidden: true }),
  },
  { namedBy: 'username' },
);

export const proxy = new Entity(
  'proxy',
  {
    name: required(technicalName, { unique: true }),
    operating_mode: optional(choice({ 'active, as every proxy dials out': 0 }), 0),
    description,
    secretHash: optional(text(64), '', { managed: true, hidden: true }),
    /** The host that watches this proxy. It is made once, so deleting it is for good. */
    healthHostid: reference('host', 'detach', { managed: true, hidden: true }),
    hadHealthHost: optional(z.boolean(), false, { managed: true, hidden: true }),
  },
  { namedBy: 'name' },
);

/** The one row that is written when an installation first starts. */
export const installation = new Entity('installation', {
  partitions: required(integer(1, 256)),
  /** Tells a proxy that its copy of the configuration is another installation's. */
  uuid,
});

export type User = RowOf<typeof user>;
export type Proxy = RowOf<typeof proxy>;
