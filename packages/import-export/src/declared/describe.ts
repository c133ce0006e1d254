import type { Tables } from '@tocsin/config';
import { entities, isDiscovered } from '@tocsin/model';
import { mapPausably, type Pausable } from '@tocsin/runtime';
import { sortedBy } from '../export/contents.ts';
import type { Fields } from '../tree/node.ts';
import type { ManagedIds } from './apply.ts';
import { toFileNode } from './names.ts';
import { ALL_SECTIONS, SECTIONS } from './sections.ts';

/** All the objects that files can describe. Discovered hosts are left out. */
export function allManagedIds(tables: Tables): ManagedIds {
  const kinds = ALL_SECTIONS.map((section) => [SECTIONS[section].kind, tables[SECTIONS[section].kind].ids()]);
  return {
    ...(Object.fromEntries(kinds) as ManagedIds),
    host: [...tables.host.all()].filter((host) => !isDiscovered(host)).map(({ id }) => id),
  };
}

/** Exports the `tocsin` sections of these objects. Ids that do not exist are skipped. */
export function* sectionsOf(tables: Tables, managed: ManagedIds): Pausable<Fields> {
  const sections: Fields = {};
  for (const section of ALL_SECTIONS) {
    const { kind } = SECTIONS[section];
    const ids = (managed[kind] ?? []).filter((id) => tables[kind].has(id));
    const nodes = yield* mapPausably(ids, (id) => toFileNode(tables, kind, id));
    if (nodes.length > 0) sections[section] = sortedBy(nodes, entities[kind].traits.namedBy!);
  }
  return sections;
}
