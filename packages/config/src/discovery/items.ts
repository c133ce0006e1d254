import { printJson } from '@tocsin/formats';
import {
  Discover,
  Flag,
  isPrototype,
  isRule,
  isScheduled,
  itemKeyFault,
  ItemType,
  OverrideTarget,
  truncate,
} from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import { itemKeys } from '../editing/item-keys.ts';
import type { Tables } from '../tables.ts';
import { filledFields, fillKey } from './filling.ts';
import { type LldResult, tidyTags } from './lld-result.ts';
import { inOrderOfNeed } from './order.ts';
import type { FoundRow } from './rows.ts';

/** For one row, what each prototype has made. */
export type Made = Map<number, number>;

const MAX_KEY_LENGTH = 2048;

/** Those of a rule and of the rules nested in it, each after the rule and the master that it needs. */
export function itemPrototypesUnder({ item }: Tables, ruleid: number): number[] {
  const all = new Set(item.idsWhere('ruleid', ruleid));
  for (const id of all) for (const inner of item.idsWhere('ruleid', id)) all.add(inner);
  return inOrderOfNeed([...all], (id) => [item.field(id, 'ruleid'), item.field(id, 'master_itemid')]);
}

/** Undefined if the id is that of a prototype which has made nothing of this row. */
export function counterpart({ item }: Tables, made: Made, id: number): number | undefined {
  return made.get(id) ?? (id !== 0 && isPrototype(item.definition(id)) ? undefined : id);
}

export function makeItems(harvest: LldResult, prototypeids: readonly number[], row: FoundRow): Made {
  const { transaction, rule } = harvest;
  const { tables } = transaction;
  const made: Made = new Map();
  for (const prototypeid of prototypeids) {
    const prototype = tables.item.definition(prototypeid);
    const filled = filledFields(tables, 'item', prototypeid, row.macros);
    const [key, name] = [filled.key_ ?? prototype.key_, truncate(filled.name?.trim() ?? prototype.name, 255)];
    // What belongs to a nested rule stays a prototype, of the rule that this row has made.
    const isDirect = tables.item.field(prototypeid, 'ruleid') === rule.id;
    const ruleid = isDirect ? 0 : made.get(tables.item.field(prototypeid, 'ruleid'));
    const master = counterpart(tables, made, tables.item.field(prototypeid, 'master_itemid'));
    const { settings, tags } = row.overridesFor(
      isDirect ? (isRule(prototype) ? OverrideTarget.rule : OverrideTarget.item) : -1,
      name,
    );
    const {
      discover = isDirect ? prototype.discover : Discover.yes,
      status = prototype.status,
      delay,
      history,
      trends,
    } = settings;
    if (discover === Discover.no || ruleid === undefined || master === undefined) continue;

    const holder = itemKeys(transaction).find(rule.hostid, key);
    const isOurs =
      holder === undefined ||
      (tables.item.field(holder, 'prototypeid') === prototypeid && !harvest.seen('item').has(holder));
    const fault =
      key.length > MAX_KEY_LENGTH ? 'its key is too long' : isOurs ? itemKeyFault(key) : 'another item has this key';
    if (fault) {
      harvest.note('item', key, fault);
      continue;
    }
    const id = harvest.keep('item', holder ?? formerly(harvest, prototypeid, row), {
      ...filled,
      ...(filled.name !== undefined && { name }),
      ...((filled.tags ?? tags[0]) && { tags: tidyTags([...(filled.tags ?? prototype.tags), ...tags]) }),
      ...(delay !== undefined && isScheduled(prototype.type) && { delay }),
      ...(history !== undefined && { history }),
      ...(trends !== undefined && { trends }),
      hostid: rule.hostid,
      prototypeid,
      ruleid,
      master_itemid: master,
      flags: (isDirect ? prototype.flags & ~Flag.prototype : prototype.flags) | Flag.discovered,
      status,
    });
    itemKeys(transaction).note(rule.hostid, key, id);
    made.set(prototypeid, id);
    if (isDirect && prototype.type === ItemType.nested) harvest.feeds.push({ itemid: id, value: printJson(row.json) });
  }
  return made;
}

const formerKeysOf = (): Map<number, string[]> => new Map();

/** The item that this row made before the prototype's key was edited. */
function formerly({ transaction, rule }: LldResult, prototypeid: number, row: FoundRow): number | undefined {
  const { item } = transaction.tables;
  const formerKeys = ensure(transaction.memo(formerKeysOf), prototypeid, () => [
    ...new Set(
      item
        .idsWhere('prototypeid', prototypeid)
        .flatMap((id) => (item.stored(id)!.formerKey as string | undefined) ?? []),
    ),
  ]);
  return formerKeys
    .flatMap((key) => itemKeys(transaction).find(rule.hostid, fillKey(key, row.macros)) ?? [])
    .find((id) => item.field(id, 'prototypeid') === prototypeid && item.stored(id)!.formerKey);
}
