import {
  type Access,
  type Editor,
  type Inheriting,
  type Input,
  inputList,
  isTemplate,
  ownersOf,
  type ReplicatedConfig,
  type Table,
  type Transaction,
} from '@tocsin/config';
import {
  type ConditionFilter,
  disclosable,
  entities,
  type Entity,
  Forbidden,
  formulaOf,
  type Host,
  idOfPart,
  InvalidInput,
  type Item,
  type Kind,
  Lifetime,
  parseDuration,
  parseInput,
  Right,
  type Row,
  schema,
  UnknownObject,
  within,
} from '@tocsin/model';
import { isAdmin, type Method } from '../context.ts';
import { idList, param, type Params } from '../get/options.ts';
import { type Condition, type Query, type Relation, type Resource, when, whether } from '../get/resource.ts';
import { rightOn } from '../rights.ts';

/** What a resource of the configuration has to say beyond its entity's declaration. */
export interface ResourceDeclaration<K extends Kind> extends Partial<Omit<Resource<Row<K>>, 'source' | 'rightOn'>> {
  readonly idName: string;
  readonly editor: Editor | ((access: Access) => Editor);
  /** Who may call its methods that write. The default is an admin. */
  readonly writtenBy?: Method['isOpenTo'];
  /** Where one entity is shown as two resources, the rows that this one shows. */
  readonly includes?: (row: Row<K>) => boolean;
  /** Fields of the entity that this resource does not have. */
  readonly without?: readonly string[];
  /** Parameters that are lists of ids, each with the rows that one such id leads to. */
  readonly lookups?: Readonly<Record<string, (id: number) => readonly number[]>>;
  /** For a query without lookups: ids among which all its rows are, if they can be found without making each row. */
  readonly shortlist?: (query: Query) => readonly number[] | undefined;
  /** Rewrites a client's object, as for a field that has two spellings. `before` is the row that it updates. */
  readonly adapt?: (input: Input, before: Row<K> | undefined, access: Access) => Input | Promise<Input>;
  /** Zabbix gives some methods another error code for an id that does not exist. */
  readonly unknownIdIsInvalid?: readonly ('update' | 'delete')[];
  /** Zabbix names the ids in the replies of some methods otherwise. */
  readonly repliesWith?: Partial<Record<'create' | 'update' | 'delete', string>>;
}

export interface ConfiguredResource<R> extends Resource<R> {
  readonly rows: (ids: readonly number[]) => R[];
  /** A client may send back what it has read. This leaves out the fields that it cannot write, in nested objects too. */
  readonly writable: (input: Input) => Input;
  readonly create: Method;
  readonly update: Method;
  readonly delete: Method;
}

/** Derives a resource, and its methods that write, from the declaration of an entity. */
export function configured<K extends Kind>(
  config: ReplicatedConfig,
  kind: K,
  declared: ResourceDeclaration<K>,
): ConfiguredResource<Row<K>> {
  const { idName, includes = () => true, without = [], adapt = (input) => input, writtenBy = isAdmin } = declared;
  const entity: Entity = entities[kind];
  const table = (): Table<Row<K>> => config.tables[kind] as Table<Row<K>>;
  const plain = Object.entries(entity.fields).filter(
    ([name, field]) => !field.hidden && !field.nested && !without.includes(name),
  );
  const readerOf =
    (name: keyof Row<K>, { secret }: schema.Field<unknown>) =>
    (row: Row<K>): unknown =>
      secret ? disclosable(row[name] as string) : row[name];
  const fields: Resource<Row<K>>['fields'] = {
    [idName]: (row) => row.id,
    ...Object.fromEntries(plain.map(([name, field]) => [name, readerOf(name as keyof Row<K>, field)])),
    // What is inherited or discovered does not share the identity of its source.
    ...(entity.traits.inherits && {
      uuid: (row: Row<K>) => (table().stored(row.id)?.uuid as string | undefined) ?? '',
    }),
    ...declared.fields,
  };
  const lookups = { [`${idName}s`]: (id: number) => [id], ...declared.lookups };
  const relations = new Map(Object.values(declared.relations ?? {}).map((each) => [each.as, each]));
  const rows = (ids: readonly number[]): Row<K>[] => ids.flatMap((id) => table().find(id) ?? []).filter(includes);

  function writable(input: Input): Input {
    const isReadOnly = (name: string): boolean =>
      name !== idName &&
      !Object.hasOwn(entity.fields, name) &&
      (Object.hasOwn(fields, name) || declared.costly?.fields.includes(name) === true);
    const kept = Object.entries(input).filter(([name]) => !isReadOnly(name));
    return Object.fromEntries(kept.map(([name, value]) => [name, writableParts(relations.get(name), value)]));
  }

  const editorFor = (access: Access): Editor =>
    typeof declared.editor === 'function' ? declared.editor(access) : declared.editor;
  const rightOf = (id: number, access: Access): number =>
    table().has(id) ? rightOn(access, config.tables, kind, id) : Right.deny;

  function checkWritable(id: number, access: Access): number {
    if (rightOf(id, access) < Right.write) throw new Forbidden(`you may not write such a ${entity.label}`);
    return id;
  }

  function existing(given: unknown, access: Access, method: 'update' | 'delete'): number {
    const id = parseInput(schema.id, given);
    if (rightOf(id, access) >= Right.read && rows([id]).length > 0) return checkWritable(id, access);
    const Refusal = declared.unknownIdIsInvalid?.includes(method) ? InvalidInput : UnknownObject;
    throw new Refusal(given === undefined ? 'is required' : `there is no ${entity.label} with the id ${id}`);
  }

  async function objects(params: unknown, access: Access): Promise<Input[]> {
    const adapted: Input[] = [];
    for (const [index, input] of parseInput(inputList, params).entries()) {
      try {
        adapted.push(writable(await adapt(input, table().find(Number(input[idName])), access)));
      } catch (error) {
        within(index, () => {
          throw error;
        });
      }
    }
    return adapted;
  }

  function writing<T>(
    verb: 'create' | 'update' | 'delete',
    parse: (params: unknown, access: Access) => readonly T[] | Promise<T[]>,
    edit: (transaction: Transaction, all: readonly T[], access: Access) => number[],
  ): Method {
    const run: Method['run'] = async (params, { origin, access }) => {
      const all = await parse(params, access);
      if (all.length === 0) throw new InvalidInput('the parameters cannot be empty');
      return {
        [declared.repliesWith?.[verb] ?? `${idName}s`]: (
          await config.write(origin, (transaction) => edit(transaction, all, config.accessOf(access.user.id)!))
        ).map(String),
      };
    };
    return { isOpenTo: writtenBy, run };
  }

  const each = <T, Result>(all: readonly T[], work: (one: T) => Result): Result[] =>
    all.map((one, index) => within(index, () => work(one)));

  return {
    ...declared,
    fields,
    rows,
    writable,
    rightOn: (row, access) => rightOf(row.id, access),
    sortable: [idName, ...(declared.sortable ?? ['name'].filter((name) => name in fields))],
    textFields: [
      ...plain.filter(([, field]) => schema.holdsText(field)).map(([name]) => name),
      ...(declared.textFields ?? []),
    ],
    isInOrder: true,
    *source(query) {
      const ids = narrow(query.params, lookups) ?? declared.shortlist?.(query);
      for (const id of ids?.toSorted((a, b) => a - b) ?? table().ids()) {
        const row = table().find(id);
        if (row && includes(row)) yield row;
      }
    },
    create: writing('create', objects, (transaction, all, access) =>
      each(all, ({ [idName]: _, ...input }) => checkWritable(editorFor(access).create(transaction, input), access)),
    ),
    update: writing('update', objects, (transaction, all, access) =>
      each(all, ({ [idName]: given, ...input }) => {
        const id = within(idName, () => existing(given, access, 'update'));
        editorFor(access).update(transaction, id, input);
        return checkWritable(id, access);
      }),
    ),
    // All are checked first, since deleting one may take another along.
    delete: writing(
      'delete',
      (params) => parseInput(idList, params),
      (transaction, all, access) =>
        each(
          each(all, (id) => existing(id, access, 'delete')),
          (id) => (table().has(id) && editorFor(access).delete(transaction, id), id),
        ),
    ),
  };
}

/** What is no object is left as it is, for the editor to take as an id or to refuse. */
function writableParts<R>(relation: Relation<R> | undefined, given: unknown): unknown {
  const target = relation && 'resource' in relation ? relation.resource() : undefined;
  const { writable } = (target ?? {}) as Partial<ConfiguredResource<never>>;
  if (!writable || typeof given !== 'object' || given === null) return given;
  return Array.isArray(given)
    ? given.map((each) => (Array.isArray(each) ? each : writableParts(relation, each)))
    : writable(given as Input);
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

/** The lookups of what belongs to hosts and templates. */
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

/** The conditions of what can be inherited. */
export function inheritanceConditions<K extends Inheriting>(
  config: ReplicatedConfig,
  kind: K,
): Record<string, Condition<Row<K>>> {
  const owners = (id: number): Host[] =>
    ownersOf(config.tables, kind, id).map((hostid) => config.tables.host.get(hostid));
  return {
    host: when(schema.text(128), ({ id }, name) => owners(id).some(({ host }) => host === name)),
    group: when(schema.text(255), ({ id }, name) =>
      owners(id).some(({ groups }) => groups.some((each) => config.tables.group.get(each).name === name)),
    ),
    inherited: whether(({ id }) => Boolean(config.tables[kind].stored(id)!.templateid)),
    templated: whether(({ id }) => owners(id).some(isTemplate)),
  };
}

/** What `selectItemDiscovery` and its kin show. */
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

/** Fields that Zabbix has and Tocsin has no use for, which clients may read all the same. */
export function constants(values: Readonly<Record<string, unknown>>): Record<string, () => unknown> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, () => value]));
}

/** A filter as the API shows it. */
export function shownFilter<C>(filter: ConditionFilter<C>, kindOf: (condition: C) => unknown): object {
  return { ...filter, eval_formula: formulaOf(filter, kindOf) };
}

/** Gives each part of an object the id that Zabbix would have for it. */
export function withPartIds(
  parts: readonly object[],
  idName: string,
  ownerName: string,
  ownerid: number,
  first = 0,
): object[] {
  return parts.map((part, place) => ({ [idName]: idOfPart(ownerid, first + place), [ownerName]: ownerid, ...part }));
}
