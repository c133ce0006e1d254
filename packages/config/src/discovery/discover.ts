import { DocumentError, type Json } from '@tocsin/formats';
import { expandMacros } from '@tocsin/macros';
import { InvalidInput, isRule, ItemKeyError } from '@tocsin/model';
import { RegexError } from '@tocsin/regex';
import { settingsResolvers } from '../collection-plans.ts';
import { TriggerDependencies } from '../trigger-dependencies.ts';
import type { ConfigStore } from '../store.ts';
import { prototypesOf } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { copyNestedHostPrototypes, discoverHost } from './hosts.ts';
import { discoverItems, itemPrototypesUnder } from './items.ts';
import { LldResult, type NestedRuleValue } from './lld-result.ts';
import { discoverMultiHost } from './multi-host.ts';
import { type LldRow, readRows } from './rows.ts';

/** The outcome of one run of an LLD rule. */
export interface LldOutcome {
  /** The objects that could not be created, and why. Empty if there are none. */
  readonly error: string;
  /** The rule itself is invalid, so nothing was changed. */
  readonly hasFailed: boolean;
  /** Running the same rows again would change nothing, however much later, unless the rule's host changes. */
  readonly isFinal: boolean;
  readonly nestedRuleValues: readonly NestedRuleValue[];
}

const MAX_OBJECTS = 500_000;

/**
 * Creates or updates objects from a rule's prototypes and these rows, and handles lost objects. Writes only
 * differences.
 */
export function runLldRule(
  transaction: Transaction,
  config: ConfigStore,
  ruleid: number,
  json: readonly Json[],
): LldOutcome {
  const { tables } = transaction;
  const rule = tables.item.get(ruleid);
  const resolvers = settingsResolvers(config, rule.hostid);
  const expand = (text: string): string => expandMacros(text, resolvers);
  const result = new LldResult(transaction, rule, expand);
  const invalidInput = transaction.attempt(() => {
    try {
      processRows(result, readRows(rule, json, { globals: config.globalExpressions, expand }));
    } catch (error) {
      throw error instanceof RegexError || error instanceof DocumentError || error instanceof ItemKeyError
        ? new InvalidInput(error.message)
        : error;
    }
  });
  if (invalidInput)
    return {
      error: `The rule cannot be applied: ${invalidInput.message}.`,
      hasFailed: true,
      isFinal: false,
      nestedRuleValues: [],
    };
  const hasHostPrototypes = tables.hostprototype.idsWhere('ruleid', ruleid).length > 0;
  return {
    error: result.errorText,
    nestedRuleValues: result.nestedRuleValues,
    hasFailed: false,
    isFinal: !result.hasLost && !hasHostPrototypes && result.nestedRuleValues.length === 0,
  };
}

function processRows(result: LldResult, rows: readonly LldRow[]): void {
  const { tables } = result.transaction;
  const ruleid = result.rule.id;
  const items = itemPrototypesUnder(tables, ruleid);
  const rules = [ruleid, ...items.filter((id) => isRule(tables.item.definition(id)))];
  const triggers = rules.flatMap((id) => prototypesOf(tables, 'trigger', id));
  const graphs = rules.flatMap((id) => prototypesOf(tables, 'graph', id));
  const hosts = tables.hostprototype.idsWhere('ruleid', ruleid);
  if (rows.length * (items.length + triggers.length + graphs.length + hosts.length) > MAX_OBJECTS)
    throw new InvalidInput(`it would create over ${MAX_OBJECTS} objects`);

  const dependencies = new TriggerDependencies(tables);
  for (const row of rows) {
    const discoveredIds = discoverItems(result, items, row);
    discoverMultiHost(result, 'trigger', triggers, row, discoveredIds, dependencies);
    discoverMultiHost(result, 'graph', graphs, row, discoveredIds, dependencies);
    copyNestedHostPrototypes(result, discoveredIds, row);
    for (const prototypeid of hosts) discoverHost(result, prototypeid, row);
  }
  result.handleLost('host', hosts);
  result.handleLost('graph', graphs);
  result.handleLost('trigger', triggers);
  result.handleLost('item', items);
}
