import type { Access, ReplicatedConfig } from '@tocsin/config';
import type { Tag } from '@tocsin/model';
import type { SortKey, UserStorage } from '@tocsin/storage';
import type { z } from 'zod';
import type { Caller } from '../context.ts';
import type { Test } from './criteria.ts';
import { type GetOptions, looseBoolean, numberList, type Params, readParam } from './options.ts';

/** Turns a parameter, if it is given, into a test of rows. */
export type Condition<R> = (params: Params, name: string, access: Access) => Test<R> | undefined;

export interface RelationTraits<R> {
  readonly withoutId?: boolean;
  readonly isSingle?: boolean;
  /** Fields that describe the link between the row and a related one. */
  readonly linkFields?: (row: R, other: { readonly id: number }) => object;
}

/** What a `select*` parameter attaches: objects of another resource, or plain ones that the row holds itself. */
export type Relation<R> = { readonly as: string; readonly isSingle?: boolean } & (
  | ({
      readonly resource: () => Resource<never>;
      /** May yield undefined in place of a row, as `Resource.source` may. */
      readonly rows: (row: R, access: Access) => Iterable<unknown>;
    } & RelationTraits<R>)
  | { readonly objects: (row: R, access: Access, params: Params) => readonly object[] }
  | {
      readonly resource: () => Resource<never>;
      readonly fetch: (rows: readonly R[], storage: UserStorage) => Promise<(readonly unknown[])[]>;
    }
);

export interface Query extends Pick<Caller, 'access' | 'work' | 'storage'> {
  readonly params: Params;
  readonly options: GetOptions;
  readonly sort: readonly SortKey[];
  readonly config: ReplicatedConfig;
}

/** Describes one type of API object, such as `host`. One generic `get` serves every resource. */
export interface Resource<R> {
  readonly idName: string;
  /** The user's right on a row. A row that the user may not read is never returned, counted or attached. */
  readonly rightOn: (row: R, access: Access) => number;
  /** If set, users below super admin get only these fields and `select*` parameters. */
  readonly publicNames?: readonly string[];
  /** With `publicNames`: the rows of which the user gets every field all the same. */
  readonly isOwn?: (row: R, access: Access) => boolean;
  /** The fields that `output: "extend"` returns. A field that reads as undefined is left out. */
  readonly fields: Readonly<Record<string, (row: R, params: Params, access: Access) => unknown>>;
  /** Fields that can be filtered and sorted by, but are not returned. */
  readonly hiddenFields?: Readonly<Record<string, (row: R) => unknown>>;
  /** The fields that `search` works on. */
  readonly textFields: readonly string[];
  /** The fields in which `filter` finds a duration however it is written: `60` finds `1m`. */
  readonly durationFields?: readonly string[];
  readonly sortable: readonly string[];
  /** The field that decides which rows `limitSelects` keeps, when this resource is attached to another. */
  readonly limitedBy?: string;
  /** The resource that serves a query in this one's place, if a parameter changes which rows there are. */
  readonly variantFor?: (params: Params) => Resource<R> | undefined;
  /** True if `source` yields rows in id order, so that an unsorted query can stop at its limit. */
  readonly isSortedById?: boolean;
  /**
   * The rows that may match: one by one, or in pages that are sorted already. A source that passes over many rows yields
   * undefined for each, so that other work can run meanwhile.
   */
  source(query: Query): Iterable<R | undefined> | AsyncIterable<readonly R[]>;
  /** If a source of pages can sort by only some of the `sortable` fields, this lists them. */
  readonly sourceSortsBy?: readonly string[];
  /** For rows that have an `id` and can change: the row as it is now. */
  readonly reload?: (id: number) => R | undefined;
  readonly conditions?: Readonly<Record<string, Condition<R>>>;
  /** Conditions that need a database query. If the query has any, returns the function that narrows a page of rows. */
  readonly batchedConditions?: (query: Query) => ((rows: readonly R[]) => Promise<R[]>) | undefined;
  readonly tags?: (row: R, params: Params) => readonly Tag[];
  /** Fields that a special parameter adds to each row, regardless of `output`. */
  readonly extras?: (row: R, params: Params) => object | undefined;
  readonly relations?: Readonly<Record<string, Relation<R>>>;
  /** Fields that need a database query. They are read for many rows at once, and only if requested. */
  readonly batchedFields?: {
    readonly fields: readonly string[];
    /** If it returns false, the fields come from `fields` like any others. */
    readonly isNeeded?: (params: Params) => boolean;
    /** Resolves with a function that gives the fields of each row. A row may have been deleted since it was read. */
    read(rows: readonly R[], params: Params, storage: UserStorage, access: Access): Promise<(row: R) => object>;
  };
  /** For `groupCount`, by parameter name: the id field of the reply, and the ids that a row is counted under. */
  readonly groupings?: Readonly<Record<string, readonly [idName: string, idsOf: (row: R) => readonly number[]]>>;
}

/** A parameter whose parsed value is passed to a test of each row. */
export function byParam<R, T>(type: z.ZodType<T>, test: (row: R, value: T, access: Access) => boolean): Condition<R> {
  return (params, name, access) => {
    const value = readParam(params, name, type);
    return value === undefined ? undefined : (row) => test(row, value, access);
  };
}

/** A flag that keeps only the rows that pass the test when true, and has no effect when false. */
export function ifFlagSet<R>(test: Test<R>): Condition<R> {
  return byParam(looseBoolean, (row, isSet) => !isSet || test(row));
}

/** A flag that keeps the rows that pass the test when true, and the rows that fail it when false. */
export function byFlag<R>(test: Test<R>): Condition<R> {
  return byParam(looseBoolean, (row, wanted) => test(row) === wanted);
}

/** A relation to rows of another resource. `as` is the field name in the reply. */
export function related<R, Other>(
  as: string,
  resource: () => Resource<Other>,
  rows: (row: R, access: Access) => Iterable<Other | undefined>,
  traits?: RelationTraits<R>,
): Relation<R> {
  return { as, resource: resource as unknown as () => Resource<never>, rows, ...traits };
}

/** A relation to a list that the row holds itself. */
export function embedded<R>(
  as: string,
  objects: (row: R, access: Access, params: Params) => readonly object[],
): Relation<R> {
  return { as, objects };
}

/** A relation to one optional object that the row holds itself. */
export function embeddedOne<R>(as: string, object: (row: R, access: Access) => object | undefined): Relation<R> {
  return { as, isSingle: true, objects: (row, access) => [object(row, access) ?? []].flat() };
}

/** A parameter that lists numbers. It keeps the rows that have one of them. */
export function byList<R>(read: (row: R, access: Access) => number | readonly number[]): Condition<R> {
  return (params, name, access) => {
    const wanted = readParam(params, name, numberList);
    const set = new Set(wanted);
    return wanted && ((row) => [read(row, access)].flat().some((value) => set.has(value)));
  };
}

/** Readers for fields that are properties of the row with the same names. */
export function fieldsNamed<R>(names: readonly (keyof R & string)[]): Record<string, (row: R) => unknown> {
  return Object.fromEntries(names.map((name) => [name, (row: R) => row[name]]));
}
