import { useMutation } from '@tanstack/react-query';
import { ValueType } from '@tocsin/model';
import type { ReactNode } from 'react';
import { PickerFilter } from '../../components/filters.tsx';
import { EmptyState, ErrorMessage, Page } from '../../components/page.tsx';
import { type Period, PeriodPicker, usePeriod } from '../../components/period.tsx';
import type { StringFields } from '../../data/api-types.ts';
import { get } from '../../data/api.ts';
import { downloadCsv } from '../../data/download.ts';
import { type Choice, suggestItems } from '../../data/references.ts';
import { formatDateTime } from '../../data/time.ts';
import { useFilters } from '../../data/url.ts';
import { Graph, POINTS } from './graph.tsx';
import { readItems, readSeries } from './series.ts';

const MAX_EXPORTED_ROWS = 500_000;

/** Exports the stored values, from the same source as the graph: history or trends. */
async function exportValues(itemids: readonly string[], period: Period): Promise<void> {
  const [items, allSeries] = await Promise.all([readItems(itemids), readSeries(itemids, period, POINTS)]);
  const tables = items.map(async ({ itemid, hosts, name_resolved: name, units, value_type: history }) => {
    const object = allSeries.find((series) => series.itemid === itemid)?.source === 'trends' ? 'trend' : 'history';
    const params = {
      itemids: itemid,
      history,
      time_from: period.from,
      time_till: period.till,
      sortfield: 'clock',
      limit: MAX_EXPORTED_ROWS,
    };
    const rows = await get<Partial<StringFields<'clock' | 'value' | 'value_avg' | 'value_min' | 'value_max'>>>(
      object,
      params,
    );
    if (rows.length === MAX_EXPORTED_ROWS)
      throw new Error(`"${name}" has too many values in this period. Choose a shorter one.`);
    return rows.map((row) => [
      formatDateTime(row.clock!),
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
  const itemids = useFilters().list('items');
  const { zoom, ...period } = usePeriod();
  const csvExport = useMutation({ mutationFn: () => exportValues(itemids, period) });
  const find = (text: string): Promise<Choice[]> =>
    suggestItems(text, { filter: { value_type: [ValueType.float, ValueType.unsigned] } });
  const actions = itemids.length > 0 && (
    <button disabled={csvExport.isPending} onClick={() => csvExport.mutate()}>
      Export CSV
    </button>
  );
  return (
    <Page title="Graphs" actions={actions}>
      <div className="filters">
        <PickerFilter name="items" kind="item" label="Add an item" find={find} />
        <PeriodPicker />
      </div>
      <ErrorMessage error={csvExport.error} />
      <div className="card">
        {itemids.length === 0 ? (
          <EmptyState>
            Add items to compare: type part of a host name, a space, and part of an item name. Drag across the graph to
            zoom.
          </EmptyState>
        ) : (
          <Graph itemids={itemids} {...period} height={380} onZoom={zoom} />
        )}
      </div>
    </Page>
  );
}
