import { type Value, ValueType } from '@tocsin/model';
import { EvaluationError, type Operand, toText, Unknown } from '../operand.ts';
import { NEWEST, type Period } from '../period.ts';
import type { Selection } from '../scope.ts';
import { countMatches, type Matcher } from '../summaries/prefix-counts.ts';
import { ANY_TYPE, type Forms, history, list, over, valuesOf } from './declaration.ts';
import { matchers, matchOperator } from './matching.ts';
import { optional, type Parameter, pattern, period } from './parameters.ts';

function matching(
  about: string,
  span: Parameter<Period | undefined>,
  reduce: (selection: Selection, matches: Matcher | undefined) => Operand,
): Forms {
  return history({
    about,
    parameters: [span, optional(matchOperator), optional(pattern)],
    valueTypes: ANY_TYPE,
    compile([given = NEWEST, operator, wanted], globals) {
      const matcherFor = matchers(operator, wanted, globals);
      return over(given, 0, (selection, valueType) => {
        const matches = matcherFor(valueType);
        return matches instanceof Unknown ? matches : reduce(selection, matches);
      });
    },
  });
}

function count(selection: Selection, matches: Matcher | undefined): number {
  return matches ? countMatches(selection, matches) : selection.end - selection.start;
}

/** A list does not say what types its items have, so each value counts as the narrowest that suits it and the pattern. */
function typeOf(value: Value, wanted: string): ValueType {
  if (typeof value === 'string') return ValueType.text;
  return /^\d+$/.test(String(value)) && !/^-|^\d*\.\d+$/.test(wanted) ? ValueType.unsigned : ValueType.float;
}

export const COUNTING = {
  count: {
    ...matching(
      'How many values match. The operator is `eq` for numbers and `like` for text, unless given.',
      period,
      count,
    ),
    ...list('list, <operator>, <pattern>', 'How many values of the list match.', (values, others, globals) => {
      const [name, wanted] = others.map(toText);
      const operator = name === undefined ? name : matchOperator.read(name);
      if (name !== undefined && !operator)
        return new EvaluationError(`the operator of count() must be ${matchOperator.expects}`);
      const matcherFor = matchers(operator, wanted, globals);
      let found = 0;
      for (const value of values) {
        const matches = matcherFor(typeOf(value, wanted ?? ''));
        if (matches instanceof Unknown) return matches;
        found += Number(matches?.(value) ?? true);
      }
      return found;
    }),
  },
  countunique: matching(
    'How many different values match.',
    period,
    (selection, matches = () => true) => [...new Set(valuesOf(selection))].filter(matches).length,
  ),
  find: matching('1 if a value matches. Without a period, the newest.', optional(period), (selection, matches) =>
    Number(count(selection, matches) > 0),
  ),
};
