import { parseDuration, SECONDS_PER_UNIT } from '@tocsin/model';

/** Moves a Unix time. Days and longer follow the local calendar. */
export type Shift = (clock: number) => number;

/** The last `seconds`, or else the last `count` values, up to a moment that `shift` moves from now. */
export interface Period {
  readonly seconds: number;
  readonly count: number;
  readonly shift?: Shift;
}

export const NEWEST: Period = { seconds: 0, count: 1 };

const MAX_AMOUNT = 2 ** 31 - 1;
const SHIFT = /^now(?:\/[mhdwMy]|[+-]\d{1,9}[smhdwMy]?)*$/;
const SHIFT_STEP = /([/+-])(\d*)([a-zM]?)/g;

/** `5m`, `#3` or either with a shift, as in `1h:now/h-1d`. */
export function parsePeriod(text: string): Period | undefined {
  const [length = '', shiftText, excess] = text.split(':');
  const count = /^#\d+$/.test(length) ? Number(length.slice(1)) : 0;
  const seconds = parseDuration(length) ?? 0;
  if (count + seconds < 1 || count + seconds > MAX_AMOUNT || excess !== undefined) return undefined;
  if (shiftText === undefined) return { seconds, count };
  const shift = parseShift(shiftText);
  return shift && { seconds, count, shift };
}

export function parseShift(text: string): Shift | undefined {
  if (!SHIFT.test(text)) return undefined;
  const steps = [...text.matchAll(SHIFT_STEP)].map(([, operator, amount, unit]): Shift => {
    if (operator === '/') return (clock) => startOf(clock, unit!);
    return (clock) => addTime(clock, Number(`${operator}${amount}`), unit || 's');
  });
  return (clock) => steps.reduce((moved, step) => step(moved), clock);
}

export function startOf(clock: number, unit: string): number {
  const date = new Date(clock * 1000);
  if (unit === 'm') return clock - date.getSeconds();
  if (unit === 'h') return clock - date.getSeconds() - date.getMinutes() * 60;
  if (unit === 'w') date.setDate(date.getDate() - ((date.getDay() + 6) % 7));
  if (unit === 'M') date.setDate(1);
  if (unit === 'y') date.setMonth(0, 1);
  return date.setHours(0, 0, 0, 0) / 1000;
}

export function addTime(clock: number, amount: number, unit: string): number {
  if ('smh'.includes(unit)) return clock + amount * SECONDS_PER_UNIT[unit]!;
  const date = new Date(clock * 1000);
  const day = date.getDate();
  if (unit === 'd' || unit === 'w') return date.setDate(day + amount * (unit === 'w' ? 7 : 1)) / 1000;
  // Day 0 is the last of the month before, which is where the 31st lands in a shorter month.
  date.setMonth(date.getMonth() + amount * (unit === 'y' ? 12 : 1) + 1, 0);
  return date.setDate(Math.min(day, date.getDate())) / 1000;
}
