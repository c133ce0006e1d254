import { formatTime, type Value } from '@tocsin/model';
import { type Overloads, plain } from './declaration.ts';

function ofNow(about: string, read: (clock: number) => Value): Overloads {
  return plain('', about, (_, { clock }) => read(clock), true);
}

export const TIME = {
  date: ofNow('The current date, as YYYYMMDD.', (clock) => formatTime(clock, '%Y%m%d')),
  dayofmonth: ofNow('The current day of the month, from 1 to 31.', (clock) => Number(formatTime(clock, '%d'))),
  dayofweek: ofNow('The current day of the week, from 1 (Monday) to 7 (Sunday).', (clock) =>
    Number(formatTime(clock, '%u')),
  ),
  now: ofNow('The current Unix time, in seconds.', (clock) => clock),
  time: ofNow('The current time of day, as HHMMSS.', (clock) => formatTime(clock, '%H%M%S')),
};
