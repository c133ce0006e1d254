import { compileJsonPath, type Json, jsonToText } from '@tocsin/formats';
import type { LldMacroLookup } from '@tocsin/macros';
import {
  filterTest,
  type Item,
  NameOperator,
  type OverrideOperation,
  type RowFilter,
  RowOperator,
  type Tag,
} from '@tocsin/model';
import { compilePattern, type GlobalExpressions } from '@tocsin/regex';
import { expandDeep } from './lld-macros.ts';

/** The settings that a rule's overrides give one object. */
export interface OverrideResult {
  readonly settings: {
    discover?: number;
    status?: number;
    delay?: string;
    history?: string;
    trends?: string;
    severity?: number;
    inventory_mode?: number;
  };
  readonly tags: readonly Tag[];
  readonly templates: readonly number[];
}

/** One row that has passed its rule's filter. */
export interface LldRow {
  readonly json: Json;
  readonly macros: LldMacroLookup;
  overridesFor(target: number, name: string): OverrideResult;
}

/** Matches no override. Overrides do not apply to the prototypes of nested rules. */
export const NO_OVERRIDE_TARGET = -1;

interface RuleContext {
  readonly globals: GlobalExpressions;
  /** Expands the user macros of the rule's host. */
  readonly expand: (text: string) => string;
}

/** Filters a rule's rows. Throws a `RegexError` or `DocumentError` if the rule's filter or macro paths are invalid. */
export function readRows(rule: Item, rows: readonly Json[], context: RuleContext): LldRow[] {
  const paths = new Map(rule.lld_macro_paths.map(({ lld_macro: macro, path }) => [macro, compileJsonPath(path)]));
  const passes = compileRowFilter(rule.filter, context);
  const overrides = rule.overrides
    .toSorted((a, b) => a.step - b.step)
    .map(({ filter, stop, operations }) => ({
      applies: compileRowFilter(filter, context),
      stop,
      operations: operations.map((operation) => ({
        ...operation,
        matchesName: compileNameCondition(operation, context),
      })),
    }));

  return rows.flatMap((json) => {
    const macros: LldMacroLookup = (written) => {
      const query = paths.get(written);
      const value = query ? query(json) : (json as Map<string, Json>).get(written);
      return value === undefined || value === null || (typeof value === 'object' && !query)
        ? undefined
        : jsonToText(value);
    };
    if (!(json instanceof Map) || !passes(macros)) return [];
    const applying = overrides.filter(({ applies }) => applies(macros));
    const stopIndex = applying.findIndex(({ stop }) => stop === 1);
    const operations = (stopIndex === -1 ? applying : applying.slice(0, stopIndex + 1)).flatMap(
      (override) => override.operations,
    );
    return {
      json,
      macros,
      overridesFor: (target, name) =>
        mergeOperations(
          operations.filter((operation) => operation.operationobject === target && operation.matchesName(name)),
          macros,
        ),
    };
  });
}

function compileRowFilter(filter: RowFilter, { globals, expand }: RuleContext): (row: LldMacroLookup) => boolean {
  return filterTest(
    filter,
    ({ macro }) => macro,
    ({ macro, operator, value }) => {
      if (operator >= RowOperator.exists)
        return (row) => (row(macro) !== undefined) === (operator === RowOperator.exists);
      const matches = compilePattern(expand(value), globals);
      return (row) => row(macro) !== undefined && matches(row(macro)!) === (operator === RowOperator.matches);
    },
  );
}

function compileNameCondition(
  { operator, value }: OverrideOperation,
  { globals, expand }: RuleContext,
): (name: string) => boolean {
  const isNegated =
    operator === NameOperator.doesNotEqual ||
    operator === NameOperator.doesNotContain ||
    operator === NameOperator.doesNotMatch;
  const matches =
    operator >= NameOperator.matches
      ? compilePattern(expand(value), globals)
      : (name: string) => (operator >= NameOperator.contains ? name.includes(value) : name === value);
  return (name) => matches(name) !== isNegated;
}

function mergeOperations(operations: readonly OverrideOperation[], row: LldMacroLookup): OverrideResult {
  const settings = operations.flatMap((operation) => [
    operation.opdiscover,
    operation.opstatus,
    operation.opperiod,
    operation.ophistory,
    operation.optrends,
    operation.opseverity,
    operation.opinventory,
  ]);
  return {
    settings: expandDeep(Object.assign({}, ...settings) as OverrideResult['settings'], row),
    tags: expandDeep(
      operations.flatMap(({ optag }) => optag ?? []),
      row,
    ),
    templates: operations.flatMap(({ optemplate }) => optemplate ?? []).map(({ templateid }) => templateid),
  };
}
