import type { Access } from '@tocsin/config';
import { isWanted, jsonOf, type Output, type Params } from './options.ts';
import type { Resource } from './resource.ts';

/** How the rows of one resource are written. */
export interface Format<R> {
  readonly resource: Resource<R>;
  readonly params: Params;
  readonly output: Output;
  readonly readers: readonly (readonly [quotedName: string, read: Resource<R>['fields'][string]])[];
  readonly hasBatchedFields: boolean;
}

/** The resource as this user may see it: only a super admin gets the names outside `publicNames`. */
export function viewFor<R>(resource: Resource<R>, access: Access): Resource<R> {
  const names = access.isSuperAdmin ? undefined : resource.publicNames;
  if (!names) return resource;
  const narrowed = <T>(members: Readonly<Record<string, T>> = {}): Record<string, T> =>
    Object.fromEntries(Object.entries(members).filter(([name]) => name === resource.idName || names.includes(name)));
  const fields = narrowed(resource.fields);
  const { isOwn } = resource;
  const ownFields = Object.entries(isOwn ? resource.fields : {}).map(([name, read]) => [
    name,
    (row: R, params: Params) => (isOwn!(row, access) ? read(row, params, access) : undefined),
  ]);
  return {
    ...resource,
    fields: { ...Object.fromEntries(ownFields), ...fields },
    relations: narrowed(resource.relations),
    hiddenFields: {},
    sortable: resource.sortable.filter((name) => name in fields),
  };
}

/** The members of an object, to follow other members. */
export function furtherMembers(object: object): string {
  return Object.entries(object)
    .map(([name, value]) => (value === undefined ? '' : `,"${name}":${jsonOf(value)}`))
    .join('');
}

export function formatOf<R>(
  resource: Resource<R>,
  output: Output,
  params: Params,
  withId: boolean,
  selectedNames: readonly string[] = [],
): Format<R> {
  const { idName, fields, batchedFields } = resource;
  const batched = (batchedFields?.isNeeded?.(params) ?? true) ? (batchedFields?.fields ?? []) : [];
  const readers = Object.entries(fields)
    .filter(([name]) => isWanted(output, name) || (withId && name === idName))
    .filter(([name]) => !batched.includes(name) && !selectedNames.includes(name))
    .map(([name, read]) => [`"${name}"`, read] as const);
  return { resource, params, output, readers, hasBatchedFields: batched.some((name) => isWanted(output, name)) };
}
