import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Tags } from '../../components/badges.tsx';
import { ErrorMessage, Page, QueryResult, Tabs } from '../../components/page.tsx';
import type { HostRow } from '../../data/api-types.ts';
import { getCount, getOne } from '../../data/api.ts';
import { useSession } from '../../data/session.ts';
import { useFilters, withParams } from '../../data/url.ts';
import { HostDashboards } from '../dashboards/host-dashboards.tsx';
import { ProblemList } from '../problems/problem-list.tsx';
import { Availability, formatAddress, HOST_OUTPUT } from './availability.tsx';
import { EffectiveMacros } from './effective-macros.tsx';
import { HostGraphs } from './host-graphs.tsx';
import { LatestData } from './latest-data.tsx';
import { RunScript } from './run-script.tsx';

const VIEWS = {
  latest: 'Latest data',
  problems: 'Problems',
  graphs: 'Graphs',
  dashboards: 'Dashboards',
  macros: 'Macros',
};

export function HostPage({ id }: { id: string }): ReactNode {
  const filters = useFilters();
  const { canCall } = useSession();
  const view = (Object.hasOwn(VIEWS, filters.text('view')) ? filters.text('view') : 'latest') as keyof typeof VIEWS;
  const query = useQuery({
    queryKey: ['events', 'host', id],
    queryFn: () =>
      Promise.all([
        getOne<HostRow>('host', { hostids: id, ...HOST_OUTPUT }),
        getCount('host', { hostids: id, editable: true }),
        getCount('problem', { hostids: id }),
      ]),
  });
  return (
    <QueryResult query={query}>
      {([host, writable, problems]) => {
        const titleOf = (name: string): string =>
          VIEWS[name as typeof view] + (name === 'problems' && problems > 0 ? ` (${problems})` : '');
        const isEditable = writable > 0 && canCall('host.update');
        return (
          <Page
            title={host.name}
            breadcrumbs={<Link to="/hosts">Hosts</Link>}
            actions={
              <>
                <RunScript hostid={id} />
                {isEditable && (
                  <Link className="button" to={`/config/hosts/${id}`}>
                    Configure
                  </Link>
                )}
              </>
            }
          >
            <div className="row summary">
              <Availability {...host} />
              {host.interfaces.map((hostInterface) => (
                <code key={hostInterface.interfaceid}>{formatAddress(hostInterface)}</code>
              ))}
              <span>{host.hostgroups.map(({ name }) => name).join(', ')}</span>
              <Tags tags={host.tags} />
            </div>
            {host.interfaces.map(({ interfaceid, error }) => (
              <ErrorMessage key={interfaceid} error={error} />
            ))}
            {host.description && <p className="description">{host.description}</p>}
            <Tabs
              label="Host views"
              current={titleOf(view)}
              tabs={Object.keys(VIEWS).map((name) => [titleOf(name), withParams(`/hosts/${id}`, { view: name })])}
            />
            {view === 'latest' && <LatestData hostid={id} isEditable={isEditable} />}
            {view === 'problems' && (
              <ProblemList
                params={{ hostids: id, recent: true }}
                showsHost={false}
                empty="This host has no problems. New problems appear here automatically."
              />
            )}
            {view === 'graphs' && <HostGraphs hostid={id} />}
            {view === 'dashboards' && <HostDashboards hostid={id} />}
            {view === 'macros' && <EffectiveMacros hostid={id} />}
          </Page>
        );
      }}
    </QueryResult>
  );
}
