import { DAY, HOUR, MINUTE } from './duration.ts';

/** Such as `1-5,09:00-18:00`. Days count from 1, Monday; times are seconds of the day, and `till` is not included. */
export interface WeekPeriod {
  readonly firstDay: number;
  readonly lastDay: number;
  readonly from: number;
  readonly till: number;
}

export function parseWeekPeriod(text: string): WeekPeriod | undefined {
  const found = /^([1-7])(?:-([1-7]))?,(\d\d?):([0-5]\d)-(\d\d?):([0-5]\d)$/.exec(text);
  if (!found) return undefined;
  const timeAt = (group: number): number => Number(found[group]) * HOUR + Number(found[group + 1]) * MINUTE;
  const period = {
    firstDay: Number(found[1]),
    lastDay: Number(found[2] ?? found[1]),
    from: timeAt(3),
    till: timeAt(5),
  };
  return period.firstDay <= period.lastDay && period.from < period.till && period.till <= DAY ? period : undefined;
}

/** Parses periods that are separated by `;`. */
export function parseWeekPeriods(text: string): WeekPeriod[] | undefined {
  const periods = text.replace(/;$/, '').split(';').map(parseWeekPeriod);
  return periods.includes(undefined) ? undefined : (periods as WeekPeriod[]);
}

/** Whether `clock` is in the period, in local time. */
export function isInPeriod({ firstDay, lastDay, from, till }: WeekPeriod, clock: number): boolean {
  const date = new Date(clock * 1000);
  const day = date.getDay() || 7;
  const time = date.getHours() * HOUR + date.getMinutes() * MINUTE + date.getSeconds();
  return day >= firstDay && day <= lastDay && time >= from && time < till;
}
