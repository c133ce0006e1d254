import { useQuery } from '@tanstack/react-query';
import { EventSource, SEVERITY_NAMES } from '@tocsin/model';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useSearch } from 'wouter/use-browser-location';
import { parseTagFilter, SeverityBadge } from '../../components/badges.tsx';
import { CheckboxFilter, PickerFilter, TextFilter } from '../../components/filters.tsx';
import { Page } from '../../components/page.tsx';
import { useDebounced } from '../../components/use-debounced.ts';
import { getCount, undefinedIfEmpty } from '../../data/api.ts';
import { useSession } from '../../data/session.ts';
import { useFilters } from '../../data/url.ts';
import { ProblemList } from './problem-list.tsx';

export function ProblemsPage(): ReactNode {
  const filters = useFilters();
  const { canCall } = useSession();
  const search = useSearch();
  const severities = filters.list('severity');
  const params = {
    source: EventSource.trigger,
    groupids: undefinedIfEmpty(filters.list('groups')),
    hostids: undefinedIfEmpty(filters.list('hosts')),
    tags: parseTagFilter(useDebounced(filters.text('tag'))),
    search: { name: useDebounced(filters.text('q')) },
    acknowledged: filters.text('new') ? false : undefined,
    suppressed: filters.text('muted') ? undefined : false,
    recent: filters.text('recent') !== '',
  };
  const { data: counts } = useQuery({
    queryKey: ['events', 'problem-counts', params],
    queryFn: () => Promise.all(SEVERITY_NAMES.map((_, code) => getCount('problem', { ...params, severities: code }))),
  });
  const toggle = (code: string): void =>
    filters.set({
      severity: (severities.includes(code)
        ? severities.filter((other) => other !== code)
        : [...severities, code]
      ).join(),
    });
  const empty = search ? (
    <>
      No problems match the filters. <Link to="/problems">Reset the filters</Link>.
    </>
  ) : (
    <>
      No problems. New problems appear here automatically. Meanwhile,{' '}
      {canCall('host.create') ? (
        <Link to="/config/hosts/new">add a host</Link>
      ) : (
        <Link to="/hosts">look at the hosts</Link>
      )}
      .
    </>
  );
  return (
    <Page title="Problems">
      <div className="severities" role="group" aria-label="Severity">
        {[...SEVERITY_NAMES.keys()].reverse().map((code) => (
          <button key={code} aria-pressed={severities.includes(String(code))} onClick={() => toggle(String(code))}>
            <strong className={counts?.[code] ? undefined : 'zero'}>
              {counts?.[code]!.toLocaleString('en') ?? '–'}
            </strong>{' '}
            <SeverityBadge severity={code} />
          </button>
        ))}
      </div>
      <div className="filters">
        <TextFilter name="q" label="Problem" />
        <PickerFilter name="groups" kind="hostgroup" label="Host group" />
        <PickerFilter name="hosts" kind="host" label="Host" />
        <TextFilter name="tag" label="Tag: value" />
        <CheckboxFilter name="new" label="Unacknowledged" />
        <CheckboxFilter name="muted" label="Show suppressed" />
        <CheckboxFilter name="recent" label="Show recently resolved" />
      </div>
      <ProblemList params={{ ...params, severities: undefinedIfEmpty(severities) }} empty={empty} />
    </Page>
  );
}
