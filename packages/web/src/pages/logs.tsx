import { ValueType } from '@tocsin/model';
import type { ReactNode } from 'react';
import { get } from '../data/api.ts';
import { downloadCsv } from '../data/csv.ts';
import { useQuery } from '../data/query.ts';
import { suggestItems } from '../data/references.ts';
import type { Texts } from '../data/shapes.ts';
import { dateAndTime, shortTime } from '../data/time.ts';
import { readItems } from '../graphs/series.ts';
import { useSettled } from '../parts/combobox.tsx';
import { PickFilter, TextFilter } from '../parts/filters.tsx';
import { Loaded, Page } from '../parts/page.tsx';
import { PeriodPicker, usePeriod } from '../parts/period.tsx';
import { useFilters } from '../parts/router.tsx';
import { More, Table, useLimit } from '../parts/table.tsx';
import { asPattern } from '../parts/words.ts';

type Line = Texts<'itemid' | 'clock' | 'ns' | 'value'> & Partial<Texts<'source'>>;

const TEXT_TYPES = [ValueType.character, ValueType.log, ValueType.text];

export function LogsPage(): ReactNode {
  const [filters, limit, { from, till }] = [useFilters(), useLimit(), usePeriod('1d')];
  const [itemids, search] = [filters.list('items'), useSettled(filters.text('q'), 250)];
  const query = useQuery(
    async () => {
      const items = itemids.length === 0 ? [] : await readItems(itemids);
      const params = {
        itemids,
        time_from: from,
        time_till: till,
        search: { value: search },
        sortfield: 'clock',
        sortorder: 'DESC',
        limit,
      };
      const all = await Promise.all(
        [...new Set(items.map((item) => item.value_type))].map((history) =>
          get<Line>('history', { ...params, history }),
        ),
      );
      const lines = all.flat().sort((a, b) => Number(b.clock) - Number(a.clock) || Number(b.ns) - Number(a.ns));
      return lines
        .slice(0, limit)
        .map((line) => ({ ...line, host: items.find(({ itemid }) => itemid === line.itemid)!.hosts[0]!.name }));
    },
    [itemids, search, from, till, limit],
    3,
  );
  const lines = query.data ?? [];
  const exportLines = (): void =>
    downloadCsv('log', [
      ['time', 'host', 'source', 'line'],
      ...lines.map(({ clock, host, source = '', value }) => [dateAndTime(clock), host, source, value]),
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
              itemids.length > 1 && { title: 'Host', look: 'tight', cell: ({ host }) => host },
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

function highlighted(line: string, search: string): ReactNode {
  const parts = search === '' ? [line] : line.split(new RegExp(`(${asPattern(search)})`, 'i'));
  return parts.map((part, place) => (place % 2 === 1 ? <mark key={place}>{part}</mark> : part));
}
