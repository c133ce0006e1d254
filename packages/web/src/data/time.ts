import { formatValue } from '@tocsin/model';
import { useEffect, useState } from 'react';

export const nowSeconds = (): number => Math.floor(Date.now() / 1000);

/** Formats as `2025-01-31 23:59:59`, in the browser's time zone. */
export const formatDateTime = (clock: string | number): string =>
  new Date(Number(clock) * 1000).toLocaleString('sv-SE');

/** Leaves out the date for a time of today, and the seconds for any other. */
export function formatShortTime(clock: string | number): string {
  const [date, time] = formatDateTime(clock).split(' ');
  return formatDateTime(nowSeconds()).startsWith(date!) ? time! : `${date} ${time!.slice(0, 5)}`;
}

/** Formats with the two largest units, as in `2d 5h`. */
export function formatDuration(seconds: number): string {
  return seconds < 1 ? '0s' : formatValue(Math.round(seconds), 's').split(' ').slice(0, 2).join(' ');
}

export const formatAgo = (clock: string | number): string =>
  Number(clock) === 0 ? 'never' : `${formatDuration(nowSeconds() - Number(clock))} ago`;

/** The current Unix time, updated at an interval while the tab is visible. */
export function useNow(everySeconds: number): number {
  const [now, setNow] = useState(nowSeconds);
  useEffect(() => {
    const timer = setInterval(() => {
      if (!document.hidden) setNow(nowSeconds());
    }, everySeconds * 1000);
    return () => clearInterval(timer);
  }, [everySeconds]);
  return now;
}
