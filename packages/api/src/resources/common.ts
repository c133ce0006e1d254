// Lookups, conditions and fields that several resources share.
import { type InheritableKind, isTemplate, ownersOf, type ReplicatedConfig } from '@tocsin/config';
import {
  type ConditionFilter,
  formulaOf,
  type Host,
  idOfPart,
  type Item,
  Lifetime,
  parseDuration,
  Right,
  type Row,
  schema,
} from '@tocsin/model';
import { idList, type Params, readParam } from '../get/options.ts';
import { byFlag, byParam, type Condition } from '../get/resource.ts';

/** The ids that match every lookup parameter that is given, or undefined if none is given. */
export function lookUpIds(
  params: Params,
  lookups: Readonly<Record<string, (id: number) => readonly number[]>>,
): number[] | undefined {
  let found: Set<number> | undefined;
  for (const [name, lookUp] of Object.entries(lookups)) {
    const ids = readParam(params, name, idList)?.flatMap((id) => lookUp(id));
    const earlier = found;
    if (ids) found = new Set(earlier ? ids.filter((id) => earlier.has(id)) : ids);
  }
  return found && [...found];
}

/** The `hostids`, `templateids` and `groupids` lookups, for objects that belong to a host or template. */
export function byOwner(
  config: ReplicatedConfig,
  ofHost: (hostid: number) => readonly number[],
): Record<string, (id: number) => readonly number[]> {
  return {
    hostids: ofHost,
    templateids: ofHost,
    groupids: (id) => config.tables.host.idsWhere('groups', id).flatMap(ofHost),
  };
}

/** The `host`, `group`, `inherited` and `templated` parameters, for objects that templates pass on. */
export function inheritanceConditions<K extends InheritableKind>(
  config: ReplicatedConfig,
  kind: K,
): Record<string, Condition<Row<K>>> {
  const owners = (id: number): Host[] =>
    ownersOf(config.tables, kind, id).map((hostid) => config.tables.host.get(hostid));
  return {
    host: byParam(schema.text(128), ({ id }, name) => owners(id).some(({ host }) => host === name)),
    group: byParam(schema.text(255), ({ id }, name, access) =>
      owners(id).some(({ groups }) =>
        groups.some(
          (groupid) => config.tables.group.get(groupid).name === name && access.onGroup(groupid) >= Right.read,
        ),
      ),
    ),
    inherited: byFlag(({ id }) => Boolean(config.tables[kind].stored(id)!.templateid)),
    templated: byFlag(({ id }) => owners(id).some(isTemplate)),
  };
}

/** The object for `selectItemDiscovery` and similar parameters. Undefined if LLD did not create the row. */
export function discoveryOf(
  { prototypeid, lostAt, isDisabledByRule }: Pick<Item, 'prototypeid' | 'lostAt' | 'isDisabledByRule'>,
  rule: Item | undefined,
  parentName: string,
): object | undefined {
  const deletedAt =
    rule?.lifetime_type === Lifetime.after && lostAt !== 0 ? lostAt + (parseDuration(rule.lifetime) ?? 0) : 0;
  return prototypeid === 0
    ? undefined
    : {
        [parentName]: prototypeid,
        status: Number(lostAt !== 0),
        ts_lost: lostAt,
        ts_delete: deletedAt,
        disable_source: Number(isDisabledByRule),
      };
}

/** Fixed values for fields that Zabbix has and Tocsin does not use, because clients may still read them. */
export function constantFields(values: Readonly<Record<string, unknown>>): Record<string, () => unknown> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, () => value]));
}

/** Adds `eval_formula` to a filter. */
export function formatFilter<C>(filter: ConditionFilter<C>, kindOf: (condition: C) => unknown): object {
  return { ...filter, eval_formula: formulaOf(filter, kindOf) };
}

/**
 * Adds ids to the parts of an object, such as the steps of a web scenario. Zabbix stores ids for them; Tocsin derives
 * them.
 */
export function withPartIds(
  parts: readonly object[],
  idName: string,
  ownerName: string,
  ownerid: number,
  first = 0,
): object[] {
  return parts.map((part, index) => ({ [idName]: idOfPart(ownerid, first + index), [ownerName]: ownerid, ...part }));
}
