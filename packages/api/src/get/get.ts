import { type Access, type ReplicatedConfig, rightOn, type Tables } from '@tocsin/config';
import { type Kind, Right } from '@tocsin/model';
import type { Caller } from '../context.ts';
import { find, findSorted, refresh } from './find.ts';
import { viewFor } from './format.ts';
import { ObjectWriter } from './object-writer.ts';
import {
  checkRowCount,
  idList,
  MAX_ROWS,
  type Params,
  readParam,
  readParams,
  sortKeys,
  toReplyForm,
} from './options.ts';
import type { Query, Resource } from './resource.ts';

/**
 * The `get` method of any resource. It works in slices, so the configuration may change meanwhile. Each object is
 * written as it is at one moment.
 */
export async function get<R>(
  fullResource: Resource<R>,
  given: unknown,
  { access, work, storage }: Caller,
  config: ReplicatedConfig,
): Promise<unknown> {
  const { params: rawParams, options } = readParams(given);
  const resource = viewFor(fullResource.variantFor?.(rawParams) ?? fullResource, access);
  const params = withoutHiddenIds(rawParams, `${resource.idName}s`, access, config.tables);
  const query = { params, options, sort: sortKeys(options, resource.sortable), access, work, storage, config };
  if (options.countOutput) return toReplyForm(await count(resource, query));
  const writer = new ObjectWriter(resource, query);
  let rows = 0;
  for await (const page of findSorted(resource, query, Math.min(options.limit || Infinity, MAX_ROWS + 1))) {
    rows += page.rows.length;
    checkRowCount(rows);
    await writer.write(page);
  }
  return writer.finish();
}

const ID_PARAMETERS: Readonly<Record<string, Kind>> = {
  hostids: 'host',
  templateids: 'host',
  parentTemplateids: 'host',
  groupids: 'group',
  itemids: 'item',
  triggerids: 'trigger',
  graphids: 'graph',
  httptestids: 'httptest',
  interfaceids: 'hostinterface',
  discoveryids: 'item',
  userids: 'user',
  usrgrpids: 'usergroup',
  serviceids: 'service',
  childids: 'service',
  slaids: 'sla',
  maintenanceids: 'maintenance',
};

/**
 * Removes ids that the user may not read from the parameters. Filtering by one would reveal its links to visible
 * objects. `ownName` lists the resource's own ids, whose kind may be another: a host prototype's are `hostids`.
 */
function withoutHiddenIds(params: Params, ownName: string, access: Access, tables: Tables): Params {
  if (access.isSuperAdmin) return params;
  const references = Object.entries(ID_PARAMETERS).filter(([name]) => name !== ownName);
  const narrowed = references.map(([name, kind]) => [
    name,
    readParam(params, name, idList)?.filter(
      (id) => tables[kind].has(id) && rightOn(access, tables, kind, id) >= Right.read,
    ),
  ]);
  return { ...params, ...Object.fromEntries(narrowed) };
}

/** The result for `countOutput`: a number, or with `groupCount` a list of them. */
async function count<R>(resource: Resource<R>, query: Query): Promise<number | object[]> {
  const { params, options } = query;
  const groupings = options.groupCount ? Object.entries(resource.groupings ?? {}) : [];
  const [name, [idName, idsOf] = []] = groupings.find(([paramName]) => params[paramName] !== undefined) ?? [];
  const counts = new Map(name ? readParam(params, name, idList)!.map((id) => [id, 0]) : []);
  let total = 0;
  for await (const { rows, revision } of find(resource, query, Infinity)) {
    total += rows.length;
    if (!idsOf) continue;
    for (const found of rows) {
      const row = refresh(resource, found, revision, query);
      for (const id of row === undefined ? [] : idsOf(row)) if (counts.has(id)) counts.set(id, counts.get(id)! + 1);
    }
  }
  if (!idName) return options.groupCount ? [{ rowscount: total }] : total;
  return [...counts].filter(([, rowscount]) => rowscount > 0).map(([id, rowscount]) => ({ [idName]: id, rowscount }));
}
