import { DAY, isNumeric, type ValueType } from '@tocsin/model';
import { groupBy, slices } from '@tocsin/utils';
import { counterparts } from './counterparts.ts';
import type { ApiObject, MigrationRun } from './migration-run.ts';

const PAGE_ROWS = 20_000;
const PAGE_BYTES = 8 * 1024 * 1024;
const ITEMS_PER_QUERY = { history: 200, trends: 20 };
/** `trend.get` cannot sort, so it is read in spans of time. */
const TREND_SPAN = 60 * DAY;

/** Carries history and trends, host by host. A row that comes twice is stored once. */
export async function carryValues(move: MigrationRun): Promise<void> {
  if (move.history + move.trends === 0) return;
  const hostids = (await move.from<ApiObject[]>('host.get', { output: ['hostid'] })).map(({ hostid }) => hostid!);
  if (move.isDryRun) return move.progress(`history and trends: of ${hostids.length} hosts`);
  const [hosts, now] = [await counterparts(move, 'host'), Math.floor(Date.now() / 1000)];
  let count = 0;
  for (const [place, hostid] of hostids.entries()) {
    const step = `values ${hostid} ${move.history} ${move.trends}`;
    if (!hosts.has(hostid) || move.checklist.has(step)) continue;
    const ids = await counterparts(move, 'item', new Map([[hostid, hosts.get(hostid)!]]));
    const items = await move.from<ApiObject[]>('item.get', {
      hostids: [hostid],
      webitems: true,
      output: ['itemid', 'value_type'],
    });
    for (const [valueType, some] of groupBy(
      items.filter(({ itemid }) => ids.has(itemid!)),
      (item) => Number(item.value_type),
    )) {
      const itemids = some.map(({ itemid }) => itemid!);
      const sources = [
        ['history', historyOf(move, valueType, itemids, now)],
        ['trend', trendsOf(move, isNumeric(valueType as ValueType) ? itemids : [], now)],
      ] as const;
      for (const [object, pages] of sources) {
        for await (const rows of pages) {
          const mapped = rows.map((row) => ({ ...row, itemid: ids.get(row.itemid!) }));
          const perCall = Math.ceil(mapped.length / Math.ceil(JSON.stringify(mapped).length / PAGE_BYTES));
          for (const page of slices(mapped, perCall || 1))
            count += (await move.to<{ stored: number }>(`${object}.import`, page)).stored;
        }
      }
    }
    await move.checklist.finish(step);
    move.progress(`history and trends: ${place + 1} of ${hostids.length} hosts, ${count} rows`);
  }
}

async function* historyOf(
  { from, history: seconds }: MigrationRun,
  history: number,
  all: readonly string[],
  now: number,
): AsyncGenerator<ApiObject[]> {
  for (const itemids of seconds > 0 ? slices(all, ITEMS_PER_QUERY.history) : []) {
    for (let [clock, limit, isFull] = [Math.max(0, now - seconds), PAGE_ROWS, true]; isFull;) {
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
      // The last second of a full page may go on, so it is left to the next, which is larger if it held nothing else.
      yield isFull ? rows.filter((row) => Number(row.clock) < last) : rows;
      [clock, limit] = [last, last === clock ? limit * 2 : PAGE_ROWS];
    }
  }
}

async function* trendsOf(
  { from, trends: seconds }: MigrationRun,
  all: readonly string[],
  now: number,
): AsyncGenerator<ApiObject[]> {
  for (const itemids of seconds > 0 ? slices(all, ITEMS_PER_QUERY.trends) : []) {
    for (let clock = Math.max(0, now - seconds); clock <= now; clock += TREND_SPAN)
      yield from<ApiObject[]>('trend.get', {
        itemids,
        time_from: clock,
        time_till: clock + TREND_SPAN - 1,
        output: 'extend',
      });
  }
}
