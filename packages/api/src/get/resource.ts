import type { Access } from '@tocsin/config';
import type { Tag } from '@tocsin/model';
import type { SortKey } from '@tocsin/storage';
import type { z } from 'zod';
import type { Test } from './criteria.ts';
import { type GetOptions, numberList, param, type Params, truth } from './options.ts';

/** Turns a parameter, if it is given, into a test of rows. */
export type Condition<R> = (params: Params, name: string, access: Access) => Test<R> | undefined;

/** What a `select*` parameter attaches: objects of another resource, or plain ones that the row holds itself. */
export type Relation<R> = { readonly as: string; readonly isSingle?: boolean } & (
  | {
      readonly resource: () => Resource<never>;
      readonly rows: (row: R) => readonly unknown[];
      readonly withoutId?: boolean;
    }
  | { readonly objects: (row: R, access: Access) => readonly object[] }
  | {
      readonly resource: () => Resource<never>;
      readonly fetch: (rows: readonly R[]) => Promise<(readonly unknown[])[]>;
    }
);

export interface Query {
  readonly params: Params;
  readonly options: GetOptions;
  readonly sort: readonly SortKey[];
  readonly access: Access;
}

/** One kind of object as the API shows it. `get` is written once, against this. */
export interface Resource<R> {
  readonly idName: string;
  /** Nothing is shown, counted or attached without this. */
  readonly rightOn: (row: R, access: Access) => number;
  /** If given, the only fields and `select*` parameters for those who are no super admin. */
  readonly publicNames?: readonly string[];
  /** All that `extend` shows. Undefined leaves the field out. */
  readonly fields: Readonly<Record<string, (row: R, params: Params, access: Access) => unknown>>;
  /** Can be filtered and sorted by, but are not shown. */
  readonly hiddenFields?: Readonly<Record<string, (row: R) => unknown>>;
  /** The fields that `search` works on. */
  readonly textFields: readonly string[];
  readonly sortable: readonly string[];
  /** Its source gives rows by rising id, so that an unsorted query can stop at its limit. */
  readonly isInOrder?: boolean;
  /** The rows that may match: all at once, or in pages that are sorted already. */
  source(query: Query): Iterable<R> | AsyncIterable<readonly R[]>;
  readonly conditions?: Readonly<Record<string, Condition<R>>>;
  readonly tags?: (row: R, params: Params) => readonly Tag[];
  /** What a parameter of its own adds to each row, whatever the `output`. */
  readonly extras?: (row: R, params: Params) => object | undefined;
  readonly relations?: Readonly<Record<string, Relation<R>>>;
  /** Fields that cost a query. They are read for all rows at once, and only if wanted. */
  readonly costly?: { readonly fields: readonly string[]; read(rows: readonly R[], params: Params): Promise<object[]> };
  /** For `groupCount`: by the parameter to count by, the name of its id and the ids that a row counts for. */
  readonly groupings?: Readonly<Record<string, readonly [idName: string, idsOf: (row: R) => readonly number[]]>>;
}

export function when<R, T>(type: z.ZodType<T>, test: (row: R, value: T) => boolean): Condition<R> {
  return (params, name) => {
    const value = param(params, name, type);
    return value === undefined ? undefined : (row) => test(row, value);
  };
}

/** A flag that narrows the result when it is true, and does nothing when it is false. */
export function only<R>(test: Test<R>): Condition<R> {
  return when(truth, (row, isSet) => !isSet || test(row));
}

/** A flag that is true for the rows that pass, and false for the others. */
export function whether<R>(test: Test<R>): Condition<R> {
  return when(truth, (row, wanted) => test(row) === wanted);
}

export function related<R, Other>(
  as: string,
  resource: () => Resource<Other>,
  rows: (row: R) => readonly Other[],
  traits?: { withoutId?: boolean; isSingle?: boolean },
): Relation<R> {
  return { as, resource: resource as unknown as () => Resource<never>, rows, ...traits };
}

/** A relation to a list that the row holds itself. */
export function own<R>(as: string, objects: (row: R, access: Access) => readonly object[]): Relation<R> {
  return { as, objects };
}

export function single<R>(as: string, object: (row: R, access: Access) => object | undefined): Relation<R> {
  return { as, isSingle: true, objects: (row, access) => [object(row, access) ?? []].flat() };
}

/** A parameter that lists numbers, of which the row must have one. */
export function among<R>(read: (row: R, access: Access) => number | readonly number[]): Condition<R> {
  return (params, name, access) => {
    const wanted = param(params, name, numberList);
    const set = new Set(wanted);
    return wanted && ((row) => [read(row, access)].flat().some((each) => set.has(each)));
  };
}

/** Fields that are the row's own, by their names. */
export function fieldsNamed<R>(names: readonly (keyof R & string)[]): Record<string, (row: R) => unknown> {
  return Object.fromEntries(names.map((name) => [name, (row: R) => row[name]]));
}
