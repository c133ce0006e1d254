import { printJson } from '@tocsin/formats';
import {
  Discover,
  Flag,
  isPrototype,
  isRule,
  isScheduled,
  itemKeyError,
  ItemType,
  OverrideTarget,
  truncate,
} from '@tocsin/model';
import type { Pausable } from '@tocsin/runtime';
import { getOrCreate } from '@tocsin/utils';
import { itemKeys } from '../editing/item-keys.ts';
import type { Tables } from '../tables.ts';
import { expandedFields, expandKey } from './lld-macros.ts';
import { type LldResult, MAX_NAME_LENGTH, normalizeTags } from './lld-result.ts';
import { topologicalSort } from '../topological-sort.ts';
import { type LldRow, NO_OVERRIDE_TARGET } from './rows.ts';

/** For one row, the id of the object created from each prototype. */
export type DiscoveredIds = Map<number, number>;

const MAX_KEY_LENGTH = 2048;

/** The item prototypes of a rule and its nested rules. Each comes after its rule and its master item. */
export function itemPrototypesUnder({ item }: Tables, ruleid: number): number[] {
  const prototypeids = new Set(item.idsWhere('ruleid', ruleid));
  for (const id of prototypeids) for (const inner of item.idsWhere('ruleid', id)) prototypeids.add(inner);
  return topologicalSort([...prototypeids], (id) => [item.field(id, 'ruleid'), item.field(id, 'master_itemid')]);
}

/**
 * Maps a prototype's id to the item created for this row, or to undefined if there is none. Other ids map to
 * themselves.
 */
export function resolveItemId({ item }: Tables, discoveredIds: DiscoveredIds, id: number): number | undefined {
  return discoveredIds.get(id) ?? (id !== 0 && isPrototype(item.definition(id)) ? undefined : id);
}

/** Creates or updates the items of one row. */
export function* discoverItems(
  result: LldResult,
  prototypeids: readonly number[],
  row: LldRow,
): Pausable<DiscoveredIds> {
  const { transaction, rule } = result;
  const { tables } = transaction;
  const discoveredIds: DiscoveredIds = new Map();
  for (const prototypeid of prototypeids) {
    yield;
    const prototype = tables.item.definition(prototypeid);
    const expanded = expandedFields(tables, 'item', prototypeid, row.macros);
    const key = expanded.key_ ?? prototype.key_;
    const name = truncate(expanded.name?.trim() ?? prototype.name, MAX_NAME_LENGTH);
    // A prototype of a nested rule stays a prototype, under the rule that this row has created.
    const isDirect = tables.item.field(prototypeid, 'ruleid') === rule.id;
    const ruleid = isDirect ? 0 : discoveredIds.get(tables.item.field(prototypeid, 'ruleid'));
    const master = resolveItemId(tables, discoveredIds, tables.item.field(prototypeid, 'master_itemid'));
    const target = isRule(prototype) ? OverrideTarget.rule : OverrideTarget.item;
    const { settings, tags } = yield* row.overridesFor(isDirect ? target : NO_OVERRIDE_TARGET, name);
    const {
      discover = isDirect ? prototype.discover : Discover.yes,
      status = prototype.status,
      delay,
      history,
      trends,
    } = settings;
    if (discover === Discover.no || ruleid === undefined || master === undefined) continue;

    const existingId = itemKeys(transaction).find(rule.hostid, key);
    const isKeyAvailable =
      existingId === undefined ||
      (tables.item.field(existingId, 'prototypeid') === prototypeid && !result.seen('item').has(existingId));
    const error = keyError(key, isKeyAvailable);
    if (error) {
      result.addError('item', key, error);
      continue;
    }
    const id = result.upsert('item', existingId ?? findByFormerKey(result, prototypeid, row), {
      ...expanded,
      ...(expanded.name !== undefined && { name }),
      ...((expanded.tags ?? tags[0]) && { tags: normalizeTags([...(expanded.tags ?? prototype.tags), ...tags]) }),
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
    itemKeys(transaction).add(rule.hostid, key, id);
    discoveredIds.set(prototypeid, id);
    if (isDirect && prototype.type === ItemType.nested)
      result.progress.nestedRuleValues.push({ itemid: id, value: printJson(row.json) });
  }
  return discoveredIds;
}

function keyError(key: string, isKeyAvailable: boolean): string | undefined {
  if (key.length > MAX_KEY_LENGTH) return 'its key is too long';
  return isKeyAvailable ? itemKeyError(key) : 'another item has this key';
}

const createFormerKeysCache = (): Map<number, string[]> => new Map();

/** Finds the item that this row created before the prototype's key was edited. */
function findByFormerKey({ transaction, rule }: LldResult, prototypeid: number, row: LldRow): number | undefined {
  const { item } = transaction.tables;
  const formerKeys = getOrCreate(transaction.memo(createFormerKeysCache), prototypeid, () => [
    ...new Set(
      item
        .idsWhere('prototypeid', prototypeid)
        .flatMap((id) => (item.stored(id)!.formerKey as string | undefined) ?? []),
    ),
  ]);
  return formerKeys
    .flatMap((key) => itemKeys(transaction).find(rule.hostid, expandKey(key, row.macros)) ?? [])
    .find((id) => item.field(id, 'prototypeid') === prototypeid && item.stored(id)!.formerKey);
}
