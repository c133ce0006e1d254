import { ownersOf } from '@tocsin/config';
import type { Group, Host, Kind, Row } from '@tocsin/model';
import { related, type Relation } from '../get/resource.ts';
import type { ConfiguredResource } from './configured.ts';
import type { ResourceContext, Resources } from './index.ts';

/** A relation to the rows of another resource that have these ids. */
export function linked<R>(
  all: () => Resources,
  as: string,
  name: keyof Resources,
  idsOf: (row: R) => readonly number[],
  traits?: { withoutId?: boolean; isSingle?: boolean },
): Relation<R> {
  return related(
    as,
    () => all()[name] as ConfiguredResource<unknown>,
    (row) => all()[name].rows(idsOf(row)),
    traits,
  );
}

/** `selectHosts` and the groups of those, for what belongs to hosts or templates. */
export function ownerRelations<K extends Kind>(
  { config, all }: ResourceContext,
  kind: K,
): Record<string, Relation<Row<K>>> {
  const owners = ({ id }: Row<K>): Host[] =>
    ownersOf(config.tables, kind, id).map((hostid) => config.tables.host.get(hostid));
  return {
    selectHosts: related('hosts', () => all().host, owners),
    ...groupRelations({ config, all }, (row) => owners(row).flatMap(({ groups }) => groups)),
  };
}

/** Clients from before 6.2 ask for groups of either kind. */
export function groupRelations<R>(
  { config, all }: Pick<ResourceContext, 'config' | 'all'>,
  idsOf: (row: R) => readonly number[],
): Record<string, Relation<R>> {
  const groups = (row: R): Group[] => [...new Set(idsOf(row))].map((id) => config.tables.group.get(id));
  return {
    selectGroups: related('groups', () => all().hostgroup, groups),
    selectHostGroups: related('hostgroups', () => all().hostgroup, groups),
    selectTemplateGroups: related('templategroups', () => all().templategroup, groups),
  };
}
