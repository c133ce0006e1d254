import { formatTime, type Value } from '@tocsin/model';
import { type Forms, plain } from './declaration.ts';

function ofNow(about: string, read: (clock: number) => Value): Forms {
  return plain('', about, (_, { clock }) => read(clock), true);
}

export const TIME = {
  date: ofNow('The date, as YYYYMMDD.', (clock) => formatTime(clock, '%Y%m%d')),
  dayofmonth: ofNow('From 1 to 31.', (clock) => Number(formatTime(clock, '%d'))),
  dayofweek: ofNow('From 1, Monday, to 7.', (clock) => Number(formatTime(clock, '%u'))),
  now: ofNow('The Unix time.', (clock) => clock),
  time: ofNow('The time of day, as HHMMSS.', (clock) => formatTime(clock, '%H%M%S')),
};
