import { DAY, HOUR, MINUTE } from './duration.ts';
import type { Value } from './value.ts';

const PREFIXES = ['', 'K', 'M', 'G', 'T', 'P', 'E', 'Z', 'Y'];
const BINARY_UNITS = new Set(['B', 'Bps']);
const UNSCALED_UNITS = new Set(['%', 'ms', 'rpm', 'RPM']);
const TIME_PARTS = [
  ['y', 365 * DAY],
  ['M', 30 * DAY],
  ['d', DAY],
  ['h', HOUR],
  ['m', MINUTE],
  ['s', 1],
  ['ms', 0.001],
] as const;

/** A value as people read it, by its item's units: 8000 in `B` is `7.81 KB`. */
export function formatValue(value: Value, units: string): string {
  if (typeof value === 'string') return value;
  const number = Number(value);
  if (units === 's') return formatSeconds(number);
  if (units === 'uptime') return formatUptime(number);
  if (units === 'unixtime') return formatUnixTime(number);
  if (units === '') return plainNumber(value);
  if (units.startsWith('!') || UNSCALED_UNITS.has(units)) {
    return `${typeof value === 'bigint' ? value : round(number)} ${units.replace(/^!/, '')}`.trimEnd();
  }
  const base = BINARY_UNITS.has(units) ? 1024 : 1000;
  let power = 0;
  while (power < PREFIXES.length - 1 && Math.abs(round(number / base ** power)) >= base) power++;
  return `${round(number / base ** power)} ${PREFIXES[power]}${units}`;
}

/** Prints every digit, and switches to an exponent where C's `%G` does. */
function plainNumber(value: number | bigint): string {
  const size = Math.abs(Number(value));
  if (typeof value === 'bigint' || size === 0 || (size >= 1e-4 && size < 1e17)) return String(value);
  return value
    .toExponential()
    .replace(/e([+-])(\d+)/, (_, sign: string, power: string) => `E${sign}${power.padStart(2, '0')}`);
}

function round(number: number): number {
  return Number(Math.abs(number) >= 0.01 ? number.toFixed(2) : number.toPrecision(2));
}

/** The three largest units, counted from the first that is not zero. */
function formatSeconds(seconds: number): string {
  let rest = Math.round(Math.abs(seconds) * 1000);
  if (rest === 0) return seconds === 0 ? '0s' : '< 1ms';
  const first = TIME_PARTS.findIndex(([, size]) => rest >= size * 1000);
  const parts = TIME_PARTS.slice(first, first + 3).flatMap(([unit, size]) => {
    const count = Math.floor(rest / (size * 1000));
    rest -= count * size * 1000;
    return count > 0 ? [`${count}${unit}`] : [];
  });
  return (seconds < 0 ? '-' : '') + parts.join(' ');
}

function formatUptime(seconds: number): string {
  const whole = Math.round(Math.abs(seconds));
  const days = Math.floor(whole / DAY);
  const time = new Date((whole % DAY) * 1000).toISOString().slice(11, 19);
  return `${seconds < 0 ? '-' : ''}${days === 0 ? '' : `${days} ${days === 1 ? 'day' : 'days'}, `}${time}`;
}

function formatUnixTime(seconds: number): string {
  const date = new Date(seconds * 1000);
  if (Number.isNaN(date.getTime())) return String(seconds);
  // The Swedish locale writes dates as ISO 8601 does.
  return date.toLocaleString('sv-SE').replaceAll('-', '.');
}
