import { Entity, type RowOf } from '../entity.ts';
import { choice, flag, nonEmptyText, optional, owner, required, text } from '../field.ts';
import { description } from './common.ts';

export const MacroType = { text: 0, secret: 1 } as const;

const fields = {
  macro: required(nonEmptyText(255)),
  value: optional(text(2048), ''),
  type: optional(choice(MacroType), MacroType.text),
  description,
};

export const globalmacro = new Entity('global macro', fields, { namedBy: 'macro' });
export const hostmacro = new Entity(
  'macro',
  {
    hostid: owner('host'),
    ...fields,
    /** 1 if discovery created the macro, and keeps it up to date. */
    automatic: optional(flag, 0, { managed: true }),
  },
  { namedBy: 'macro' },
);

export type GlobalMacro = RowOf<typeof globalmacro>;
export type HostMacro = RowOf<typeof hostmacro>;
