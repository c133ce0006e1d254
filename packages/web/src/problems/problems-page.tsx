import { EventSource, SEVERITY_NAMES } from '@tocsin/model';
import type { ReactNode } from 'react';
import { countOf } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import { useSession } from '../data/session.ts';
import { SeverityBadge, tagFilter } from '../parts/badges.tsx';
import { useSettled } from '../parts/combobox.tsx';
import { PickFilter, SwitchFilter, TextFilter } from '../parts/filters.tsx';
import { Page } from '../parts/page.tsx';
import { ifAny, Link, useAddress, useFilters } from '../parts/router.tsx';
import { ProblemList } from './problem-list.tsx';

export function ProblemsPage(): ReactNode {
  const [filters, { may }, { search }] = [useFilters(), useSession(), useAddress()];
  const severities = filters.list('severity');
  const params = {
    source: EventSource.trigger,
    groupids: ifAny(filters.list('groups')),
    hostids: ifAny(filters.list('hosts')),
    tags: tagFilter(useSettled(filters.text('tag'))),
    search: { name: useSettled(filters.text('q')) },
    acknowledged: filters.text('new') ? false : undefined,
    suppressed: filters.text('muted') ? undefined : false,
    recent: filters.text('recent') !== '',
  };
  const { data: counts } = useQuery(
    () => Promise.all(SEVERITY_NAMES.map((_, code) => countOf('problem', { ...params, severities: code }))),
    params,
    'events',
  );
  const toggle = (code: string): void =>
    filters.set({
      severity: (severities.includes(code) ? severities.filter((each) => each !== code) : [...severities, code]).join(),
    });
  const empty = search ? (
    <>
      No problem matches. <Link to="/problems">Clear the filters</Link>.
    </>
  ) : (
    <>
      All is well. New problems show here by themselves. Meanwhile,{' '}
      {may('host.create') ? <Link to="/config/hosts/new">add a host</Link> : <Link to="/hosts">look at the hosts</Link>}
      .
    </>
  );
  return (
    <Page title="Problems">
      <div className="severities" role="group" aria-label="Severity">
        {[...SEVERITY_NAMES.keys()].reverse().map((code) => (
          <button key={code} aria-pressed={severities.includes(String(code))} onClick={() => toggle(String(code))}>
            <strong className={counts?.[code] ? undefined : 'none'}>
              {counts?.[code]!.toLocaleString('en') ?? '–'}
            </strong>{' '}
            <SeverityBadge severity={code} />
          </button>
        ))}
      </div>
      <div className="filters">
        <TextFilter name="q" label="Problem" />
        <PickFilter name="groups" kind="hostgroup" label="Group" />
        <PickFilter name="hosts" kind="host" label="Host" />
        <TextFilter name="tag" label="Tag: value" />
        <SwitchFilter name="new" label="Unacknowledged" />
        <SwitchFilter name="muted" label="With muted" />
        <SwitchFilter name="recent" label="With just resolved" />
      </div>
      <ProblemList params={{ ...params, severities: ifAny(severities) }} empty={empty} />
    </Page>
  );
}
