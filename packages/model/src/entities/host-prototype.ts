import { z } from 'zod';
import { Entity, type RowOf } from '../entity.ts';
import {
  choice,
  flag,
  list,
  nonEmptyText,
  optional,
  optionalText,
  owner,
  reference,
  referenceList,
  required,
  text,
} from '../field.ts';
import { discover, Status, tags, uuid } from './common.ts';
import { InventoryMode } from './host.ts';
import { MacroType } from './macro.ts';

const plainObjects = list(z.record(z.string(), z.unknown(), 'must be an object'));

/** A prototype's macros and interfaces are validated when a host is created from it. */
export const hostprototype = new Entity(
  'host prototype',
  {
    ruleid: owner('item'),
    templateid: reference('hostprototype', 'cascade', { managed: true }),
    host: required(nonEmptyText(128).refine((name) => name.includes('{#'), 'must hold a macro such as {#NAME}')),
    name: optionalText(128),
    status: optional(choice(Status), Status.enabled, { overridable: true }),
    discover,
    inventory_mode: optional(choice(InventoryMode), InventoryMode.disabled),
    groupLinks: referenceList('group', 'groupid', 'restrict'),
    groupPrototypes: optional(list(z.object({ name: nonEmptyText(255) })), [], { nested: true }),
    templates: referenceList('host', 'templateid', 'detach'),
    macros: optional(
      list(
        z.object({
          macro: nonEmptyText(255),
          value: text(2048).optional(),
          type: choice(MacroType).default(MacroType.text),
          description: text(65_535).default(''),
        }),
      ),
      [],
      { nested: true },
    ),
    custom_interfaces: optional(flag, 0),
    interfaces: optional(plainObjects, [], { nested: true }),
    tags,
    uuid,
  },
  { namedBy: 'host', inherits: true },
);

export type HostPrototype = RowOf<typeof hostprototype>;
