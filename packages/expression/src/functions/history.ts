import { type Value, type ValueType } from '@tocsin/model';
import { finite, type Operand, Unknown } from '../operand.ts';
import { NEWEST } from '../period.ts';
import { ANY_TYPE, historyFunction, over } from './declaration.ts';
import { type Matcher, matcher, matchOperator } from './matching.ts';
import { nthValue, optional, pattern, period, seconds, word } from './parameters.ts';

/** For text, 1 if it changed and else 0. */
function difference(newer: Value, older: Value): Operand {
  if (typeof newer === 'string') return Number(newer !== older);
  if (typeof newer === 'number' && typeof older === 'number') return finite(newer - older);
  return Number(BigInt(newer) - BigInt(older));
}

export const HISTORY = {
  change: historyFunction({
    parameters: [],
    valueTypes: ANY_TYPE,
    compile: () =>
      over({ seconds: 0, count: 2 }, 2, ({ series, start }) =>
        difference(series.valueAt(start + 1), series.valueAt(start)),
      ),
  }),

  count: historyFunction({
    parameters: [period, matchOperator, optional(pattern)],
    valueTypes: ANY_TYPE,
    compile(span, operator, wanted) {
      if (operator === undefined && !wanted) return over(span, 0, ({ start, end }) => end - start);
      const matchers: Partial<Record<ValueType, Matcher | Unknown>> = {};
      return over(span, 0, ({ series, start, end }, valueType) => {
        const matches = (matchers[valueType] ??= matcher(valueType, operator, wanted));
        if (matches instanceof Unknown) return matches;
        let count = 0;
        for (let index = start; index < end; index++) if (matches(series.valueAt(index))) count++;
        return count;
      });
    },
  }),

  last: historyFunction({
    parameters: [optional(nthValue)],
    valueTypes: ANY_TYPE,
    compile: (nth = NEWEST) => over(nth, nth.count, ({ series, start }) => series.valueAt(start)),
  }),

  nodata: historyFunction({
    parameters: [seconds, word('mode', ['strict'])],
    valueTypes: ANY_TYPE,
    isTimed: true,
    worksWhenUnsupported: true,
    compile: (span, mode) => (scope, slot) => scope.silentFor(slot, span, mode === 'strict'),
  }),
};
