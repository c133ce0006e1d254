import { DocumentError, type Json } from '@tocsin/formats';
import { expandMacros } from '@tocsin/macros';
import {
  formatValue,
  InvalidInput,
  INVENTORY_FIELDS,
  InventoryMode,
  isNumeric,
  isRule,
  ItemKeyError,
} from '@tocsin/model';
import { RegexError } from '@tocsin/regex';
import { settingsResolvers } from '../collection-plans.ts';
import { Dependencies } from '../dependencies.ts';
import type { ConfigStore } from '../store.ts';
import { prototypesOf } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { makeHost, passHostPrototypes } from './hosts.ts';
import { itemPrototypesUnder, makeItems } from './items.ts';
import { LldResult } from './lld-result.ts';
import { makeSpanning } from './multi-host.ts';
import { type FoundRow, readRows } from './rows.ts';

export interface RuleOutcome {
  /** The rows that could not be used, and why. */
  readonly notes: string;
  /** The rule itself is at fault, so nothing was done. */
  readonly hasFailed: boolean;
  /** The same rows again would do nothing, however much later, unless the rule's host changes. */
  readonly isFinal: boolean;
  readonly feeds: LldResult['feeds'];
}

const MAX_OBJECTS = 500_000;

/** Makes what a rule's prototypes say of these rows, and retires what they no longer do. It writes only what differs. */
export function runRule(
  transaction: Transaction,
  config: ConfigStore,
  ruleid: number,
  json: readonly Json[],
): RuleOutcome {
  const { tables } = transaction;
  const rule = tables.item.get(ruleid);
  const resolvers = settingsResolvers(config, rule.hostid);
  const expand = (text: string): string => expandMacros(text, resolvers);
  const harvest = new LldResult(transaction, rule, expand);
  const refusal = transaction.attempt(() => {
    try {
      reap(harvest, readRows(rule, json, { globals: config.globalExpressions, expand }));
    } catch (error) {
      throw error instanceof RegexError || error instanceof DocumentError || error instanceof ItemKeyError
        ? new InvalidInput(error.message)
        : error;
    }
  });
  if (refusal)
    return { notes: `The rule cannot be applied: ${refusal.message}.`, hasFailed: true, isFinal: false, feeds: [] };
  const { notes, feeds, hasLost } = harvest;
  const makesHosts = tables.hostprototype.idsWhere('ruleid', ruleid).length > 0;
  return { notes, feeds, hasFailed: false, isFinal: !hasLost && !makesHosts && feeds.length === 0 };
}

function reap(harvest: LldResult, rows: readonly FoundRow[]): void {
  const { tables } = harvest.transaction;
  const ruleid = harvest.rule.id;
  const items = itemPrototypesUnder(tables, ruleid);
  const rules = [ruleid, ...items.filter((id) => isRule(tables.item.definition(id)))];
  const [triggers, graphs] = (['trigger', 'graph'] as const).map((kind) =>
    rules.flatMap((id) => prototypesOf(tables, kind, id)),
  ) as [number[], number[]];
  const hosts = tables.hostprototype.idsWhere('ruleid', ruleid);
  if (rows.length * (items.length + triggers.length + graphs.length + hosts.length) > MAX_OBJECTS)
    throw new InvalidInput(`it would make over ${MAX_OBJECTS} objects`);

  const dependencies = new Dependencies(tables);
  for (const row of rows) {
    const made = makeItems(harvest, items, row);
    makeSpanning(harvest, 'trigger', triggers, row, made, dependencies);
    makeSpanning(harvest, 'graph', graphs, row, made, dependencies);
    passHostPrototypes(harvest, made, row);
    for (const prototypeid of hosts) makeHost(harvest, prototypeid, row);
  }
  harvest.retire('host', hosts);
  harvest.retire('graph', graphs);
  harvest.retire('trigger', triggers);
  harvest.retire('item', items);
}

/** Puts the value of an item into the inventory field that it is linked to. */
export function fillInventory(transaction: Transaction, itemid: number, value: string): void {
  const item = transaction.tables.item.get(itemid);
  const { inventory, inventory_mode: mode } = transaction.tables.host.get(item.hostid);
  const field = INVENTORY_FIELDS[item.inventory_link - 1];
  const shown = isNumeric(item.value_type) ? formatValue(Number(value), item.units) : value;
  if (field && mode === InventoryMode.automatic)
    transaction.update('host', item.hostid, { inventory: { ...inventory, [field]: shown } });
}
