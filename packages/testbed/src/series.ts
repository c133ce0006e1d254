import { InvalidInput } from '@tocsin/model';
import { range } from '@tocsin/utils';

const MAX_VALUES = 1_000_000;
const NUMBER = String.raw`-?\d+(?:\.\d+)?`;
const RAMP = new RegExp(`^(${NUMBER})([+-]\\d+(?:\\.\\d+)?)x(\\d+)$`);

/** One entry for each interval, and undefined for a gap. `5x3` is 5 5 5, `1+2x3` is 1 3 5, `_x2` is two gaps. */
export function parseSeries(shorthand: string): (string | undefined)[] {
  const values: (string | undefined)[] = [];
  for (const [word] of shorthand.matchAll(/"[^"]*"\S*|\S+/g)) {
    const [, start, step, length] = RAMP.exec(word) ?? [];
    const [, one = word, times = length ?? '1'] = start
      ? []
      : (new RegExp(`^(_|${NUMBER}|"[^"]*")x(\\d+)$`).exec(word) ?? []);
    if (values.length + Number(times) > MAX_VALUES)
      throw new InvalidInput(`a series holds ${MAX_VALUES} values at most`);
    for (const place of range(Number(times))) {
      values.push(
        start
          ? String(Number((Number(start) + place * Number(step)).toPrecision(15)))
          : one === '_'
            ? undefined
            : one.replace(/^"(.*)"$/s, '$1'),
      );
    }
  }
  return values;
}
