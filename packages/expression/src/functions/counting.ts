import { type Value, ValueType } from '@tocsin/model';
import type { GlobalExpressions } from '@tocsin/regex';
import { getOrCreate, sum } from '@tocsin/utils';
import { EvaluationError, type Operand, toText, Unknown } from '../operand.ts';
import { NEWEST, type Period } from '../period.ts';
import type { Selection } from '../scope.ts';
import { countMatches, type Matcher } from '../summaries/prefix-counts.ts';
import { ANY_TYPE, history, list, type Overloads, overPeriod, valuesOf } from './declaration.ts';
import { matchers, type MatchOperator, matchOperator } from './matching.ts';
import { optional, type Parameter, pattern, period } from './parameters.ts';

function matchingFunction(
  about: string,
  periodParameter: Parameter<Period | undefined>,
  reduce: (selection: Selection, matches: Matcher | undefined) => Operand,
): Overloads {
  return history({
    about,
    parameters: [periodParameter, optional(matchOperator), optional(pattern)],
    valueTypes: ANY_TYPE,
    compile([range = NEWEST, operator, patternText], globals) {
      const matcherFor = matchers(operator, patternText, globals);
      return overPeriod(range, 0, (selection, valueType) => {
        const matches = matcherFor(valueType);
        return matches instanceof Unknown ? matches : reduce(selection, matches);
      });
    },
  });
}

function count(selection: Selection, matches: Matcher | undefined): number {
  return matches ? countMatches(selection, matches) : selection.end - selection.start;
}

/** As in Zabbix, the same line from two sources of a log counts twice. */
function countUnique(selection: Selection, matches: Matcher = () => true): number {
  const { series, start } = selection;
  const valuesBySource = new Map<string | undefined, Set<Value>>();
  valuesOf(selection).forEach((value, index) => {
    getOrCreate(valuesBySource, series.logAt(start + index)?.source || undefined, () => new Set()).add(value);
  });
  return sum([...valuesBySource.values()], (values) => [...values].filter(matches).length);
}

/** The type as which a value of a list is matched. An unsigned value of the list is a bigint. */
function typeInList(value: Value, operator: MatchOperator | undefined, patternText: string): ValueType {
  if (typeof value === 'string') return ValueType.text;
  if (operator === 'bitand') return /^\d+$/.test(String(value)) ? ValueType.unsigned : ValueType.float;
  const isIntegerPattern = !/^-|^\d*\.\d+$/.test(patternText) || operator?.endsWith('regexp');
  return typeof value === 'bigint' && isIntegerPattern ? ValueType.unsigned : ValueType.float;
}

function countInList(values: readonly Value[], others: readonly Value[], globals: GlobalExpressions): Operand {
  const [name, patternText] = others.map(toText);
  const operator = name === undefined ? name : matchOperator.read(name);
  if (name !== undefined && !operator)
    return new EvaluationError(`the operator of count() must be ${matchOperator.expects}`);
  const matcherFor = matchers(operator, patternText, globals);
  const isMixed = values.some((value) => typeof value !== typeof values[0]);
  let matchCount = 0;
  for (const value of values) {
    let type = typeInList(value, operator, patternText ?? '');
    // Zabbix matches a list of several types as text. Here numbers stay numbers wherever the pattern allows.
    const asText = isMixed && matcherFor(type) instanceof Unknown;
    if (asText) type = ValueType.text;
    const matches = matcherFor(type);
    if (matches instanceof Unknown) return matches;
    const operand = type === ValueType.float ? Number(value) : value;
    matchCount += Number(matches?.(asText ? toText(value) : operand) ?? true);
  }
  return matchCount;
}

export const COUNTING = {
  count: {
    ...matchingFunction(
      'The number of values in the period, or of those that match the pattern. The default operator is `eq` for numbers and `like` for strings.',
      period,
      count,
    ),
    ...list(
      'list, <operator>, <pattern>',
      'The number of values that a foreach function returns, or of those that match the operator and the pattern.',
      countInList,
    ),
  },
  countunique: matchingFunction(
    'The number of distinct values in the period, or of those that match the pattern.',
    period,
    countUnique,
  ),
  find: matchingFunction(
    '1 if any value in the period matches the pattern, otherwise 0. Without a period, only the newest value is tested.',
    optional(period),
    (selection, matches) => Number(count(selection, matches) > 0),
  ),
};
