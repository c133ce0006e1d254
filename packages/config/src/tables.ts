import { entities, type Host, HostStatus, type Kind, KINDS, type Row } from '@tocsin/model';
import { Table } from './table.ts';

export type Tables = { readonly [K in Kind]: Table<Row<K>> };

export function emptyTables(): Tables {
  return Object.fromEntries(KINDS.map((kind) => [kind, new Table(entities[kind])])) as unknown as Tables;
}

export function isTemplate(host: Host): boolean {
  return host.status === HostStatus.template;
}

export function hostOfItem({ item }: Tables, itemid: number): number {
  return item.field(itemid, 'hostid');
}

/** The first is the trigger's home, in whose partition it is evaluated. */
export function hostsOfTrigger(tables: Tables, triggerid: number): number[] {
  return [...new Set(tables.trigger.field(triggerid, 'items').map((itemid) => hostOfItem(tables, itemid)))];
}

export function triggersOfHost({ item, trigger }: Tables, hostid: number): number[] {
  return [...new Set(item.idsWhere('hostid', hostid).flatMap((itemid) => trigger.idsWhere('items', itemid)))];
}

/** All that link to a template, directly or not. */
export function heirsOf(tables: Tables, templateid: number): number[] {
  return tables.host.idsWhere('templates', templateid).flatMap((heir) => [heir, ...heirsOf(tables, heir)]);
}

/** A host's templates by depth, and at each depth by id: the order in which macros are looked up. */
export function ancestorsOf({ host }: Tables, hostid: number): number[] {
  const found = new Set<number>();
  for (let level = [hostid]; level.length > 0;) {
    level = level
      .flatMap((id) => host.get(id).templates)
      .filter((id) => !found.has(id))
      .sort((a, b) => a - b);
    for (const id of level) found.add(id);
  }
  return [...found];
}

/** The group of this name, and those nested in it. */
export function groupsUnder({ group }: Tables, name: string): Set<number> {
  return new Set([...group.all()].filter((each) => each.name === name || each.name.startsWith(`${name}/`)).map(({ id }) => id));
}

type Inheriting = Pick<Table<{ id: number; templateid: number }>, 'idsWhere' | 'stored'>;

/** All that inherit a row, directly or not. */
export function copiesOf(table: Inheriting, id: number): number[] {
  return table.idsWhere('templateid', id).flatMap((copy) => [copy, ...copiesOf(table, copy)]);
}

/** A row, and then each one that it is inherited from. */
export function lineageOf(table: Inheriting, id: number): number[] {
  const parent = table.stored(id)?.templateid as number | undefined;
  return parent ? [id, ...lineageOf(table, parent)] : [id];
}
