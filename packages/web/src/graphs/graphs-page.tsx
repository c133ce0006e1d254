import { ValueType } from '@tocsin/model';
import type { ReactNode } from 'react';
import { get } from '../data/api.ts';
import { downloadCsv } from '../data/download.ts';
import { useTask } from '../data/query.ts';
import { type Choice, suggestItems } from '../data/references.ts';
import type { Texts } from '../data/shapes.ts';
import { dateAndTime } from '../data/time.ts';
import { PickFilter } from '../parts/filters.tsx';
import { Empty, Failure, Page } from '../parts/page.tsx';
import { type Period, PeriodPicker, usePeriod } from '../parts/period.tsx';
import { useFilters } from '../parts/router.tsx';
import { Graph, POINTS } from './graph.tsx';
import { readItems, readSeries } from './series.ts';

const MOST_EXPORTED = 500_000;

/** The values themselves, from where the graph has them. */
async function exportValues(itemids: readonly string[], period: Period): Promise<void> {
  const [items, drawn] = await Promise.all([readItems(itemids), readSeries(itemids, period, POINTS)]);
  const tables = items.map(async ({ itemid, hosts, name_resolved: name, units, value_type: history }) => {
    const object = drawn.find((each) => each.itemid === itemid)?.source === 'trends' ? 'trend' : 'history';
    const params = {
      itemids: itemid,
      history,
      time_from: period.from,
      time_till: period.till,
      sortfield: 'clock',
      limit: MOST_EXPORTED,
    };
    const rows = await get<Partial<Texts<'clock' | 'value' | 'value_avg' | 'value_min' | 'value_max'>>>(object, params);
    if (rows.length === MOST_EXPORTED)
      throw new Error(`"${name}" has too many values in this period. Choose a shorter one.`);
    return rows.map((row) => [
      dateAndTime(row.clock!),
      hosts[0]!.name,
      name,
      row.value ?? row.value_avg!,
      units,
      row.value_min ?? '',
      row.value_max ?? '',
    ]);
  });
  downloadCsv('values', [
    ['time', 'host', 'item', 'value', 'units', 'minimum', 'maximum'],
    ...(await Promise.all(tables)).flat(),
  ]);
}

export function GraphsPage(): ReactNode {
  const [itemids, { zoom, ...period }, task] = [useFilters().list('items'), usePeriod(), useTask()];
  const find = (text: string): Promise<Choice[]> =>
    suggestItems(text, { filter: { value_type: [ValueType.float, ValueType.unsigned] } });
  const actions = itemids.length > 0 && (
    <button disabled={task.isBusy} onClick={() => task.run(() => exportValues(itemids, period))}>
      Export CSV
    </button>
  );
  return (
    <Page title="Graphs" actions={actions}>
      <div className="filters">
        <PickFilter name="items" kind="item" label="Add an item" find={find} />
        <PeriodPicker />
      </div>
      <Failure error={task.error} />
      <div className="card">
        {itemids.length === 0 ? (
          <Empty>
            Add items to compare: type a part of a host's name, a space, and a part of the item's. Drag across the graph
            to zoom.
          </Empty>
        ) : (
          <Graph itemids={itemids} {...period} height={380} onZoom={zoom} />
        )}
      </div>
    </Page>
  );
}
