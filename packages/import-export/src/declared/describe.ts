import { type Access, type ConfigStore, type Tables, Transaction } from '@tocsin/config';
import { entities, GroupType, type Host, isDiscovered } from '@tocsin/model';
import { groupBy } from '@tocsin/utils';
import { compareLists, type Comparison } from '../compare.ts';
import { sortedBy } from '../export/contents.ts';
import { exportTree } from '../export/export.ts';
import type { Fields } from '../tree/node.ts';
import type { Managed } from './apply.ts';
import { withNames } from './names.ts';
import { ALL_SECTIONS, SECTIONS } from './sections.ts';

/** All that files could say of an installation, but for what Tocsin or discovery has made. */
export function everything(tables: Tables): Managed {
  const kinds = ALL_SECTIONS.map((section) => [SECTIONS[section].kind, tables[SECTIONS[section].kind].ids()]);
  return {
    ...(Object.fromEntries(kinds) as Managed),
    host: [...tables.host.all()].filter((host) => !isDiscovered(host)).map(({ id }) => id),
  };
}

/** The sections of these objects, as far as they exist. */
export function sectionsOf(tables: Tables, managed: Managed): Fields {
  const sections = ALL_SECTIONS.map((section) => {
    const { kind } = SECTIONS[section];
    const nodes = (managed[kind] ?? []).filter((id) => tables[kind].has(id)).map((id) => withNames(tables, kind, id));
    return [section, sortedBy(nodes, entities[kind].traits.namedBy!)] as const;
  });
  return Object.fromEntries(sections.filter(([, nodes]) => nodes.length > 0));
}

const NEWEST_EXPORT = 7.4;

/** The items that go with a host's former templates. An export does not show those. */
interface Loss {
  readonly host: string;
  readonly count: number;
}

function lossOf(before: Tables, { id, host, templates, itemids }: Host & { itemids: number[] }): Loss | undefined {
  if (before.host.find(id)?.templates.every((each) => templates.includes(each)) ?? true) return undefined;
  const kept = new Set(itemids);
  const isLost = (itemid: number): boolean => !kept.has(itemid) && before.item.field(itemid, 'templateid') !== 0;
  const count = before.item.idsWhere('hostid', id).filter(isLost).length;
  return count > 0 ? { host, count } : undefined;
}

/**
 * What `change` would do, in the terms of an export. It returns the objects to look at, and the tables are left as
 * they were.
 */
export function preview<T extends { managed: Managed }>(
  store: ConfigStore,
  clock: number,
  access: Access | undefined,
  change: (transaction: Transaction) => T,
): T & { comparison: Comparison; isChange: boolean; losses: Loss[] } {
  const describe = (managed: Managed): Fields => {
    const {
      template_groups: _,
      host_groups: __,
      ...tree
    } = exportTree(store.tables, { hostids: managed.host }, NEWEST_EXPORT);
    return { ...tree, ...sectionsOf(store.tables, managed) };
  };
  const groupsSince = (lastId: number): Fields => {
    const added = [...store.tables.group.all()].filter(({ id }) => id > lastId);
    return Object.fromEntries(
      Array.from(
        groupBy(added, ({ type }) => (type === GroupType.host ? 'host_groups' : 'template_groups')),
        ([tag, some]) => [tag, some.map(({ name }) => ({ name }))],
      ),
    );
  };
  const lastGroupid = store.tables.group.lastId;
  const { result, kinds } = Transaction.rehearse(
    store,
    clock,
    (transaction) => {
      const outcome = change(transaction);
      const hosts = (outcome.managed.host ?? []).flatMap((id) => store.tables.host.find(id) ?? []);
      const remains = hosts.map((host) => ({ ...host, itemids: [...store.tables.item.idsWhere('hostid', host.id)] }));
      return { outcome, remains, after: { ...groupsSince(lastGroupid), ...describe(outcome.managed) } };
    },
    access,
  );
  const { outcome, remains, after } = result;
  return {
    ...outcome,
    comparison: compareLists(describe(outcome.managed), after),
    losses: remains.flatMap((each) => lossOf(store.tables, each) ?? []),
    isChange: Object.keys(kinds).some((kind) => kind !== 'source'),
  };
}
