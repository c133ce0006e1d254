import { type Finding, formatValue } from '@tocsin/model';

/** Heartbeats are a few seconds apart, so a smaller difference cannot be told from their age. */
const MAX_CLOCK_OFFSET_SECONDS = 10;
const FULL = { warning: 0.8, error: 0.95 };

export const error = (message: string, advice: string): Finding => ({ severity: 'error', message, advice });
export const warning = (message: string, advice: string): Finding => ({ severity: 'warning', message, advice });

export const formatDuration = (seconds: number): string => formatValue(Math.round(Math.abs(seconds)), 's');

export function checkClock(owner: string, offsetSeconds: number): Finding[] {
  if (Math.abs(offsetSeconds) <= MAX_CLOCK_OFFSET_SECONDS) return [];
  const direction = offsetSeconds > 0 ? 'ahead of' : 'behind';
  return [
    warning(
      `The clock of ${owner} is ${formatDuration(offsetSeconds)} ${direction} this server's.`,
      'Synchronise the clocks with NTP. Timestamps decide the order of values, nodata() and retention.',
    ),
  ];
}

/** A limit of 0 or less is none. */
export function checkSpace(place: string, usedBytes: number, limitBytes: number, advice: string): Finding[] {
  const used = limitBytes > 0 ? usedBytes / limitBytes : 0;
  if (used < FULL.warning) return [];
  const left = formatValue(Math.max(0, limitBytes - usedBytes), 'B');
  const message = `${place} is ${Math.floor(100 * used)}% full, with ${left} left.`;
  return [(used < FULL.error ? warning : error)(message, advice)];
}
