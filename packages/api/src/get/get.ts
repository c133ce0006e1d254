import type { Access, Tables } from '@tocsin/config';
import { type Kind, Right } from '@tocsin/model';
import type { SortKey } from '@tocsin/storage';
import { rightOn } from '../rights.ts';
import { criteriaTests, tagsTest, type Test } from './criteria.ts';
import {
  checkSize,
  idList,
  MAX_ROWS,
  type Output,
  outputSchema,
  param,
  type Params,
  pick,
  readParams,
  sortKeys,
  stringify,
  truth,
} from './options.ts';
import type { Query, Relation, Resource } from './resource.ts';

type ApiObject = Record<string, unknown>;

/** The `get` method of any resource. */
export async function get<R>(whole: Resource<R>, given: unknown, access: Access, tables: Tables): Promise<unknown> {
  const resource = viewFor(whole, access);
  const { params: asked, options } = readParams(given);
  const params = withoutHiddenIds(asked, access, tables);
  const query = { params, options, access, sort: sortKeys(options, resource.sortable) };
  const rows = await find(resource, query);
  if (options.countOutput) return stringify(options.groupCount ? countByGroup(resource, rows, params) : rows.length);
  checkSize(rows.length);
  const shown = await show(resource, rows, options.output, params, access);
  if (resource.extras) rows.forEach((row, place) => Object.assign(shown[place]!, resource.extras!(row, params)));
  for (const [name, relation] of Object.entries(resource.relations ?? {})) {
    const output = param(params, name, outputSchema);
    if (output !== undefined) await attach(relation, rows, shown, output, options.limitSelects || Infinity, access);
  }
  return stringify(
    options.preservekeys ? Object.fromEntries(shown.map((each) => [each[resource.idName], each])) : shown,
  );
}

function viewFor<R>(resource: Resource<R>, access: Access): Resource<R> {
  const names = access.isSuperAdmin ? undefined : resource.publicNames;
  if (!names) return resource;
  const narrowed = <T>(all: Readonly<Record<string, T>> = {}): Record<string, T> =>
    Object.fromEntries(Object.entries(all).filter(([name]) => name === resource.idName || names.includes(name)));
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
};

/** Else a filter by a hidden object would tell what it has to do with those that are shown. */
export function withoutHiddenIds(params: Params, access: Access, tables: Tables): Params {
  if (access.isSuperAdmin) return params;
  const narrowed = Object.entries(ID_PARAMETERS).map(([name, kind]) => [
    name,
    param(params, name, idList)?.filter(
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
  const enough = resource.isInOrder && query.sort.length === 0 ? limit : Infinity;
  for (const row of source) if (passes(row) && rows.push(row) >= enough) break;
  if (query.options.countOutput) return rows;
  return sorted(resource, rows, [...query.sort, { field: resource.idName, descending: false }], query.access).slice(
    0,
    limit,
  );
}

function testsOf<R>(resource: Resource<R>, { params, options, access }: Query): Test<R>[] {
  const { fields, hiddenFields = {}, textFields, conditions = {}, tags } = resource;
  const readerOf = (name: string): ((row: R) => unknown) | undefined => {
    if (Object.hasOwn(hiddenFields, name)) return hiddenFields[name];
    return Object.hasOwn(fields, name) ? (row) => fields[name]!(row, {}, access) : undefined;
  };
  const hasTags = tags && tagsTest(params);
  const needed = param(params, 'editable', truth) ? Right.write : Right.read;
  return [
    (row) => resource.rightOn(row, access) >= needed,
    ...Object.entries(conditions).flatMap(([name, condition]) => condition(params, name, access) ?? []),
    ...criteriaTests(options, readerOf, (name) => textFields.includes(name)),
    ...(hasTags ? [(row: R) => hasTags(tags(row, params))] : []),
  ];
}

const collator = new Intl.Collator('en');

function sorted<R>(
  { fields, hiddenFields }: Resource<R>,
  rows: readonly R[],
  sort: readonly SortKey[],
  access: Access,
): R[] {
  const readers = sort.map(({ field }) => fields[field] ?? hiddenFields![field]!);
  const keyed = rows.map((row) => ({ row, keys: readers.map((read) => read(row, {}, access)) }));
  keyed.sort((a, b) => {
    for (const [index, { descending }] of sort.entries()) {
      const [x, y] = [a.keys[index], b.keys[index]];
      const order = typeof x === 'number' ? x - (y as number) : collator.compare(x as string, y as string);
      if (order !== 0) return descending ? -order : order;
    }
    return 0;
  });
  return keyed.map(({ row }) => row);
}

function countByGroup<R>({ groupings = {} }: Resource<R>, rows: readonly R[], params: Params): object[] {
  const [name, grouping] = Object.entries(groupings).find(([each]) => params[each] !== undefined) ?? [];
  if (!name || !grouping) return [{ rowscount: rows.length }];
  const [idName, idsOf] = grouping;
  const counts = new Map(param(params, name, idList)!.map((id) => [id, 0]));
  for (const id of rows.flatMap(idsOf)) if (counts.has(id)) counts.set(id, counts.get(id)! + 1);
  return [...counts].filter(([, count]) => count > 0).map(([id, rowscount]) => ({ [idName]: id, rowscount }));
}

async function show<R>(
  resource: Resource<R>,
  rows: readonly R[],
  output: Output,
  params: Params,
  access: Access,
  withId = true,
): Promise<ApiObject[]> {
  const { idName, fields, costly } = resource;
  const isWanted = (name: string): boolean => output === 'extend' || (Array.isArray(output) && output.includes(name));
  const readers = Object.entries(fields).filter(([name]) => isWanted(name) || (withId && name === idName));
  const shown = rows.map((row) => Object.fromEntries(readers.map(([name, read]) => [name, read(row, params, access)])));
  if (!costly?.fields.some(isWanted)) return shown;
  return (await costly.read(rows, params)).map((more, index) => ({ ...shown[index], ...pick(more, output) }));
}

async function attach<R>(
  relation: Relation<R>,
  rows: readonly R[],
  shown: ApiObject[],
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
    target ? list.filter((each) => target.rightOn(each as never, access) >= Right.read) : list,
  );
  if (output === 'count') return lists.forEach((list, index) => (shown[index]![relation.as] = list.length));

  const all = lists.flatMap((list) => list.slice(0, limit));
  checkSize(all.length);
  const objects = target
    ? await show(target, all as never[], output, {}, access, !('withoutId' in relation && relation.withoutId))
    : (all as object[]).map((object) => pick(object, output));
  let taken = 0;
  lists.forEach((list, index) => {
    const own = objects.slice(taken, (taken += Math.min(list.length, limit)));
    shown[index]![relation.as] = relation.isSingle ? (own[0] ?? []) : own;
  });
}
