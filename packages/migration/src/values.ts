import { DAY, isNumeric, type ValueType } from '@tocsin/model';
import { groupBy, slices } from '@tocsin/utils';
import { mapIds } from './id-mapping.ts';
import type { ApiObject, MigrationRun } from './migration-run.ts';

const PAGE_ROWS = 20_000;
const PAGE_BYTES = 8 * 1024 * 1024;
const ITEMS_PER_QUERY = { history: 200, trends: 20 };
/** `trend.get` cannot sort, so it is read in spans of time. */
const TREND_SPAN = 60 * DAY;

/** Migrates history and trends, host by host. A row that is sent twice is stored once. */
export async function migrateValues(run: MigrationRun): Promise<void> {
  if (run.history + run.trends === 0) return;
  const hostids = (await run.from<ApiObject[]>('host.get', { output: ['hostid'] })).map(({ hostid }) => hostid!);
  if (run.isDryRun) return run.progress(`history and trends: of ${hostids.length} hosts`);
  const hosts = await mapIds(run, 'host');
  const now = Math.floor(Date.now() / 1000);
  let count = 0;
  for (const [index, hostid] of hostids.entries()) {
    const step = `values ${hostid} ${run.history} ${run.trends}`;
    if (!hosts.has(hostid) || run.checklist.has(step)) continue;
    const ids = await mapIds(run, 'item', new Map([[hostid, hosts.get(hostid)!]]));
    const items = await run.from<ApiObject[]>('item.get', {
      hostids: [hostid],
      webitems: true,
      output: ['itemid', 'value_type'],
    });
    for (const [valueType, itemsOfType] of groupBy(
      items.filter(({ itemid }) => ids.has(itemid!)),
      (item) => Number(item.value_type),
    )) {
      const itemids = itemsOfType.map(({ itemid }) => itemid!);
      const sources = [
        ['history', readHistory(run, valueType, itemids, now)],
        ['trend', readTrends(run, isNumeric(valueType as ValueType) ? itemids : [], now)],
      ] as const;
      for (const [object, pages] of sources) {
        for await (const rows of pages) {
          const mapped = rows.map((row) => ({ ...row, itemid: ids.get(row.itemid!) }));
          const perCall = Math.ceil(mapped.length / Math.ceil(JSON.stringify(mapped).length / PAGE_BYTES));
          for (const page of slices(mapped, perCall || 1))
            count += (await run.to<{ stored: number }>(`${object}.import`, page)).stored;
        }
      }
    }
    await run.checklist.finish(step);
    run.progress(`history and trends: ${index + 1} of ${hostids.length} hosts, ${count} rows`);
  }
}

async function* readHistory(
  { from, history: seconds }: MigrationRun,
  history: number,
  allItemids: readonly string[],
  now: number,
): AsyncGenerator<ApiObject[]> {
  for (const itemids of seconds > 0 ? slices(allItemids, ITEMS_PER_QUERY.history) : []) {
    let clock = Math.max(0, now - seconds);
    let limit = PAGE_ROWS;
    let isFull = true;
    while (isFull) {
      const rows: ApiObject[] = await from('history.get', {
        history,
        itemids,
        time_from: clock,
        sortfield: 'clock',
        limit,
        output: 'extend',
      });
      const last = Number(rows.at(-1)?.clock);
      isFull = rows.length === limit;
      // A full page may end in the middle of a second, so the next page repeats that second. The limit doubles if the
      // page held nothing else.
      yield isFull ? rows.filter((row) => Number(row.clock) < last) : rows;
      limit = last === clock ? limit * 2 : PAGE_ROWS;
      clock = last;
    }
  }
}

async function* readTrends(
  { from, trends: seconds }: MigrationRun,
  allItemids: readonly string[],
  now: number,
): AsyncGenerator<ApiObject[]> {
  for (const itemids of seconds > 0 ? slices(allItemids, ITEMS_PER_QUERY.trends) : []) {
    for (let clock = Math.max(0, now - seconds); clock <= now; clock += TREND_SPAN)
      yield from<ApiObject[]>('trend.get', {
        itemids,
        time_from: clock,
        time_till: clock + TREND_SPAN - 1,
        output: 'extend',
      });
  }
}
