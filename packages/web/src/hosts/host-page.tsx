import type { ReactNode } from 'react';
import { HostDashboards } from '../dashboards/host-dashboards.tsx';
import { countOf, getOne } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import { useSession } from '../data/session.ts';
import type { HostRow } from '../data/shapes.ts';
import { Tags } from '../parts/badges.tsx';
import { Failure, Loaded, Page, Tabs } from '../parts/page.tsx';
import { Link, useFilters, withParams } from '../parts/router.tsx';
import { ProblemList } from '../problems/problem-list.tsx';
import { addressOf, Availability, HOST_PARTS } from './availability.tsx';
import { HostGraphs } from './host-graphs.tsx';
import { LatestData } from './latest-data.tsx';
import { MacrosInForce } from './macros-in-force.tsx';
import { RunScript } from './run-script.tsx';

const VIEWS = {
  latest: 'Latest data',
  problems: 'Problems',
  graphs: 'Graphs',
  dashboards: 'Dashboards',
  macros: 'Macros',
};

export function HostPage({ id }: { id: string }): ReactNode {
  const [filters, { may }] = [useFilters(), useSession()];
  const view = (Object.hasOwn(VIEWS, filters.text('view')) ? filters.text('view') : 'latest') as keyof typeof VIEWS;
  const query = useQuery(
    () =>
      Promise.all([
        getOne<HostRow>('host', { hostids: id, ...HOST_PARTS }),
        countOf('host', { hostids: id, editable: true }),
        countOf('problem', { hostids: id }),
      ]),
    id,
    'events',
  );
  return (
    <Loaded query={query}>
      {([host, writable, problems]) => {
        const titleOf = (name: string): string =>
          VIEWS[name as typeof view] + (name === 'problems' && problems > 0 ? ` (${problems})` : '');
        const isEditable = writable > 0 && may('host.update');
        return (
          <Page
            title={host.name}
            above={<Link to="/hosts">Hosts</Link>}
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
            <div className="row facts">
              <Availability {...host} />
              {host.interfaces.map((each) => (
                <code key={each.interfaceid}>{addressOf(each)}</code>
              ))}
              <span>{host.hostgroups.map(({ name }) => name).join(', ')}</span>
              <Tags tags={host.tags} />
            </div>
            {host.interfaces.map(({ interfaceid, error }) => (
              <Failure key={interfaceid} error={error} />
            ))}
            {host.description && <p className="prose">{host.description}</p>}
            <Tabs
              label="Views of the host"
              current={titleOf(view)}
              tabs={Object.keys(VIEWS).map((name) => [titleOf(name), withParams(`/hosts/${id}`, { view: name })])}
            />
            {view === 'latest' && <LatestData hostid={id} isEditable={isEditable} />}
            {view === 'problems' && (
              <ProblemList
                params={{ hostids: id, recent: true }}
                showsHost={false}
                empty="This host has no problem. New ones show here by themselves."
              />
            )}
            {view === 'graphs' && <HostGraphs hostid={id} />}
            {view === 'dashboards' && <HostDashboards hostid={id} />}
            {view === 'macros' && <MacrosInForce hostid={id} />}
          </Page>
        );
      }}
    </Loaded>
  );
}
