import { SEVERITY_NAMES } from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import type { ReactNode } from 'react';
import { countOf, get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import { useSession } from '../data/session.ts';
import type { HostRow, ProblemRow } from '../data/shapes.ts';
import { SeverityBadge, tagFilter, Tags } from '../parts/badges.tsx';
import { useSettled } from '../parts/combobox.tsx';
import { PickFilter, SwitchFilter, TextFilter } from '../parts/filters.tsx';
import { Loaded, Page } from '../parts/page.tsx';
import { ifAny, Link, useFilters, withParams } from '../parts/router.tsx';
import { More, Table, useLimit } from '../parts/table.tsx';
import { addressOf, Availability, HOST_PARTS } from './availability.tsx';

/** The severities of each host's open problems, worst first. */
async function readSeverities(hostids: readonly string[]): Promise<Map<string, number[]>> {
  const problems = await get<ProblemRow>('problem', {
    hostids,
    suppressed: false,
    output: ['severity'],
    selectHosts: ['hostid'],
  });
  const byHost = new Map<string, number[]>();
  for (const { hosts, severity } of problems.sort((a, b) => Number(b.severity) - Number(a.severity)))
    for (const { hostid } of hosts) ensure(byHost, hostid, () => []).push(Number(severity));
  return byHost;
}

export function HostsPage(): ReactNode {
  const [filters, limit, { may }] = [useFilters(), useLimit(), useSession()];
  const text = useSettled(filters.text('q'));
  const params = {
    search: text === '' ? {} : { name: text, host: text, ip: text, dns: text },
    searchByAny: true,
    groupids: ifAny(filters.list('groups')),
    tags: tagFilter(useSettled(filters.text('tag'))),
    severities: filters.text('troubled') ? [...SEVERITY_NAMES.keys()] : undefined,
  };
  const query = useQuery(
    async () => {
      const [hosts, total] = await Promise.all([
        get<HostRow>('host', { ...params, ...HOST_PARTS, sortfield: 'name', limit }),
        countOf('host', params),
      ]);
      return { hosts, total, severities: await readSeverities(hosts.map(({ hostid }) => hostid)) };
    },
    [params, limit],
    5,
  );
  const add = may('host.create') && (
    <Link className="button primary" to="/config/hosts/new">
      Add host
    </Link>
  );
  return (
    <Page title="Hosts" actions={add}>
      <div className="filters">
        <TextFilter name="q" label="Name or address" />
        <PickFilter name="groups" kind="hostgroup" label="Group" />
        <TextFilter name="tag" label="Tag: value" />
        <SwitchFilter name="troubled" label="With problems" />
      </div>
      <Loaded query={query}>
        {({ hosts, total, severities }) => (
          <>
            <Table
              rows={hosts}
              keyOf={({ hostid }) => hostid}
              empty={
                add
                  ? 'No host matches. Change the filters, or add one.'
                  : 'No host matches. Change the filters, or ask for the right to a group.'
              }
              columns={[
                {
                  title: 'Host',
                  look: 'main',
                  cell: ({ hostid, name }) => (
                    <Link className="strong" to={`/hosts/${hostid}`}>
                      {name}
                    </Link>
                  ),
                },
                {
                  title: 'Problems',
                  look: 'tight',
                  cell({ hostid }) {
                    const [worst, ...rest] = severities.get(hostid) ?? [];
                    return (
                      worst !== undefined && (
                        <SeverityBadge severity={worst}>{rest.length > 0 && ` +${rest.length}`}</SeverityBadge>
                      )
                    );
                  },
                },
                { title: 'Availability', look: 'tight', cell: (host) => <Availability {...host} /> },
                {
                  title: 'Address',
                  look: 'minor',
                  cell: ({ interfaces }) => <code className="whole">{interfaces.map(addressOf)[0]}</code>,
                },
                {
                  title: 'Groups',
                  look: 'minor',
                  cell: ({ hostgroups }) => hostgroups.map(({ name }) => name).join(', '),
                },
                {
                  title: 'Tags',
                  look: 'minor',
                  cell: ({ tags }) => <Tags tags={tags} linkTo={(tag) => withParams('/hosts', { tag })} />,
                },
              ]}
            />
            <More shown={hosts.length} total={total} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
