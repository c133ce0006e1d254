import type { Timestamp } from '@tocsin/model';
import { type Curve, type Fit, fitCurve, FITS, isAlwaysPositive } from '../maths/curves.ts';
import { EvaluationError } from '../operand.ts';
import type { Selection } from '../scope.ts';
import { numbersOf } from '../summaries/sums.ts';
import { history, NUMERIC, overPeriod } from './declaration.ts';
import { number, optional, period, word } from './parameters.ts';

/** What both functions return if no curve fits. */
const FAILED = -1;
const NEVER = Number.MAX_VALUE;
const MODES = ['value', 'max', 'min', 'delta', 'avg'] as const;

const fitName = optional(word('fit', FITS));

/** Time counts from a nanosecond before the oldest value, which is where the logarithmic fits begin. */
function fitSelection(fit: Fit, selection: Selection, moment: Timestamp): { curve: Curve | undefined; now: number } {
  const { series, start } = selection;
  const since = (clock: number, ns: number): number =>
    clock - series.clockAt(start) + (ns - series.nsAt(start) + 1) / 1e9;
  const values = numbersOf(selection);
  const times = values.map((_, index) => since(series.clockAt(start + index), series.nsAt(start + index)));
  return { curve: values.length > 0 ? fitCurve(fit, times, values) : undefined, now: since(moment.clock, moment.ns) };
}

function predict(curve: Curve, now: number, then: number, mode: (typeof MODES)[number]): number {
  const from = Math.min(now, then);
  const till = Math.max(now, then);
  if (mode === 'value' || mode === 'avg') return mode === 'avg' ? curve.mean(from, till) : curve.at(then);
  const values = [from, till, ...curve.turningPoints(from, till)].map((time) => curve.at(time));
  const min = Math.min(...values);
  const max = Math.max(...values);
  return { min, max, delta: max - min }[mode];
}

export const PREDICTION = {
  forecast: history({
    about:
      'The value predicted for `time` from now, by a curve fitted to the period (default: linear). Other modes give the maximum, minimum, range or mean of the curve from now until then. -1 if no curve fits.',
    parameters: [
      period,
      number('time', 'a time such as 1h or -20m', (_, text) => /^-?\d+[smhdw]?$/.test(text)),
      fitName,
      optional(word('mode', MODES)),
    ],
    valueTypes: NUMERIC,
    compile: ([span, time, fit = 'linear', mode = 'value']) =>
      overPeriod(span, 0, (selection, _, scope) => {
        if (selection.end - selection.start === 1)
          return mode === 'delta' ? 0 : selection.series.numberAt(selection.start);
        const { curve, now } = fitSelection(fit, selection, scope);
        const result = curve ? predict(curve, now, now + time, mode) : NaN;
        return Number.isNaN(result) ? FAILED : Math.max(-NEVER, Math.min(NEVER, result));
      }),
  }),
  timeleft: history({
    about:
      'The seconds until a curve fitted to the period (default: linear) reaches the threshold. The largest possible number if it never does, and -1 if no curve fits.',
    parameters: [period, number('threshold'), fitName],
    valueTypes: NUMERIC,
    compile: ([span, threshold, fit = 'linear']) =>
      overPeriod(span, 0, (selection, _, scope) => {
        if (isAlwaysPositive(fit) && threshold <= 0)
          return new EvaluationError(`a curve of the fit "${fit}" is always positive`);
        if (selection.end - selection.start === 1)
          return selection.series.numberAt(selection.start) === threshold ? 0 : NEVER;
        const { curve, now } = fitSelection(fit, selection, scope);
        return curve ? Math.min(NEVER, (curve.reaches(threshold, now) ?? Infinity) - now) : FAILED;
      }),
  }),
};
