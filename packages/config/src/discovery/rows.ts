import { compileJsonPath, type Json, jsonToText } from '@tocsin/formats';
import type { RowMacros } from '@tocsin/macros';
import {
  filterTest,
  type Item,
  NameOperator,
  type OverrideOperation,
  type RowFilter,
  RowOperator,
  type Tag,
} from '@tocsin/model';
import { type GlobalExpressions, patternTest } from '@tocsin/regex';
import { fillDeep } from './filling.ts';

/** What a rule's overrides say of one object. */
export interface Overridden {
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
export interface FoundRow {
  readonly json: Json;
  readonly macros: RowMacros;
  overridesFor(target: number, name: string): Overridden;
}

export interface RuleContext {
  readonly globals: GlobalExpressions;
  /** Expands the user macros of the rule's host. */
  readonly expand: (text: string) => string;
}

/** Throws a `RegexError` or a `DocumentError` if the rule's filter or paths are at fault. */
export function readRows(rule: Item, rows: readonly Json[], around: RuleContext): FoundRow[] {
  const paths = new Map(rule.lld_macro_paths.map(({ lld_macro: macro, path }) => [macro, compileJsonPath(path)]));
  const passes = rowTest(rule.filter, around);
  const overrides = rule.overrides
    .toSorted((a, b) => a.step - b.step)
    .map(({ filter, stop, operations }) => ({
      applies: rowTest(filter, around),
      stop,
      operations: operations.map((each) => ({ ...each, fits: nameTest(each, around) })),
    }));

  return rows.flatMap((json) => {
    const macros: RowMacros = (written) => {
      const query = paths.get(written);
      const value = query ? query(json) : (json as Map<string, Json>).get(written);
      return value === undefined || value === null || (typeof value === 'object' && !query)
        ? undefined
        : jsonToText(value);
    };
    if (!(json instanceof Map) || !passes(macros)) return [];
    const applying = overrides.filter(({ applies }) => applies(macros));
    const operations = applying
      .slice(0, applying.findIndex(({ stop }) => stop === 1) + 1 || undefined)
      .flatMap((each) => each.operations);
    return {
      json,
      macros,
      overridesFor: (target, name) =>
        merged(
          operations.filter((each) => each.operationobject === target && each.fits(name)),
          macros,
        ),
    };
  });
}

function rowTest(filter: RowFilter, { globals, expand }: RuleContext): (row: RowMacros) => boolean {
  return filterTest(
    filter,
    ({ macro }) => macro,
    ({ macro, operator, value }) => {
      if (operator >= RowOperator.exists)
        return (row) => (row(macro) !== undefined) === (operator === RowOperator.exists);
      const matches = patternTest(expand(value), globals);
      return (row) => row(macro) !== undefined && matches(row(macro)!) === (operator === RowOperator.matches);
    },
  );
}

function nameTest({ operator, value }: OverrideOperation, { globals, expand }: RuleContext): (name: string) => boolean {
  const isNegated =
    operator === NameOperator.doesNotEqual ||
    operator === NameOperator.doesNotContain ||
    operator === NameOperator.doesNotMatch;
  const matches =
    operator >= NameOperator.matches
      ? patternTest(expand(value), globals)
      : (name: string) => (operator >= NameOperator.contains ? name.includes(value) : name === value);
  return (name) => matches(name) !== isNegated;
}

function merged(operations: readonly OverrideOperation[], row: RowMacros): Overridden {
  const settings = operations.flatMap((each) => [
    each.opdiscover,
    each.opstatus,
    each.opperiod,
    each.ophistory,
    each.optrends,
    each.opseverity,
    each.opinventory,
  ]);
  return {
    settings: fillDeep(Object.assign({}, ...settings) as Overridden['settings'], row),
    tags: fillDeep(
      operations.flatMap(({ optag }) => optag ?? []),
      row,
    ),
    templates: operations.flatMap(({ optemplate }) => optemplate ?? []).map(({ templateid }) => templateid),
  };
}
