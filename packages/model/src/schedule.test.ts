import { expect, test } from 'vitest';
import { nextDue, parseSchedule } from './schedule.ts';

const FRIDAY_EVENING = Date.UTC(2025, 0, 31, 17, 58);

function runs(text, count = 3) {
  const times = [FRIDAY_EVENING];
  while (times.length <= count) times.push(nextDue(parseSchedule(text), 0, times.at(-1)));
  return times.slice(1).map((time) => new Date(time).toISOString().slice(5, 19));
}

test.each([
  ['1h;1m/1-5,09:00-18:00', ['01-31T17:59:00', '01-31T18:00:00', '01-31T19:00:00']],
  ['0;1m/1-5,9:00-18:00', ['01-31T17:59:00', '02-03T09:00:00', '02-03T09:01:00']],
  ['1m;0/5,17:59-24:00', ['02-01T00:00:00', '02-01T00:01:00', '02-01T00:02:00']],
  ['0;wd1-5h9', ['02-03T09:00:00', '02-04T09:00:00', '02-05T09:00:00']],
  ['0;m0-59/30;s59', ['01-31T17:58:59', '01-31T17:59:59', '01-31T18:00:00']],
  ['0;md31h9,18m30', ['01-31T18:30:00', '03-31T09:30:00', '03-31T18:30:00']],
  ['1d;h/12', ['02-01T00:00:00', '02-01T12:00:00', '02-02T00:00:00']],
])('%s', (text, expected) => expect(runs(text)).toEqual(expected));

test.each(['', '2d', '1m;', '1m;h24', '1m;m5h9', '1m;wd5-1', '1m;5s/1-5', '1m;5s/1,18:00-09:00', '0;h9,'])(
  '%j is refused',
  (text) => {
    expect(parseSchedule(text)).toBeUndefined();
  },
);
