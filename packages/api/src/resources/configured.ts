import { type Configuration, type Editor, type Input, inputList, type Table, type Transaction } from '@tocsin/config';
import {
  entities,
  type Entity,
  InvalidInput,
  type Kind,
  parseInput,
  type Row,
  schema,
  UnknownObject,
  within,
} from '@tocsin/model';
import type { Method } from '../context.ts';
import { idList, param, type Params } from '../get/options.ts';
import type { Resource } from '../get/resource.ts';

/** What a resource of the configuration has to say beyond its entity's declaration. */
export interface Declaration<K extends Kind> extends Partial<Omit<Resource<Row<K>>, 'source'>> {
  readonly idName: string;
  readonly editor: Editor;
  /** Where one entity is shown as two resources, the rows that this one shows. */
  readonly includes?: (row: Row<K>) => boolean;
  /** Fields of the entity that this resource does not have. */
  readonly without?: readonly string[];
  /** Parameters that are lists of ids, each with the rows that one such id leads to. */
  readonly lookups?: Readonly<Record<string, (id: number) => readonly number[]>>;
  /** Rewrites a client's object, as for a field that has two spellings. */
  readonly adapt?: (input: Input) => Input;
  /** Zabbix gives some methods another error code for an id that does not exist. */
  readonly unknownIdIsInvalid?: readonly ('update' | 'delete')[];
}

export interface ConfiguredResource<R> extends Resource<R> {
  readonly rows: (ids: readonly number[]) => R[];
  readonly create: Method;
  readonly update: Method;
  readonly delete: Method;
}

/** Derives a resource, and its methods that write, from the declaration of an entity. */
export function configured<K extends Kind>(
  config: Configuration,
  kind: K,
  declared: Declaration<K>,
): ConfiguredResource<Row<K>> {
  const { idName, editor, includes = () => true, without = [], adapt = (input) => input } = declared;
  const entity: Entity = entities[kind];
  const table = (): Table<Row<K>> => config.tables[kind] as Table<Row<K>>;
  const own = Object.entries(entity.fields).filter(
    ([name, field]) => !field.hidden && !field.nested && !without.includes(name),
  );
  const fields: Resource<Row<K>>['fields'] = {
    [idName]: (row) => row.id,
    ...Object.fromEntries(own.map(([name]) => [name, (row: Row<K>) => row[name as keyof Row<K>]])),
    ...declared.fields,
  };
  const lookups = { [`${idName}s`]: (id: number) => [id], ...declared.lookups };
  const rows = (ids: readonly number[]): Row<K>[] => ids.flatMap((id) => table().find(id) ?? []).filter(includes);

  /** A client may send back an object that it has read, with fields that it cannot write. */
  function writable(input: Input): Input {
    const isReadOnly = (name: string): boolean =>
      !Object.hasOwn(entity.fields, name) &&
      (Object.hasOwn(fields, name) || declared.costly?.fields.includes(name) === true);
    return Object.fromEntries(Object.entries(adapt(input)).filter(([name]) => !isReadOnly(name)));
  }

  function existing(given: unknown, method: 'update' | 'delete'): number {
    const id = parseInput(schema.id, given);
    if (rows([id]).length > 0) return id;
    const Refusal = declared.unknownIdIsInvalid?.includes(method) ? InvalidInput : UnknownObject;
    throw new Refusal(given === undefined ? 'is required' : `there is no ${entity.label} with the id ${id}`);
  }

  function writing<T>(
    parse: (params: unknown) => readonly T[],
    edit: (transaction: Transaction, each: T) => number,
  ): Method {
    return async (params, { user }) => {
      const ids = await config.write(user.username, (transaction) => {
        const list = parse(params);
        if (list.length === 0) throw new InvalidInput('the parameters cannot be empty');
        return list.map((each, index) => within(index, () => edit(transaction, each)));
      });
      return { [`${idName}s`]: ids.map(String) };
    };
  }

  const objects = (params: unknown): readonly Input[] => parseInput(inputList, params);
  // All are checked first, since deleting one may take another along.
  const ids = (params: unknown): number[] =>
    parseInput(idList, params).map((id, index) => within(index, () => existing(id, 'delete')));

  return {
    ...declared,
    fields,
    rows,
    sortable: [idName, ...(declared.sortable ?? [])],
    textFields: [
      ...own.filter(([, field]) => schema.holdsText(field)).map(([name]) => name),
      ...(declared.textFields ?? []),
    ],
    source: ({ params }) => rows(narrow(params, lookups) ?? [...table().ids()]),
    create: writing(objects, (transaction, input) => editor.create(transaction, writable(input))),
    update: writing(objects, (transaction, input) => {
      const id = within(idName, () => existing(input[idName], 'update'));
      editor.update(transaction, id, writable(input));
      return id;
    }),
    delete: writing(ids, (transaction, id) => {
      if (table().has(id)) editor.delete(transaction, id);
      return id;
    }),
  };
}

/** The ids that all of the given lookups lead to; undefined if none is given. */
export function narrow(
  params: Params,
  lookups: Readonly<Record<string, (id: number) => readonly number[]>>,
): number[] | undefined {
  let found: Set<number> | undefined;
  for (const [name, lookUp] of Object.entries(lookups)) {
    const ids = param(params, name, idList)?.flatMap((id) => lookUp(id));
    const earlier = found;
    if (ids) found = new Set(earlier ? ids.filter((id) => earlier.has(id)) : ids);
  }
  return found && [...found];
}

/** Fields that Zabbix has and Tocsin has no use for, which clients may read all the same. */
export function constants(values: Readonly<Record<string, unknown>>): Record<string, () => unknown> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, () => value]));
}
