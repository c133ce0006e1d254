import {
  callsIn,
  type ConfigStore,
  findItem,
  type IndexedMacroIds,
  indexedMacroIdsOf,
  isCrossHost,
  MacroMemo,
  scheduleOf,
  templateChainOf,
} from '@tocsin/config';
import { ExpressionError, type ItemQuery, selectsMany } from '@tocsin/expression';
import { expandMacros, findExpressionMacros, omitSecrets, type Resolvers } from '@tocsin/macros';
import { type Item, ItemType, Status, type Trigger } from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import { itemOfHost } from './item-specs.ts';
import {
  type CalculatedItemPlan,
  type ExpressionBindings,
  type FormulaSpec,
  type ItemOfHost,
  NO_ITEM,
  type TriggerPlan,
  type TriggerSpec,
} from './types.ts';

/** Resolves the user macros that the expressions contain. */
export function bindingsOfMacros(texts: readonly string[], { user }: Resolvers): ExpressionBindings {
  const macros: Record<string, string> = {};
  const collect: Resolvers['user'] = (macro, written) => {
    const value = user?.(macro, written);
    if (value !== undefined) macros[written] = value;
    return value;
  };
  // Within a quoted string, the quotes of a macro's context are escaped.
  for (const text of texts)
    for (const form of new Set([text, text.replace(/\\(["\\])/g, '$1')])) expandMacros(form, { user: collect });
  return { macros };
}

/** Resolves user macros for expressions, which may not see secret ones. */
export function nonSecretMacros(config: ConfigStore, hostids: readonly number[]): Resolvers {
  return { user: omitSecrets(config.macros.scope(...hostids)) };
}

const triggerSpecs = new MacroMemo<Trigger, TriggerSpec>((trigger, resolvers) => {
  const { expression, recovery_mode: recoveryMode, recovery_expression: recoveryExpression } = trigger;
  const nameExpressions = findExpressionMacros(trigger.event_name);
  return {
    expression,
    recoveryMode,
    recoveryExpression,
    nameExpressions,
    ...bindingsOfMacros([expression, recoveryExpression, ...nameExpressions], resolvers),
  };
});

const formulaSpecs = new MacroMemo<Item, FormulaSpec>(({ params }, resolvers) => ({
  text: params,
  of: 'formula',
  ...bindingsOfMacros([params], resolvers),
}));

const mayNameGlobals = new WeakMap<ExpressionBindings, boolean>();

/** Adds the global regular expressions to a spec that may name one, as `"@name"`. */
function withGlobals<Spec extends ExpressionBindings>(config: ConfigStore, spec: Spec): Spec {
  return getOrCreate(mayNameGlobals, spec, () => JSON.stringify(spec).includes('"@'))
    ? { ...spec, globals: [...config.globalExpressions] }
    : spec;
}

/** An invalid expression has no calls. Its error is reported when it is compiled. */
function queriesIn(text: string): ItemQuery[] {
  try {
    return callsIn(text).map(({ query }) => query);
  } catch (error) {
    if (error instanceof ExpressionError) return [];
    throw error;
  }
}

/** The item of each call in an expression as it is written, or NO_ITEM if that item does not exist. */
export function itemsOfCalls(config: ConfigStore, text: string, numbered: IndexedMacroIds): ItemOfHost[] {
  return queriesIn(text).map((query) => {
    const itemid = selectsMany(query) ? undefined : findItem(config.tables, query, numbered);
    return itemid === undefined ? NO_ITEM : itemOfHost(config, itemid);
  });
}

export function buildTriggerPlan(
  config: ConfigStore,
  triggerid: number,
  definition: Trigger,
  itemids: readonly number[],
  macros: Resolvers,
): TriggerPlan {
  const spec = withGlobals(config, triggerSpecs.of(definition, macros));
  const plan = { triggerid, spec, itemids, origin: templateChainOf(config.tables.trigger, triggerid).at(-1)! };
  if (spec.nameExpressions.length === 0) return plan;
  const numbered = indexedMacroIdsOf(config.tables, spec.expression, itemids);
  return { ...plan, nameItems: spec.nameExpressions.map((text) => itemsOfCalls(config, text, numbered)) };
}

/** Plans for the enabled calculated items that read only their own host. AdHocEvaluator computes the others. */
export function buildCalculatedItemPlans(
  config: ConfigStore,
  itemids: readonly number[],
  macros: Resolvers,
  settings: Resolvers,
): CalculatedItemPlan[] {
  const { item } = config.tables;
  let byKey: Map<string, number> | undefined;
  return itemids.flatMap((itemid) => {
    const definition = item.definition(itemid);
    if (definition.type !== ItemType.calculated || definition.status !== Status.enabled || isCrossHost(definition))
      return [];
    byKey ??= new Map(itemids.map((id) => [item.field(id, 'key_'), id]));
    const { schedule } = scheduleOf(definition, (text) => expandMacros(text, settings));
    const operands = queriesIn(definition.params).map(({ key }) => byKey!.get(key) ?? 0);
    return { itemid, spec: withGlobals(config, formulaSpecs.of(definition, macros)), schedule, itemids: operands };
  });
}
