import { isDeepStrictEqual } from 'node:util';
import {
  anyTable,
  ensureGroup,
  groupNamed,
  hostsOfTrigger,
  type Input,
  type Tables,
  type Transaction,
  triggersOfHost,
} from '@tocsin/config';
import {
  disclosable,
  disclosableChecks,
  entities,
  type Entity,
  GroupType,
  InvalidInput,
  type Kind,
  MacroType,
  mapReferences,
  type NetworkCheck,
  ownerOfPart,
  quote,
  type SoftReferenceKind,
} from '@tocsin/model';
import { stringsOf } from '@tocsin/utils';
import type { Fields } from '../tree/node.ts';

const nameField = (kind: Kind): string => entities[kind].traits.namedBy!;

/** How a file names an object. A trigger is `host: name`, and a check of network discovery `rule: number`. */
export function nameFor(tables: Tables, kind: SoftReferenceKind, id: number): string {
  if (kind === 'dcheck')
    return `${nameFor(tables, 'drule', ownerOfPart(id))}: ${tables.drule.get(ownerOfPart(id)).dchecks.findIndex((each) => each.dcheckid === id) + 1}`;
  const name = anyTable(tables, kind).field(id, nameField(kind)) as string;
  return kind === 'trigger' ? `${nameFor(tables, 'host', hostsOfTrigger(tables, id)[0]!)}: ${name}` : name;
}

export function findNamed(tables: Tables, kind: SoftReferenceKind, name: string): number | undefined {
  if (kind === 'trigger' || kind === 'dcheck') {
    const [, owner = '', rest] = (kind === 'trigger' ? /^(.*?): (.*)$/s : /^(.*): (\d+)$/s).exec(name) ?? [];
    if (kind === 'dcheck') return tables.drule.where('name', owner)[0]?.dchecks[Number(rest) - 1]?.dcheckid;
    return triggersOfHost(tables, findNamed(tables, 'host', owner) ?? 0).find(
      (id) => tables.trigger.field(id, 'description') === rest,
    );
  }
  if (kind === 'group') return groupNamed(tables, name) ?? groupNamed(tables, name, GroupType.template);
  const [table, field] = [anyTable(tables, kind), nameField(kind)];
  return table.entity.fields[field]!.unique
    ? table.idsWhere(field, name)[0]
    : [...table.all()].find((row) => row[field] === name)?.id;
}

/** The object as the API takes it. A group that does not exist is made. */
export function withIds(transaction: Transaction, kind: Kind, node: Fields): Input {
  return mapReferences(entities[kind], node, (target, given) => {
    const id =
      given === ''
        ? 0
        : (findNamed(transaction.tables, target, String(given)) ??
          (target === 'group' ? ensureGroup(transaction, String(given)) : undefined));
    if (id === undefined)
      throw new InvalidInput(`there is no ${target === 'dcheck' ? 'check' : entities[target].label} ${quote(given)}`);
    return id;
  });
}

/** A row without its defaults and its secrets, as a file would have it. */
export function withNames(tables: Tables, kind: Kind, id: number): Fields {
  const [row, entity] = [tables[kind].get(id) as Input, entities[kind] as Entity];
  const shown = Object.entries(entity.fields).flatMap(([name, { hidden, managed, secret, fallback }]) => {
    const isSecret =
      (secret && disclosable(row[name] as string) === undefined) ||
      (kind === 'globalmacro' && name === 'value' && row.type === MacroType.secret);
    return hidden || managed || isSecret || isDeepStrictEqual(row[name], fallback)
      ? []
      : [
          [
            name,
            name === 'dchecks'
              ? disclosableChecks(row[name] as NetworkCheck[]).map(({ dcheckid: _, ...check }) => check)
              : row[name],
          ],
        ];
  });
  return stringsOf(
    mapReferences(entity, Object.fromEntries(shown), (target, each) =>
      Number(each) === 0 ? '' : nameFor(tables, target, Number(each)),
    ),
  ) as Fields;
}
