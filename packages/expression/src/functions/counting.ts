import { type Value, ValueType } from '@tocsin/model';
import { EvaluationError, type Operand, toText, Unknown } from '../operand.ts';
import { NEWEST, type Period } from '../period.ts';
import type { Selection } from '../scope.ts';
import { countMatches, type Matcher } from '../summaries/prefix-counts.ts';
import { ANY_TYPE, history, list, type Overloads, overPeriod, valuesOf } from './declaration.ts';
import { matchers, matchOperator } from './matching.ts';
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

/** A list does not carry its items' value types, so the type is inferred from the value and the pattern. */
function inferValueType(value: Value, patternText: string): ValueType {
  if (typeof value === 'string') return ValueType.text;
  return /^\d+$/.test(String(value)) && !/^-|^\d*\.\d+$/.test(patternText) ? ValueType.unsigned : ValueType.float;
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
      (values, others, globals) => {
        const [name, patternText] = others.map(toText);
        const operator = name === undefined ? name : matchOperator.read(name);
        if (name !== undefined && !operator)
          return new EvaluationError(`the operator of count() must be ${matchOperator.expects}`);
        const matcherFor = matchers(operator, patternText, globals);
        let matchCount = 0;
        for (const value of values) {
          const matches = matcherFor(inferValueType(value, patternText ?? ''));
          if (matches instanceof Unknown) return matches;
          matchCount += Number(matches?.(value) ?? true);
        }
        return matchCount;
      },
    ),
  },
  countunique: matchingFunction(
    'The number of distinct values in the period, or of those that match the pattern.',
    period,
    (selection, matches = () => true) => [...new Set(valuesOf(selection))].filter(matches).length,
  ),
  find: matchingFunction(
    '1 if any value in the period matches the pattern, otherwise 0. Without a period, only the newest value is tested.',
    optional(period),
    (selection, matches) => Number(count(selection, matches) > 0),
  ),
};
