import { getOrCreate } from '@tocsin/utils';
import { HOUR, MINUTE } from './duration.ts';
import { text } from './field.ts';

const formats = new Map<string, Intl.DateTimeFormat>();

/** An empty name stands for the zone of the server. */
function formatFor(zone: string): Intl.DateTimeFormat {
  return getOrCreate(
    formats,
    zone,
    () => new Intl.DateTimeFormat('en', { timeZone: zone || undefined, timeZoneName: 'longOffset' }),
  );
}

export const timeZone = text(50).refine((zone) => {
  try {
    return Boolean(formatFor(zone));
  } catch {
    return false;
  }
}, 'must be a time zone such as Europe/Riga');

function offsetAt(clock: number, zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /GMT(?:([+-])(\d+):(\d+))?/.exec(formatFor(zone).format(clock * 1000))!;
  return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
}

/** The wall-clock time of a zone as seconds since 1970. Every day has 24 hours, so UTC date arithmetic works on it. */
export function toWallTime(clock: number, zone: string): number {
  return clock + offsetAt(clock, zone);
}

/** The inverse of `wallTime`. */
export function fromWallTime(wall: number, zone: string): number {
  return wall - offsetAt(wall - offsetAt(wall, zone), zone);
}
