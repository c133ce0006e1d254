import { isNumeric, type Value } from '@tocsin/model';
import { finite, nearlyEqual, type Operand, Unknown } from '../operand.ts';
import { NEWEST } from '../period.ts';
import type { Selection } from '../scope.ts';
import { ANY_TYPE, type Forms, history, NUMERIC, over, valuesOf } from './declaration.ts';
import { nthValue, optional, percentage, period, seconds, timePeriod, word } from './parameters.ts';

/** For text, 1 if it changed and else 0. */
function difference(newer: Value, older: Value): number {
  if (typeof newer === 'string') return Number(newer !== older);
  if (typeof newer === 'number' && typeof older === 'number') return newer - older;
  return Number(BigInt(newer) - BigInt(older));
}

/** From each value to the next: 1 for a rise or any change of text, -1 for a fall, and else 0. */
function moves({ series, start, end }: Selection): number[] {
  return Array.from({ length: end - start - 1 }, (_, index) => {
    const step = difference(series.valueAt(start + index + 1), series.valueAt(start + index));
    return nearlyEqual(step, 0) ? 0 : Math.sign(step);
  });
}

function monotonic(about: string, direction: number): Forms {
  return history({
    about,
    parameters: [period, optional(word('mode', ['weak', 'strict']))],
    valueTypes: NUMERIC,
    compile: ([span, mode]) =>
      over(span, 1, (selection) =>
        Number(moves(selection).every((move) => move === direction || (move === 0 && mode !== 'strict'))),
      ),
  });
}

/**
 * As Prometheus has it: a fall is a reset, and the rise is extended to an end of the period that is about a
 * sample away, but never to before the counter was zero.
 */
export function counterRate({ series, start, end }: Selection, till: number, length: number): Operand {
  if (end - start < 2) return new Unknown('a rate needs two values');
  let rise = 0;
  for (let index = start + 1; index < end; index++) {
    const step = difference(series.valueAt(index), series.valueAt(index - 1));
    rise += step < 0 ? series.numberAt(index) : step;
  }
  const [first, sampled] = [series.numberAt(start), series.timeAt(end - 1) - series.timeAt(start)];
  const spacing = sampled / (end - start - 1);
  const sinceZero = rise > 0 && first >= 0 ? (sampled * first) / rise : Infinity;
  const gaps = [Math.min(sinceZero, series.timeAt(start) - (till - length)), till - series.timeAt(end - 1)];
  const covered = gaps.reduce((total, gap) => total + (gap < 1.1 * spacing ? gap : spacing / 2), sampled);
  return finite((rise * covered) / sampled / length);
}

export const HISTORY = {
  change: history({
    about: 'The newest value less the one before. For text, 1 if they differ.',
    parameters: [],
    valueTypes: ANY_TYPE,
    compile: () =>
      over({ seconds: 0, count: 2 }, 2, ({ series, start }) =>
        finite(difference(series.valueAt(start + 1), series.valueAt(start))),
      ),
  }),
  changecount: history({
    about: 'How often a value differs from the one before, or is higher or lower.',
    parameters: [period, optional(word('mode', ['all', 'inc', 'dec']))],
    valueTypes: ANY_TYPE,
    compile: ([span, mode = 'all']) =>
      over(span, 2, (selection, valueType) => {
        const unwanted = isNumeric(valueType) ? { all: 0, inc: -1, dec: 1 }[mode] : 0;
        return moves(selection).filter((move) => move !== 0 && move !== unwanted).length;
      }),
  }),
  first: history({
    about: 'The oldest value.',
    parameters: [timePeriod],
    valueTypes: ANY_TYPE,
    compile: ([span]) => over(span, 1, ({ series, start }) => series.valueAt(start)),
  }),
  fuzzytime: history({
    about: 'Whether the newest value, a Unix time, is at most so far from now.',
    parameters: [seconds],
    valueTypes: NUMERIC,
    compile: ([most]) =>
      over(NEWEST, 1, ({ series, start }, _, { clock }) => Number(Math.abs(series.numberAt(start) - clock) <= most)),
  }),
  last: history({
    about: 'The newest value, or the Nth newest.',
    parameters: [optional(nthValue)],
    valueTypes: ANY_TYPE,
    compile: ([nth = NEWEST]) => over(nth, nth.count, ({ series, start }) => series.valueAt(start)),
  }),
  monodec: monotonic('Whether the values never rise, or if strict always fall.', -1),
  monoinc: monotonic('Whether the values never fall, or if strict always rise.', 1),
  nodata: history({
    about: "Whether there was no value for so long. Unless strict, it waits for a proxy's backlog.",
    parameters: [seconds, optional(word('mode', ['strict']))],
    valueTypes: ANY_TYPE,
    isTimed: true,
    worksWhenUnsupported: true,
    compile:
      ([span, mode]) =>
      (scope, slot) =>
        scope.silentFor(slot, span, mode === 'strict'),
  }),
  percentile: history({
    about: 'The smallest value that so many per cent of the values do not exceed.',
    parameters: [period, percentage],
    valueTypes: NUMERIC,
    compile: ([span, share]) =>
      over(span, 1, (selection) => {
        const sorted = valuesOf(selection).sort((a, b) => (a < b ? -1 : Number(a > b)));
        return sorted[Math.max(0, Math.ceil((sorted.length * share) / 100) - 1)]!;
      }),
  }),
  rate: history({
    about: 'The rise a second of a counter, allowing for resets.',
    parameters: [timePeriod],
    valueTypes: NUMERIC,
    compile: ([span]) =>
      over(span, 2, (selection, _, { clock, ns }) =>
        counterRate(selection, (span.shift?.(clock) ?? clock) + ns / 1e9, span.seconds),
      ),
  }),
};
