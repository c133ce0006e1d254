import { useQuery } from '@tanstack/react-query';
import { SEVERITY_NAMES } from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { parseTagFilter, SeverityBadge, Tags } from '../../components/badges.tsx';
import { CheckboxFilter, PickerFilter, TextFilter } from '../../components/filters.tsx';
import { Page, QueryResult } from '../../components/page.tsx';
import { ShowMore, Table, useLimit } from '../../components/table.tsx';
import { useDebounced } from '../../components/use-debounced.ts';
import type { HostRow, ProblemRow } from '../../data/api-types.ts';
import { get, getCount, undefinedIfEmpty } from '../../data/api.ts';
import { useSession } from '../../data/session.ts';
import { useFilters, withParams } from '../../data/url.ts';
import { Availability, formatAddress, HOST_OUTPUT } from './availability.tsx';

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
    for (const { hostid } of hosts) getOrCreate(byHost, hostid, () => []).push(Number(severity));
  return byHost;
}

export function HostsPage(): ReactNode {
  const filters = useFilters();
  const limit = useLimit();
  const { canCall } = useSession();
  const text = useDebounced(filters.text('q'));
  const params = {
    search: text === '' ? {} : { name: text, host: text, ip: text, dns: text },
    searchByAny: true,
    groupids: undefinedIfEmpty(filters.list('groups')),
    tags: parseTagFilter(useDebounced(filters.text('tag'))),
    severities: filters.text('troubled') ? [...SEVERITY_NAMES.keys()] : undefined,
  };
  const query = useQuery({
    queryKey: ['hosts', params, limit],
    refetchInterval: 5000,
    async queryFn() {
      const [hosts, total] = await Promise.all([
        get<HostRow>('host', { ...params, ...HOST_OUTPUT, sortfield: 'name', limit }),
        getCount('host', params),
      ]);
      return { hosts, total, severities: await readSeverities(hosts.map(({ hostid }) => hostid)) };
    },
  });
  const addButton = canCall('host.create') && (
    <Link className="button primary" to="/config/hosts/new">
      Add host
    </Link>
  );
  return (
    <Page title="Hosts" actions={addButton}>
      <div className="filters">
        <TextFilter name="q" label="Name or address" />
        <PickerFilter name="groups" kind="hostgroup" label="Host group" />
        <TextFilter name="tag" label="Tag: value" />
        <CheckboxFilter name="troubled" label="With problems" />
      </div>
      <QueryResult query={query}>
        {({ hosts, total, severities }) => (
          <>
            <Table
              rows={hosts}
              keyOf={({ hostid }) => hostid}
              empty={
                addButton
                  ? 'No hosts found. Change the filters, or add a host.'
                  : 'No hosts found. Change the filters, or ask for permission to a host group.'
              }
              columns={[
                {
                  title: 'Host',
                  variant: 'main',
                  cell: ({ hostid, name }) => (
                    <Link className="strong" to={`/hosts/${hostid}`}>
                      {name}
                    </Link>
                  ),
                },
                {
                  title: 'Problems',
                  variant: 'tight',
                  cell({ hostid }) {
                    const [worst, ...rest] = severities.get(hostid) ?? [];
                    return (
                      worst !== undefined && (
                        <SeverityBadge severity={worst}>{rest.length > 0 && ` +${rest.length}`}</SeverityBadge>
                      )
                    );
                  },
                },
                { title: 'Availability', variant: 'tight', cell: (host) => <Availability {...host} /> },
                {
                  title: 'Interface',
                  variant: 'minor',
                  cell: ({ interfaces }) => <code className="nowrap">{interfaces.map(formatAddress)[0]}</code>,
                },
                {
                  title: 'Host groups',
                  variant: 'minor',
                  cell: ({ hostgroups }) => hostgroups.map(({ name }) => name).join(', '),
                },
                {
                  title: 'Tags',
                  variant: 'minor',
                  cell: ({ tags }) => <Tags tags={tags} linkTo={(tag) => withParams('/hosts', { tag })} />,
                },
              ]}
            />
            <ShowMore count={hosts.length} total={total} />
          </>
        )}
      </QueryResult>
    </Page>
  );
}
