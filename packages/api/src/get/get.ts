import { type Access, rightOn, type Tables } from '@tocsin/config';
import { type Kind, Right } from '@tocsin/model';
import type { SortKey } from '@tocsin/storage';
import { criteriaTests, tagsTest, type Test } from './criteria.ts';
import {
  checkRowCount,
  idList,
  looseBoolean,
  MAX_ROWS,
  type Output,
  outputSchema,
  type Params,
  pick,
  readParam,
  readParams,
  sortKeys,
  stringifyNumbers,
} from './options.ts';
import type { Query, Relation, Resource } from './resource.ts';

type ApiObject = Record<string, unknown>;

/** The `get` method of any resource. */
export async function get<R>(
  fullResource: Resource<R>,
  given: unknown,
  access: Access,
  tables: Tables,
): Promise<unknown> {
  const resource = viewFor(fullResource, access);
  const { params: rawParams, options } = readParams(given);
  const params = withoutHiddenIds(rawParams, access, tables);
  const query = { params, options, access, sort: sortKeys(options, resource.sortable) };
  const rows = await find(resource, query);
  if (options.countOutput)
    return stringifyNumbers(options.groupCount ? countByGroup(resource, rows, params) : rows.length);
  checkRowCount(rows.length);
  const results = await toApiObjects(resource, rows, options.output, params, access);
  if (resource.extras) rows.forEach((row, index) => Object.assign(results[index]!, resource.extras!(row, params)));
  for (const [name, relation] of Object.entries(resource.relations ?? {})) {
    const output = readParam(params, name, outputSchema);
    if (output !== undefined) await attach(relation, rows, results, output, options.limitSelects || Infinity, access);
  }
  return stringifyNumbers(
    options.preservekeys ? Object.fromEntries(results.map((result) => [result[resource.idName], result])) : results,
  );
}

/** The resource as this user may see it: only a super admin gets the names outside `publicNames`. */
function viewFor<R>(resource: Resource<R>, access: Access): Resource<R> {
  const names = access.isSuperAdmin ? undefined : resource.publicNames;
  if (!names) return resource;
  const narrowed = <T>(members: Readonly<Record<string, T>> = {}): Record<string, T> =>
    Object.fromEntries(Object.entries(members).filter(([name]) => name === resource.idName || names.includes(name)));
  const fields = narrowed(resource.fields);
  return {
    ...resource,
    fields,
    relations: narrowed(resource.relations),
    hiddenFields: {},
    sortable: resource.sortable.filter((name) => name in fields),
  };
}

const ID_PARAMETERS: Readonly<Record<string, Kind>> = {
  hostids: 'host',
  templateids: 'host',
  parentTemplateids: 'host',
  groupids: 'group',
  itemids: 'item',
  triggerids: 'trigger',
  graphids: 'graph',
  userids: 'user',
  usrgrpids: 'usergroup',
  serviceids: 'service',
  childids: 'service',
  slaids: 'sla',
  maintenanceids: 'maintenance',
};

/**
 * Removes ids that the user may not read from the parameters. Filtering by one would reveal its links to visible
 * objects.
 */
function withoutHiddenIds(params: Params, access: Access, tables: Tables): Params {
  if (access.isSuperAdmin) return params;
  const narrowed = Object.entries(ID_PARAMETERS).map(([name, kind]) => [
    name,
    readParam(params, name, idList)?.filter(
      (id) => tables[kind].has(id) && rightOn(access, tables, kind, id) >= Right.read,
    ),
  ]);
  return { ...params, ...Object.fromEntries(narrowed) };
}

async function find<R>(resource: Resource<R>, query: Query): Promise<R[]> {
  const tests = testsOf(resource, query);
  const passes: Test<R> = (row) => tests.every((test) => test(row));
  const limit = query.options.countOutput ? Infinity : query.options.limit || MAX_ROWS + 1;
  const source = resource.source(query);
  const rows: R[] = [];
  if (Symbol.asyncIterator in source) {
    for await (const page of source) {
      for (const row of page) if (passes(row)) rows.push(row);
      if (rows.length >= limit) break;
    }
    return rows.slice(0, limit);
  }
  const stopAt = resource.isSortedById && query.sort.length === 0 ? limit : Infinity;
  for (const row of source) {
    if (passes(row)) rows.push(row);
    if (rows.length >= stopAt) break;
  }
  if (query.options.countOutput) return rows;
  const order = [...query.sort, { field: resource.idName, descending: false }];
  return sortRows(resource, rows, order, query.access).slice(0, limit);
}

function testsOf<R>(resource: Resource<R>, { params, options, access }: Query): Test<R>[] {
  const { fields, hiddenFields = {}, textFields, conditions = {}, tags } = resource;
  const readerOf = (name: string): ((row: R) => unknown) | undefined => {
    if (Object.hasOwn(hiddenFields, name)) return hiddenFields[name];
    return Object.hasOwn(fields, name) ? (row) => fields[name]!(row, {}, access) : undefined;
  };
  const hasTags = tags && tagsTest(params);
  const needed = readParam(params, 'editable', looseBoolean) ? Right.write : Right.read;
  return [
    (row) => resource.rightOn(row, access) >= needed,
    ...Object.entries(conditions).flatMap(([name, condition]) => condition(params, name, access) ?? []),
    ...criteriaTests(options, readerOf, (name) => textFields.includes(name)),
    ...(hasTags ? [(row: R) => hasTags(tags(row, params))] : []),
  ];
}

const collator = new Intl.Collator('en');

function sortRows<R>(
  { fields, hiddenFields }: Resource<R>,
  rows: readonly R[],
  sort: readonly SortKey[],
  access: Access,
): R[] {
  const readers = sort.map(({ field }) => fields[field] ?? hiddenFields![field]!);
  const keyed = rows.map((row) => ({ row, keys: readers.map((read) => read(row, {}, access)) }));
  keyed.sort((a, b) => {
    for (const [index, { descending }] of sort.entries()) {
      const left = a.keys[index];
      const right = b.keys[index];
      const order =
        typeof left === 'number' ? left - (right as number) : collator.compare(left as string, right as string);
      if (order !== 0) return descending ? -order : order;
    }
    return 0;
  });
  return keyed.map(({ row }) => row);
}

function countByGroup<R>({ groupings = {} }: Resource<R>, rows: readonly R[], params: Params): object[] {
  const [name, grouping] = Object.entries(groupings).find(([paramName]) => params[paramName] !== undefined) ?? [];
  if (!name || !grouping) return [{ rowscount: rows.length }];
  const [idName, idsOf] = grouping;
  const counts = new Map(readParam(params, name, idList)!.map((id) => [id, 0]));
  for (const id of rows.flatMap(idsOf)) if (counts.has(id)) counts.set(id, counts.get(id)! + 1);
  return [...counts].filter(([, count]) => count > 0).map(([id, rowscount]) => ({ [idName]: id, rowscount }));
}

async function toApiObjects<R>(
  resource: Resource<R>,
  rows: readonly R[],
  output: Output,
  params: Params,
  access: Access,
  withId = true,
): Promise<ApiObject[]> {
  const { idName, fields, batchedFields } = resource;
  const isWanted = (name: string): boolean => output === 'extend' || (Array.isArray(output) && output.includes(name));
  const readers = Object.entries(fields).filter(([name]) => isWanted(name) || (withId && name === idName));
  const results = rows.map((row) =>
    Object.fromEntries(readers.map(([name, read]) => [name, read(row, params, access)])),
  );
  if (!batchedFields?.fields.some(isWanted)) return results;
  return (await batchedFields.read(rows, params)).map((batched, index) => ({
    ...results[index],
    ...pick(batched, output),
  }));
}

/** Adds the objects of one `select*` parameter to each object of the reply. */
async function attach<R>(
  relation: Relation<R>,
  rows: readonly R[],
  results: ApiObject[],
  output: Output,
  limit: number,
  access: Access,
): Promise<void> {
  const target = 'resource' in relation ? viewFor(relation.resource(), access) : undefined;
  const found =
    'fetch' in relation
      ? await relation.fetch(rows)
      : rows.map((row) => ('objects' in relation ? relation.objects(row, access) : relation.rows(row)));
  const lists = found.map((list) =>
    target ? list.filter((relatedRow) => target.rightOn(relatedRow as never, access) >= Right.read) : list,
  );
  if (output === 'count') {
    for (const [index, list] of lists.entries()) results[index]![relation.as] = list.length;
    return;
  }

  const relatedRows = lists.flatMap((list) => list.slice(0, limit));
  checkRowCount(relatedRows.length);
  const objects = target
    ? await toApiObjects(
        target,
        relatedRows as never[],
        output,
        {},
        access,
        !('withoutId' in relation && relation.withoutId),
      )
    : (relatedRows as object[]).map((object) => pick(object, output));
  let start = 0;
  for (const [index, list] of lists.entries()) {
    const end = start + Math.min(list.length, limit);
    const attached = objects.slice(start, end);
    results[index]![relation.as] = relation.isSingle ? (attached[0] ?? []) : attached;
    start = end;
  }
}
