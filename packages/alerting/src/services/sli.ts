import { type BusinessService, DAY, fromWallTime, type Sla, SlaPeriod, toWallTime } from '@tocsin/model';
import { range, sum } from '@tocsin/utils';

/** `from` is included, `till` is not. */
export type Interval = readonly [from: number, till: number];

interface Sli {
  readonly uptime: number;
  readonly downtime: number;
  /** A percentage, or -1 if the period has no scheduled time. */
  readonly sli: number;
  readonly error_budget: number;
  readonly excluded_downtimes: Sla['excluded_downtimes'];
}

const MONTHS_PER_PERIOD: Readonly<Record<number, number>> = {
  [SlaPeriod.monthly]: 1,
  [SlaPeriod.quarterly]: 3,
  [SlaPeriod.annually]: 12,
};
const WEEK = 7 * DAY;
/** 1970 began on a Thursday. */
const FIRST_SUNDAY = 3 * DAY;

/** The reporting period that contains `clock`. Weeks begin on Sunday. */
export function periodAt({ period, timezone }: Sla, clock: number): Interval {
  const wall = toWallTime(clock, timezone);
  const date = new Date(wall * 1000);
  const months = MONTHS_PER_PERIOD[period];
  const boundary = (ahead: number): number => {
    if (months)
      return Date.UTC(date.getUTCFullYear(), (Math.floor(date.getUTCMonth() / months) + ahead) * months) / 1000;
    const length = period === SlaPeriod.daily ? DAY : WEEK;
    return (Math.floor((wall - FIRST_SUNDAY) / length) + ahead) * length + FIRST_SUNDAY;
  };
  return [fromWallTime(boundary(0), timezone), fromWallTime(boundary(1), timezone)];
}

function subtract(intervals: readonly Interval[], gaps: readonly Interval[]): readonly Interval[] {
  return gaps.reduce(
    (rest, [start, end]) =>
      rest
        .flatMap(([from, till]): Interval[] => [
          [from, Math.min(till, start)],
          [Math.max(from, end), till],
        ])
        .filter(([from, till]) => from < till),
    intervals.filter(([from, till]) => from < till),
  );
}

const lengthOf = (intervals: readonly Interval[]): number => sum(intervals, ([from, till]) => till - from);

/** The parts of an interval that are in the SLA's schedule and not in an excluded downtime. */
function scheduledIntervals(
  { schedule, timezone, excluded_downtimes: excluded }: Sla,
  [from, till]: Interval,
): readonly Interval[] {
  const firstWeek = Math.floor((toWallTime(from, timezone) - FIRST_SUNDAY) / WEEK);
  const scheduled = range(Math.ceil((till - from) / WEEK) + 1).flatMap((week) =>
    schedule.map(
      ({ period_from, period_to }) =>
        [period_from, period_to].map((time) =>
          fromWallTime((firstWeek + week) * WEEK + FIRST_SUNDAY + time, timezone),
        ) as [number, number],
    ),
  );
  const idle = schedule.length === 0 ? [] : subtract([[from, till]], scheduled);
  return subtract(
    [[from, till]],
    [...idle, ...excluded.map(({ period_from, period_to }): Interval => [period_from, period_to])],
  );
}

/** The SLI of a service for one reporting period. `outages` are the intervals in which it had a problem. */
export function sliOf(
  sla: Sla,
  [start, end]: Interval,
  service: BusinessService,
  outages: readonly Interval[],
  now: number,
): Sli {
  const from = Math.max(start, sla.effective_date, service.created_at);
  const scheduledUntil = (till: number): readonly Interval[] =>
    till > from ? scheduledIntervals(sla, [from, till]) : [];
  const wholePeriod = scheduledUntil(end);
  const elapsed = scheduledUntil(Math.min(end, now));
  const uptime = lengthOf(
    subtract(
      elapsed,
      outages.filter(([began, ended]) => began < end && ended > from),
    ),
  );
  const downtime = lengthOf(elapsed) - uptime;
  const allowed = sla.slo === 0 ? Infinity : Math.floor((uptime * 100) / sla.slo) - uptime;
  return {
    uptime,
    downtime,
    sli: uptime + downtime === 0 ? -1 : (100 * uptime) / (uptime + downtime),
    error_budget: Math.min(allowed - downtime, lengthOf(wholePeriod) - uptime - downtime),
    excluded_downtimes: sla.excluded_downtimes
      .filter((excluded) => excluded.period_from < end && excluded.period_to > start)
      .map((excluded) => ({
        ...excluded,
        period_from: Math.max(start, excluded.period_from),
        period_to: Math.min(end, excluded.period_to),
      })),
  };
}
