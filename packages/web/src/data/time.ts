import { formatValue } from '@tocsin/model';
import { useEffect, useState } from 'react';

export const nowSeconds = (): number => Math.floor(Date.now() / 1000);

/** In the browser's time zone, in the form of ISO 8601. */
export const dateAndTime = (clock: string | number): string => new Date(Number(clock) * 1000).toLocaleString('sv-SE');

/** Without the date if that is today's. */
export function shortTime(clock: string | number): string {
  const [date, time] = dateAndTime(clock).split(' ');
  return dateAndTime(nowSeconds()).startsWith(date!) ? time! : `${date} ${time!.slice(0, 5)}`;
}

/** Its two largest units. */
export function timeSpan(seconds: number): string {
  return seconds < 1 ? '0s' : formatValue(Math.round(seconds), 's').split(' ').slice(0, 2).join(' ');
}

export const ago = (clock: string | number): string =>
  Number(clock) === 0 ? 'never' : `${timeSpan(nowSeconds() - Number(clock))} ago`;

/** The present, renewed every so many seconds. */
export function useNow(everySeconds: number): number {
  const [now, setNow] = useState(nowSeconds);
  useEffect(() => {
    const timer = setInterval(() => document.hidden || setNow(nowSeconds()), everySeconds * 1000);
    return () => clearInterval(timer);
  }, [everySeconds]);
  return now;
}
