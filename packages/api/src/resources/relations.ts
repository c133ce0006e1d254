import { type Access, isTemplate, ownersOf } from '@tocsin/config';
import type { Group, Host, Kind, Row } from '@tocsin/model';
import { related, type Relation, type RelationTraits } from '../get/resource.ts';
import type { ConfigResource } from './config-resource.ts';
import type { ResourceContext, Resources } from './context.ts';

/** A relation to the rows of another resource that have these ids. */
export function relatedByIds<R>(
  resources: () => Resources,
  as: string,
  name: keyof Resources,
  idsOf: (row: R, access: Access) => readonly number[],
  traits?: RelationTraits<R>,
): Relation<R> {
  return related(
    as,
    () => resources()[name] as ConfigResource<unknown>,
    (row, access) => findEach(resources()[name] as ConfigResource<unknown>, idsOf(row, access).slice()),
    traits,
  );
}

/** Builds each row only when it is reached, because there may be a great many. */
function* findEach<R>({ find }: ConfigResource<R>, ids: readonly number[]): Generator<R | undefined> {
  for (const id of ids) yield find(id);
}

/** `selectHosts` and the group relations, for objects that belong to a host or template. */
export function ownerRelations<K extends Kind>(
  { config, resources }: ResourceContext,
  kind: K,
): Record<string, Relation<Row<K>>> {
  const owners = ({ id }: Row<K>): Host[] =>
    ownersOf(config.tables, kind, id).map((hostid) => config.tables.host.get(hostid));
  const groupsOf = (includes: (owner: Host) => boolean): Record<string, Relation<Row<K>>> =>
    groupRelations({ config, resources }, (row) =>
      owners(row).flatMap((owner) => (includes(owner) ? owner.groups : [])),
    );
  return {
    selectHosts: related('hosts', () => resources().host, owners),
    selectTemplates: related(
      'templates',
      () => resources().template,
      (row) => owners(row).filter(isTemplate),
    ),
    selectGroups: groupsOf(() => true).selectGroups!,
    selectHostGroups: groupsOf((owner) => !isTemplate(owner)).selectHostGroups!,
    selectTemplateGroups: groupsOf(isTemplate).selectTemplateGroups!,
  };
}

/** The `select*Groups` relations. Clients written before Zabbix 6.2 use `selectGroups` for both kinds of group. */
export function groupRelations<R>(
  { config, resources }: Pick<ResourceContext, 'config' | 'resources'>,
  idsOf: (row: R) => readonly number[],
): Record<string, Relation<R>> {
  const groups = (row: R): Group[] => [...new Set(idsOf(row))].map((id) => config.tables.group.get(id));
  return {
    selectGroups: related('groups', () => resources().hostgroup, groups),
    selectHostGroups: related('hostgroups', () => resources().hostgroup, groups),
    selectTemplateGroups: related('templategroups', () => resources().templategroup, groups),
  };
}
