import { ValueType } from '@tocsin/model';
import type { ReactNode } from 'react';
import { downloadCsv } from '../data/download.ts';
import { readLines } from '../data/history.ts';
import { useQuery } from '../data/query.ts';
import { suggestItems } from '../data/references.ts';
import { dateAndTime, shortTime } from '../data/time.ts';
import { readItems } from '../graphs/series.ts';
import { useSettled } from '../parts/combobox.tsx';
import { PickFilter, TextFilter } from '../parts/filters.tsx';
import { Loaded, Page } from '../parts/page.tsx';
import { PeriodPicker, usePeriod } from '../parts/period.tsx';
import { useFilters } from '../parts/router.tsx';
import { More, Table, useLimit } from '../parts/table.tsx';

const TEXT_TYPES = [ValueType.character, ValueType.log, ValueType.text];

export function LogsPage(): ReactNode {
  const [filters, limit, { from, till }] = [useFilters(), useLimit(), usePeriod('1d')];
  const [itemids, search] = [filters.list('items'), useSettled(filters.text('q'), 250)];
  const query = useQuery(
    async () => {
      const items = itemids.length === 0 ? [] : await readItems(itemids);
      return readLines(items, { time_from: from, time_till: till, search: { value: search } }, limit);
    },
    [itemids, search, from, till, limit],
    3,
  );
  const lines = query.data ?? [];
  const exportLines = (): void =>
    downloadCsv('log', [
      ['time', 'host', 'source', 'line'],
      ...lines.map(({ clock, item, source = '', value }) => [dateAndTime(clock), item.hosts[0]!.name, source, value]),
    ]);
  return (
    <Page title="Logs" actions={lines.length > 0 && <button onClick={exportLines}>Export CSV</button>}>
      <div className="filters">
        <PickFilter
          name="items"
          kind="item"
          label="Add a log"
          find={(text) => suggestItems(text, { filter: { value_type: TEXT_TYPES } })}
        />
        <TextFilter name="q" label="Search the lines" />
        <PeriodPicker usual="1d" />
      </div>
      <Loaded query={query}>
        {() => (
          <Table
            rows={lines}
            empty={
              itemids.length === 0
                ? 'Add a log, syslog or text item to read it.'
                : 'No line matches. Try a longer period, or other words.'
            }
            columns={[
              { title: 'Time', look: 'tight', cell: ({ clock }) => <small>{shortTime(clock)}</small> },
              itemids.length > 1 && { title: 'Host', look: 'tight', cell: ({ item }) => item.hosts[0]!.name },
              {
                title: 'Line',
                look: 'main',
                cell: ({ value }) => <code className="line">{highlighted(value, search)}</code>,
              },
            ]}
          />
        )}
      </Loaded>
      <More shown={lines.length} />
    </Page>
  );
}

/** For a regular expression that matches just this text. */
const asPattern = (text: string): string => text.replace(/[^\w\s]/g, '\\$&');

function highlighted(line: string, search: string): ReactNode {
  const parts = search === '' ? [line] : line.split(new RegExp(`(${asPattern(search)})`, 'i'));
  return parts.map((part, place) => (place % 2 === 1 ? <mark key={place}>{part}</mark> : part));
}
