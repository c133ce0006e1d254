import { useQuery } from '@tanstack/react-query';
import { ValueType } from '@tocsin/model';
import type { ReactNode } from 'react';
import { PickerFilter, TextFilter } from '../../components/filters.tsx';
import { Page, QueryResult } from '../../components/page.tsx';
import { PeriodPicker, usePeriod } from '../../components/period.tsx';
import { ShowMore, Table, useLimit } from '../../components/table.tsx';
import { useDebounced } from '../../components/use-debounced.ts';
import { downloadCsv } from '../../data/download.ts';
import { readHistory } from '../../data/history.ts';
import { suggestItems } from '../../data/references.ts';
import { formatDateTime, formatShortTime } from '../../data/time.ts';
import { useFilters } from '../../data/url.ts';
import { readItems } from '../graphs/series.ts';

const TEXT_TYPES = [ValueType.character, ValueType.log, ValueType.text];

export function LogsPage(): ReactNode {
  const filters = useFilters();
  const limit = useLimit();
  const { from, till } = usePeriod('1d');
  const itemids = filters.list('items');
  const search = useDebounced(filters.text('q'), 250);
  const query = useQuery({
    queryKey: ['logs', itemids, search, from, till, limit],
    refetchInterval: 3000,
    async queryFn() {
      const items = itemids.length === 0 ? [] : await readItems(itemids);
      return readHistory(items, { time_from: from, time_till: till, search: { value: search } }, limit);
    },
  });
  const lines = query.data ?? [];
  const exportLines = (): void =>
    downloadCsv('log', [
      ['time', 'host', 'source', 'line'],
      ...lines.map(({ clock, item, source = '', value }) => [
        formatDateTime(clock),
        item.hosts[0]!.name,
        source,
        value,
      ]),
    ]);
  return (
    <Page title="Logs" actions={lines.length > 0 && <button onClick={exportLines}>Export CSV</button>}>
      <div className="filters">
        <PickerFilter
          name="items"
          kind="item"
          label="Add a log"
          find={(text) => suggestItems(text, { filter: { value_type: TEXT_TYPES } })}
        />
        <TextFilter name="q" label="Search" />
        <PeriodPicker fallback="1d" />
      </div>
      <QueryResult query={query}>
        {() => (
          <Table
            rows={lines}
            empty={
              itemids.length === 0
                ? 'Add a log, syslog or text item to read it.'
                : 'No lines found. Try a longer period or another search.'
            }
            columns={[
              { title: 'Time', variant: 'tight', cell: ({ clock }) => <small>{formatShortTime(clock)}</small> },
              itemids.length > 1 && { title: 'Host', variant: 'tight', cell: ({ item }) => item.hosts[0]!.name },
              {
                title: 'Line',
                variant: 'main',
                cell: ({ value }) => <code className="preformatted">{highlightMatches(value, search)}</code>,
              },
            ]}
          />
        )}
      </QueryResult>
      <ShowMore count={lines.length} />
    </Page>
  );
}

const escapeRegExp = (text: string): string => text.replace(/[^\w\s]/g, '\\$&');

function highlightMatches(line: string, search: string): ReactNode {
  const parts = search === '' ? [line] : line.split(new RegExp(`(${escapeRegExp(search)})`, 'i'));
  return parts.map((part, index) => (index % 2 === 1 ? <mark key={index}>{part}</mark> : part));
}
