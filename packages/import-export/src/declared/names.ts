import { isDeepStrictEqual } from 'node:util';
import {
  anyTable,
  editors,
  ensureGroup,
  findGroup,
  hostsOfTrigger,
  type Input,
  type Tables,
  type Transaction,
  triggersOfHost,
} from '@tocsin/config';
import {
  checksWithoutSecrets,
  entities,
  type Entity,
  GroupType,
  ifMacroOrEmpty,
  InvalidInput,
  type Kind,
  MacroType,
  mapReferences,
  type NetworkCheck,
  ownerOfPart,
  parseInput,
  quote,
  Right,
  schema,
  type SoftReferenceKind,
  within,
} from '@tocsin/model';
import { stringifyNumbers } from '@tocsin/utils';
import { z } from 'zod';
import type { Fields } from '../tree/node.ts';

const namedRights = schema.list(z.strictObject({ id: schema.nonEmptyText(255), permission: schema.choice(Right) }));
const nameField = (kind: Kind): string => entities[kind].traits.namedBy!;

/** The name of an object in a file. A trigger is `host: name`, and a network discovery check is `rule: number`. */
function nameFor(tables: Tables, kind: SoftReferenceKind, id: number): string {
  if (kind === 'dcheck') {
    const rule = tables.drule.get(ownerOfPart(id));
    return `${rule.name}: ${rule.dchecks.findIndex(({ dcheckid }) => dcheckid === id) + 1}`;
  }
  const name = anyTable(tables, kind).field(id, nameField(kind)) as string;
  return kind === 'trigger' ? `${nameFor(tables, 'host', hostsOfTrigger(tables, id)[0]!)}: ${name}` : name;
}

export function findByName(tables: Tables, kind: SoftReferenceKind, name: string): number | undefined {
  if (kind === 'trigger' || kind === 'dcheck') {
    const [, owner = '', rest] = (kind === 'trigger' ? /^(.*?): (.*)$/s : /^(.*): (\d+)$/s).exec(name) ?? [];
    if (kind === 'dcheck') return tables.drule.where('name', owner)[0]?.dchecks[Number(rest) - 1]?.dcheckid;
    return triggersOfHost(tables, findByName(tables, 'host', owner) ?? 0).find(
      (id) => tables.trigger.field(id, 'description') === rest,
    );
  }
  if (kind === 'group') return findGroup(tables, name) ?? findGroup(tables, name, GroupType.template);
  const table = anyTable(tables, kind);
  const field = nameField(kind);
  return table.entity.fields[field]!.unique
    ? table.idsWhere(field, name)[0]
    : [...table.all()].find((row) => row[field] === name)?.id;
}

/** Converts a node to API input by replacing names with ids. A missing group is created. */
export function toApiInput(transaction: Transaction, kind: Kind, node: Fields): Input {
  const input = withIds(transaction, kind, node);
  return kind === 'usergroup' ? withMergedRights(transaction, input) : input;
}

/** Adds the API's two lists of a user group's rights to `rights`. A name in each means a group of that list's type. */
function withMergedRights(
  transaction: Transaction,
  { hostgroup_rights: ofHosts, templategroup_rights: ofTemplates, ...input }: Input,
): Input {
  if (ofHosts === undefined && ofTemplates === undefined) return input;
  const read = (field: string, given: unknown, type: number): object[] =>
    within(field, () => parseInput(namedRights, given || [])).map(({ id: name, permission }) => ({
      id: findGroup(transaction.tables, name, type) ?? createGroup(transaction, name, type),
      permission,
    }));
  const rights = [
    input.rights || [],
    read('hostgroup_rights', ofHosts, GroupType.host),
    read('templategroup_rights', ofTemplates, GroupType.template),
  ];
  return { ...input, rights: rights.flat() };
}

const createGroup = (transaction: Transaction, name: string, type: number): number =>
  editors[type === GroupType.host ? 'hostgroup' : 'templategroup'].create(transaction, { name });

function withIds(transaction: Transaction, kind: Kind, node: Fields): Input {
  return mapReferences(entities[kind], node, (target, given) => {
    if (given === '') return 0;
    const id = findByName(transaction.tables, target, String(given));
    if (id === undefined && target === 'group') return ensureGroup(transaction, String(given));
    if (id === undefined)
      throw new InvalidInput(`there is no ${target === 'dcheck' ? 'check' : entities[target].label} ${quote(given)}`);
    return id;
  });
}

/** Converts a row to a node by replacing ids with names. Defaults and secrets are left out. */
export function toFileNode(tables: Tables, kind: Kind, id: number): Fields {
  const row = tables[kind].get(id) as Input;
  const entity = entities[kind] as Entity;
  const exported = Object.entries(entity.fields).flatMap(([name, { hidden, managed, secret, defaultValue }]) => {
    const isSecret =
      (secret && ifMacroOrEmpty(row[name] as string) === undefined) ||
      (kind === 'globalmacro' && name === 'value' && row.type === MacroType.secret);
    if (hidden || managed || isSecret || isDeepStrictEqual(row[name], defaultValue)) return [];
    if (name !== 'dchecks') return [[name, row[name]]];
    return [[name, checksWithoutSecrets(row[name] as NetworkCheck[]).map(({ dcheckid: _, ...check }) => check)]];
  });
  return stringifyNumbers(
    mapReferences(entity, Object.fromEntries(exported), (target, targetId) =>
      Number(targetId) === 0 ? '' : nameFor(tables, target, Number(targetId)),
    ),
  ) as Fields;
}
