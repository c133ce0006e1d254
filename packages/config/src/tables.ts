import {
  entities,
  GroupType,
  type Host,
  HostStatus,
  isPrototype,
  type Kind,
  KINDS,
  MaintenanceType,
  type Row,
  Status,
} from '@tocsin/model';
import { type StoredRow, Table } from './table.ts';

/** One table for each kind of object. */
export type Tables = { readonly [K in Kind]: Table<Row<K>> };

/** The kinds that belong to whichever hosts their items are on. */
export type MultiHostKind = 'trigger' | 'graph';

export function emptyTables(): Tables {
  return Object.fromEntries(KINDS.map((kind) => [kind, new Table(entities[kind])])) as unknown as Tables;
}

/** A table without its row type, for code that is generic over kinds. */
export function anyTable(tables: Tables, kind: Kind): Table<StoredRow> {
  return tables[kind] as unknown as Table<StoredRow>;
}

export function isTemplate(host: Host): boolean {
  return host.status === HostStatus.template;
}

/** Whether a host is enabled and not in a maintenance without data collection. */
export function isCollected(host: Host): boolean {
  return host.status === HostStatus.enabled && host.maintenance_type !== MaintenanceType.withoutData;
}

export function hostOfItem({ item }: Tables, itemid: number): number {
  return item.field(itemid, 'hostid');
}

/** A host's items and LLD rules, without prototypes: everything that can have values. */
export function itemsAndRulesOf({ item }: Tables, hostid: number): number[] {
  return item.idsWhere('hostid', hostid).filter((id) => !isPrototype(item.definition(id)));
}

export function itemsOf(tables: Tables, kind: MultiHostKind, id: number): readonly number[] {
  return kind === 'trigger' ? tables.trigger.field(id, 'items') : tables.graph.field(id, 'items').filter(Boolean);
}

export function hostsOf(tables: Tables, kind: MultiHostKind, id: number): number[] {
  const itemids = itemsOf(tables, kind, id);
  if (itemids.length === 1) return [hostOfItem(tables, itemids[0]!)];
  return [...new Set(itemids.map((itemid) => hostOfItem(tables, itemid)))];
}

/** A trigger is evaluated in the partition of its first host. */
export function hostsOfTrigger(tables: Tables, triggerid: number): number[] {
  return hostsOf(tables, 'trigger', triggerid);
}

/** The triggers or graphs that use any of the items. */
export function idsUsingItems(tables: Tables, kind: MultiHostKind, itemids: readonly number[]): number[] {
  return [...new Set(itemids.flatMap((itemid) => tables[kind].idsWhere('items', itemid)))];
}

/** A host's triggers or graphs, including prototypes. */
export function idsOnHost(tables: Tables, kind: MultiHostKind, hostid: number): number[] {
  return idsUsingItems(tables, kind, tables.item.idsWhere('hostid', hostid));
}

export function triggersOfHost(tables: Tables, hostid: number): number[] {
  return idsOnHost(tables, 'trigger', hostid).filter((id) => !isPrototype(tables.trigger.definition(id)));
}

/** The rule whose item prototypes a trigger or graph prototype uses. */
export function ruleOf(tables: Tables, kind: MultiHostKind, id: number): number {
  return Math.max(0, ...itemsOf(tables, kind, id).map((itemid) => tables.item.field(itemid, 'ruleid')));
}

export function prototypesOf(tables: Tables, kind: MultiHostKind, ruleid: number): number[] {
  return idsUsingItems(tables, kind, tables.item.idsWhere('ruleid', ruleid)).filter(
    (id) => ruleOf(tables, kind, id) === ruleid,
  );
}

/** The hosts or templates that a row belongs to, if any. */
export function ownersOf(tables: Tables, kind: Kind, id: number): readonly number[] {
  const row = tables[kind].stored(id);
  if (!row) return [];
  if (typeof row.hostid === 'number') return [row.hostid];
  if (kind === 'hostprototype') return [hostOfItem(tables, row.ruleid as number)];
  if (kind === 'host') return [id];
  return kind === 'trigger' || kind === 'graph' ? hostsOf(tables, kind, id) : [];
}

/** The hosts and templates that link a template, directly or indirectly. */
export function descendantsOf(tables: Tables, templateid: number): number[] {
  return tables.host.idsWhere('templates', templateid).flatMap((child) => [child, ...descendantsOf(tables, child)]);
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

/** The ids of the named group and its subgroups. */
export function groupAndSubgroups({ group }: Tables, name: string): Set<number> {
  return new Set(
    [...group.all()]
      .filter((candidate) => candidate.name === name || candidate.name.startsWith(`${name}/`))
      .map(({ id }) => id),
  );
}

export function findGroup({ group }: Tables, name: string, type: number = GroupType.host): number | undefined {
  return group.where('name', name).find((candidate) => candidate.type === type)?.id;
}

type InheritableTable = Pick<Table<{ id: number; templateid: number }>, 'idsWhere' | 'stored'>;

/** The inherited copies of a template's row, direct and indirect. */
export function copiesOf(table: InheritableTable, id: number): number[] {
  return table.idsWhere('templateid', id).flatMap((copy) => [copy, ...copiesOf(table, copy)]);
}

/** A row's id, followed by the ids of the rows that it is inherited or discovered from. */
export function templateChainOf(table: InheritableTable, id: number): number[] {
  const row = table.stored(id);
  const parent = (row?.templateid || row?.prototypeid) as number | undefined;
  return parent ? [id, ...templateChainOf(table, parent)] : [id];
}

/** Whether a trigger, all its items and their hosts are enabled. */
export function isTriggerMonitored(tables: Tables, triggerid: number): boolean {
  const isEnabled = (itemid: number): boolean =>
    tables.item.field(itemid, 'status') === Status.enabled &&
    tables.host.get(hostOfItem(tables, itemid)).status === HostStatus.enabled;
  return (
    tables.trigger.field(triggerid, 'status') === Status.enabled &&
    tables.trigger.field(triggerid, 'items').every(isEnabled)
  );
}
