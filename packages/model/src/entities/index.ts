import type { RowOf } from '../entity.ts';
import { group, host, hostinterface } from './host.ts';
import { item } from './item.ts';
import { regexp, valuemap } from './lookup.ts';
import { globalmacro, hostmacro } from './macro.ts';
import { installation, proxy, user } from './system.ts';
import { trigger } from './trigger.ts';

/** Every kind of configuration object. The keys are part of the journal's format. */
export const entities = {
  installation,
  user,
  proxy,
  group,
  globalmacro,
  host,
  hostinterface,
  hostmacro,
  regexp,
  valuemap,
  item,
  trigger,
};

export type Kind = keyof typeof entities;
export type Row<K extends Kind> = RowOf<(typeof entities)[K]>;
export type Values<K extends Kind> = Partial<Omit<Row<K>, 'id'>>;

export const KINDS = Object.keys(entities) as Kind[];
