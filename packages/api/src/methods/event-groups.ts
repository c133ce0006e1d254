import type { ReplicatedConfig } from '@tocsin/config';
import { type MonitoringEvent, schema } from '@tocsin/model';
import { z } from 'zod';
import { forUsers, type Method } from '../context.ts';
import { find } from '../get/find.ts';
import { get } from '../get/get.ts';
import { checkRowCount, isWanted, readParam, readParams, sortKeys, toReplyForm } from '../get/options.ts';
import type { Resource } from '../get/resource.ts';

const groupByFields = schema.list(z.literal('objectid', 'must be "objectid"'));

/** `event.get`. With `groupBy`, it returns a row for each object, such as the triggers that fire most often. */
export function getEvents(resource: Resource<MonitoringEvent>, config: ReplicatedConfig): Method {
  return forUsers(async (given, caller) => {
    const { params, options } = readParams(given);
    if (!readParam(params, 'groupBy', groupByFields)?.length) return get(resource, given, caller, config);

    const order = sortKeys(options, options.countOutput ? ['objectid', 'rowscount'] : ['objectid']);
    const counts = new Map<number, number>();
    const query = { ...caller, params, options: { ...options, limit: 0 }, sort: [], config };
    for await (const { rows } of find(resource, query, Infinity)) {
      for (const { objectid } of rows) counts.set(objectid, (counts.get(objectid) ?? 0) + 1);
      checkRowCount(counts.size);
    }

    const groups = Array.from(counts, ([objectid, rowscount]): Record<string, number> => ({ objectid, rowscount }));
    // The sort is stable, so the first key is applied last.
    for (const { field, descending } of order.toReversed())
      groups.sort((a, b) => (a[field]! - b[field]!) * (descending ? -1 : 1));
    const shown = groups.slice(0, options.limit || Infinity);
    if (options.countOutput) return toReplyForm(shown);
    return toReplyForm(shown.map(({ objectid }) => (isWanted(options.output, 'objectid') ? { objectid } : {})));
  });
}
