import { HOUR, parseDuration, parseShift, type Shift } from '@tocsin/model';

/**
 * The last `seconds` seconds or the last `count` values. The period ends now, or at the time that `shift` gives.
 */
export interface Period {
  readonly seconds: number;
  readonly count: number;
  readonly shift?: Shift;
}

export const NEWEST: Period = { seconds: 0, count: 1 };

const MAX_AMOUNT = 2 ** 31 - 1;

/** Parses `5m` or `#3`, with an optional time shift as in `1h:now/h-1d`. */
export function parsePeriod(text: string): Period | undefined {
  const [length = '', shiftText, excess] = text.split(':');
  const count = /^#\d+$/.test(length) ? Number(length.slice(1)) : 0;
  const seconds = parseDuration(length) ?? 0;
  if (count + seconds < 1 || count + seconds > MAX_AMOUNT || excess !== undefined) return undefined;
  if (shiftText === undefined) return { seconds, count };
  const shift = parseShift(shiftText);
  return shift && { seconds, count, shift };
}

/** The period of a trend function: `amount` times `unit`, in whole hours, ending at the time that `shift` gives. */
export interface TrendPeriod {
  readonly amount: number;
  readonly unit: string;
  readonly shift: Shift;
  /** Whether the shift moves and aligns by nothing finer than `unit`, nor than an hour. */
  readonly isAligned: boolean;
}

const UNITS = 'smhdwMy';

export function isFiner(unit: string, than: string): boolean {
  return UNITS.indexOf(unit) < UNITS.indexOf(than);
}

/** Parses a period such as `1M:now/M`. */
export function parseTrendPeriod(text: string): TrendPeriod | undefined {
  const [, digits, suffix, shiftText = ''] = /^([1-9]\d{0,8})([smhdwMy]?):(.*)$/.exec(text) ?? [];
  const shift = parseShift(shiftText);
  const seconds = parseDuration(`${digits}${suffix}`);
  if (!shift || (seconds ?? 0) % HOUR !== 0) return undefined;
  const [amount, unit] = isFiner(suffix!, 'h') ? [seconds! / HOUR, 'h'] : [Number(digits), suffix!];
  const isAligned = [...shiftText.matchAll(/[/+-]\d*([a-zM]?)/g)].every(([, step]) => !isFiner(step!, unit));
  return { amount, unit, shift, isAligned };
}
