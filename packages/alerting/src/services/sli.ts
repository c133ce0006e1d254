import { type BusinessService, clockOfWall, DAY, type Sla, SlaPeriod, wallTime } from '@tocsin/model';
import { range, sum } from '@tocsin/utils';

/** From the first time up to the second, which is not included. */
export type Interval = readonly [from: number, till: number];

export interface Sli {
  readonly uptime: number;
  readonly downtime: number;
  /** -1 where no time counts. */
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

/** The reporting period that holds a time. Weeks begin on Sunday. */
export function periodAt({ period, timezone }: Sla, clock: number): Interval {
  const wall = wallTime(clock, timezone);
  const [date, months] = [new Date(wall * 1000), MONTHS_PER_PERIOD[period]];
  const edge = (ahead: number): number => {
    if (months)
      return Date.UTC(date.getUTCFullYear(), (Math.floor(date.getUTCMonth() / months) + ahead) * months) / 1000;
    const length = period === SlaPeriod.daily ? DAY : WEEK;
    return (Math.floor((wall - FIRST_SUNDAY) / length) + ahead) * length + FIRST_SUNDAY;
  };
  return [clockOfWall(edge(0), timezone), clockOfWall(edge(1), timezone)];
}

function without(intervals: readonly Interval[], holes: readonly Interval[]): readonly Interval[] {
  return holes.reduce(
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

/** The parts of an interval that an SLA's schedule has, less its excluded downtimes. */
function counted(
  { schedule, timezone, excluded_downtimes: excluded }: Sla,
  [from, till]: Interval,
): readonly Interval[] {
  const firstWeek = Math.floor((wallTime(from, timezone) - FIRST_SUNDAY) / WEEK);
  const scheduled = range(Math.ceil((till - from) / WEEK) + 1).flatMap((week) =>
    schedule.map(
      ({ period_from, period_to }) =>
        [period_from, period_to].map((time) =>
          clockOfWall((firstWeek + week) * WEEK + FIRST_SUNDAY + time, timezone),
        ) as [number, number],
    ),
  );
  const idle = schedule.length === 0 ? [] : without([[from, till]], scheduled);
  return without(
    [[from, till]],
    [...idle, ...excluded.map(({ period_from, period_to }): Interval => [period_from, period_to])],
  );
}

/** For one period, from the times at which a service had a problem. */
export function sliOf(
  sla: Sla,
  [start, end]: Interval,
  service: BusinessService,
  outages: readonly Interval[],
  now: number,
): Sli {
  const from = Math.max(start, sla.effective_date, service.created_at);
  const [whole, sofar] = [end, Math.min(end, now)].map((till) => (till > from ? counted(sla, [from, till]) : [])) as [
    Interval[],
    Interval[],
  ];
  const uptime = lengthOf(
    without(
      sofar,
      outages.filter(([began, ended]) => began < end && ended > from),
    ),
  );
  const downtime = lengthOf(sofar) - uptime;
  const allowed = sla.slo === 0 ? Infinity : Math.floor((uptime * 100) / sla.slo) - uptime;
  return {
    uptime,
    downtime,
    sli: uptime + downtime === 0 ? -1 : (100 * uptime) / (uptime + downtime),
    error_budget: Math.min(allowed - downtime, lengthOf(whole) - uptime - downtime),
    excluded_downtimes: sla.excluded_downtimes
      .filter((each) => each.period_from < end && each.period_to > start)
      .map((each) => ({
        ...each,
        period_from: Math.max(start, each.period_from),
        period_to: Math.min(end, each.period_to),
      })),
  };
}
