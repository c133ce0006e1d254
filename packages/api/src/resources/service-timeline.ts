import { type Alerting, type Interval, type StatusChange, statusChangesOf, timelineOf } from '@tocsin/alerting';
import { type BusinessService, canBeResolved, EventSource } from '@tocsin/model';
import { z } from 'zod';
import { type Params, readParam, unixTime } from '../get/options.ts';
import type { Resource } from '../get/resource.ts';

const MAX_PERIODS = 100;

const period = z.strictObject({ period_from: unixTime, period_to: unixTime });
const periodList = z.preprocess(
  (given) => [given].flat(),
  z.array(period).max(MAX_PERIODS, `must have at most ${MAX_PERIODS} periods`),
);

/** The resource for one query with `selectStatusTimeline`, or undefined without that parameter. */
export function withStatusTimeline(
  services: Resource<BusinessService>,
  alerting: Alerting,
  params: Params,
): Resource<BusinessService> | undefined {
  const periods = readParam(params, 'selectStatusTimeline', periodList)?.map(
    ({ period_from: from, period_to: to }): Interval => [from, to],
  );
  if (!periods) return undefined;
  const openAt = Math.min(...periods.map(([from]) => from), Date.now() / 1000);
  const changes = new Map<number, StatusChange[]>();
  return {
    ...services,
    // This keeps every service. It is the step that sees each page of them, and may wait for ClickHouse.
    batchedConditions:
      ({ storage }) =>
      async (rows) => {
        await alerting.writeEvents();
        for (const { id } of rows) changes.set(id, []);
        const hint = { source: EventSource.service, objectids: rows.map(({ id }) => id), openAt: Math.floor(openAt) };
        const ofPage = new Set(hint.objectids);
        for await (const events of storage.events.read(hint))
          for (const problem of events.filter((event) => canBeResolved(event) && ofPage.has(event.objectid)))
            changes.get(problem.objectid)!.push(...statusChangesOf(problem));
        return [...rows];
      },
    extras: ({ id }) => ({ status_timeline: periods.map((each) => timelineOf(changes.get(id) ?? [], each)) }),
  };
}
