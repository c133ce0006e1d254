import { SlaPeriod } from '@tocsin/model';
import { nameOfCode } from '@tocsin/utils';
import type { ReactNode } from 'react';
import { call, get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import { useSession } from '../data/session.ts';
import type { Texts } from '../data/shapes.ts';
import { timeSpan } from '../data/time.ts';
import { Badge, SeverityBadge } from '../parts/badges.tsx';
import { Failure, Loaded, Page } from '../parts/page.tsx';
import { Link } from '../parts/router.tsx';
import { Table } from '../parts/table.tsx';

interface ServiceRow extends Texts<'serviceid' | 'name' | 'status'> {
  readonly children: readonly Texts<'serviceid'>[];
  readonly problem_events: readonly Texts<'eventid' | 'name'>[];
}

type Sli = Readonly<Record<'sli' | 'downtime' | 'error_budget', number>>;
type Agreement = Sli & Texts<'serviceid' | 'name' | 'slo' | 'period'>;

const MOST_CAUSES = 3;

async function readAgreements(): Promise<Agreement[]> {
  const slas = await get<Texts<'slaid' | 'name' | 'slo' | 'period'>>('sla', { filter: { status: 1 } });
  const all = slas.map(async (sla) => {
    const { serviceids, sli } = await call<{ serviceids: number[]; sli: Sli[][] }>('sla.getsli', {
      slaid: sla.slaid,
      periods: 1,
    });
    return (sli[0] ?? []).map((each, place) => ({ ...sla, ...each, serviceid: String(serviceids[place]) }));
  });
  return (await Promise.all(all)).flat();
}

/** Each root, with all that is under it. */
function asTree(services: readonly ServiceRow[]): (ServiceRow & { depth: number })[] {
  const childids = new Set(services.flatMap(({ children }) => children.map(({ serviceid }) => serviceid)));
  const branch = (service: ServiceRow, depth: number): ReturnType<typeof asTree> => [
    { ...service, depth },
    ...(service.children.length === 0 ? [] : services)
      .filter((each) => service.children.some(({ serviceid }) => serviceid === each.serviceid))
      .flatMap((each) => branch(each, depth + 1)),
  ];
  return services.filter(({ serviceid }) => !childids.has(serviceid)).flatMap((root) => branch(root, 0));
}

export function ServicesPage(): ReactNode {
  const params = { selectChildren: ['serviceid'], selectProblemEvents: 'extend', sortfield: ['sortorder', 'name'] };
  const [query, agreements, { may }] = [
    useQuery(() => get<ServiceRow>('service', params), 0, 'events'),
    useQuery(readAgreements, 0, 30),
    useSession(),
  ];
  const ofService = (id: string): Agreement[] => agreements.data?.filter(({ serviceid }) => serviceid === id) ?? [];
  return (
    <Page
      title="Services"
      actions={
        may('service.create') && (
          <Link className="button" to="/config/services">
            Configure
          </Link>
        )
      }
    >
      <Failure error={agreements.error} />
      <Loaded query={query}>
        {(services) => (
          <Table
            rows={asTree(services)}
            empty={`A service gathers problems by their tags, and an SLA measures it. ${may('service.create') ? 'Configure' : 'Ask an administrator for'} the first one.`}
            columns={[
              {
                title: 'Service',
                look: 'main',
                cell: ({ name, depth }) => (
                  <span className={depth === 0 ? 'strong' : undefined} style={{ paddingLeft: 20 * depth }}>
                    {name}
                  </span>
                ),
              },
              { title: 'Status', look: 'tight', cell: ({ status }) => <SeverityBadge severity={status} /> },
              {
                title: 'Cause',
                cell: ({ problem_events: causes }) => (
                  <>
                    {causes.slice(0, MOST_CAUSES).map(({ eventid, name }) => (
                      <div key={eventid}>
                        <Link to={`/problems/${eventid}`}>{name}</Link>
                      </div>
                    ))}
                    {causes.length > MOST_CAUSES && <small>and {causes.length - MOST_CAUSES} more</small>}
                  </>
                ),
              },
              {
                title: 'SLA in this period',
                cell: ({ serviceid }) =>
                  ofService(serviceid).map(({ name, sli, slo, period, downtime, error_budget: budget }) => (
                    <div key={name}>
                      <Badge tone={sli < Number(slo) ? 'bad' : 'good'}>
                        {Math.floor(sli * 1000) / 1000}% {sli < Number(slo) ? 'misses' : 'meets'} {slo}%
                      </Badge>
                      <small className="below">
                        {name}, {nameOfCode(SlaPeriod, Number(period))}: down {timeSpan(downtime)},{' '}
                        {timeSpan(Math.abs(budget))} {budget < 0 ? 'over budget' : 'to spare'}
                      </small>
                    </div>
                  )),
              },
            ]}
          />
        )}
      </Loaded>
    </Page>
  );
}
