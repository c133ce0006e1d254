import { InvalidInput } from '@tocsin/model';
import { range } from '@tocsin/utils';

const MAX_VALUES = 1_000_000;
const NUMBER = String.raw`-?\d+(?:\.\d+)?`;
const RAMP = new RegExp(`^(${NUMBER})([+-]\\d+(?:\\.\\d+)?)x(\\d+)$`);
const REPEAT = new RegExp(`^(_|${NUMBER}|"[^"]*")x(\\d+)$`);
/** Fewer digits than a double has, which hides the rounding errors of a ramp. */
const RAMP_PRECISION = 15;

/** One word of a series: how many intervals it covers, and the value in each. */
function parseWord(word: string): { count: number; valueAt: (index: number) => string | undefined } {
  const ramp = RAMP.exec(word);
  if (ramp) {
    const start = Number(ramp[1]);
    const step = Number(ramp[2]);
    return {
      count: Number(ramp[3]),
      valueAt: (index) => String(Number((start + index * step).toPrecision(RAMP_PRECISION))),
    };
  }
  const [, text = word, count = '1'] = REPEAT.exec(word) ?? [];
  const value = text === '_' ? undefined : text.replace(/^"(.*)"$/s, '$1');
  return { count: Number(count), valueAt: () => value };
}

/** One entry for each interval, and undefined for a gap. `5x3` is 5 5 5, `1+2x3` is 1 3 5, `_x2` is two gaps. */
export function parseSeries(shorthand: string): (string | undefined)[] {
  const values: (string | undefined)[] = [];
  for (const [word] of shorthand.matchAll(/"[^"]*"\S*|\S+/g)) {
    const { count, valueAt } = parseWord(word);
    if (values.length + count > MAX_VALUES) throw new InvalidInput(`a series holds ${MAX_VALUES} values at most`);
    for (const index of range(count)) values.push(valueAt(index));
  }
  return values;
}
