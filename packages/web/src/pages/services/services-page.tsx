import { useQuery } from '@tanstack/react-query';
import { SlaPeriod } from '@tocsin/model';
import { nameOfCode } from '@tocsin/utils';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Badge, SeverityBadge } from '../../components/badges.tsx';
import { ErrorMessage, Page, QueryResult } from '../../components/page.tsx';
import { Table } from '../../components/table.tsx';
import type { StringFields } from '../../data/api-types.ts';
import { call, get } from '../../data/api.ts';
import { useSession } from '../../data/session.ts';
import { formatDuration } from '../../data/time.ts';

interface ServiceRow extends StringFields<'serviceid' | 'name' | 'status'> {
  readonly children: readonly StringFields<'serviceid'>[];
  readonly problem_events: readonly StringFields<'eventid' | 'name'>[];
}

type Sli = Readonly<Record<'sli' | 'downtime' | 'error_budget', number>>;
type SlaReport = Sli & StringFields<'serviceid' | 'name' | 'slo' | 'period'>;

const MAX_LISTED_CAUSES = 3;

async function readSlaReports(): Promise<SlaReport[]> {
  const slas = await get<StringFields<'slaid' | 'name' | 'slo' | 'period'>>('sla', { filter: { status: 1 } });
  const reports = slas.map(async (sla) => {
    const { serviceids, sli } = await call<{ serviceids: number[]; sli: Sli[][] }>('sla.getsli', {
      slaid: sla.slaid,
      periods: 1,
    });
    return (sli[0] ?? []).map((serviceSli, index) => ({ ...sla, ...serviceSli, serviceid: String(serviceids[index]) }));
  });
  return (await Promise.all(reports)).flat();
}

/** Lists each root service followed by its descendants, depth first. */
function flattenTree(services: readonly ServiceRow[]): (ServiceRow & { depth: number })[] {
  const childids = new Set(services.flatMap(({ children }) => children.map(({ serviceid }) => serviceid)));
  const branch = (service: ServiceRow, depth: number): ReturnType<typeof flattenTree> => [
    { ...service, depth },
    ...(service.children.length === 0 ? [] : services)
      .filter((candidate) => service.children.some(({ serviceid }) => serviceid === candidate.serviceid))
      .flatMap((child) => branch(child, depth + 1)),
  ];
  return services.filter(({ serviceid }) => !childids.has(serviceid)).flatMap((root) => branch(root, 0));
}

export function ServicesPage(): ReactNode {
  const params = { selectChildren: ['serviceid'], selectProblemEvents: 'extend', sortfield: ['sortorder', 'name'] };
  const query = useQuery({ queryKey: ['events', 'services'], queryFn: () => get<ServiceRow>('service', params) });
  const slaReports = useQuery({ queryKey: ['sla-reports'], queryFn: readSlaReports, refetchInterval: 30_000 });
  const { canCall } = useSession();
  const reportsOf = (id: string): SlaReport[] => slaReports.data?.filter(({ serviceid }) => serviceid === id) ?? [];
  return (
    <Page
      title="Services"
      actions={
        canCall('service.create') && (
          <Link className="button" to="/config/services">
            Configure
          </Link>
        )
      }
    >
      <ErrorMessage error={slaReports.error} />
      <QueryResult query={query}>
        {(services) => (
          <Table
            rows={flattenTree(services)}
            empty={`A service groups problems by their tags, and an SLA measures its uptime. ${canCall('service.create') ? 'Configure' : 'Ask an administrator for'} the first one.`}
            columns={[
              {
                title: 'Service',
                variant: 'main',
                cell: ({ name, depth }) => (
                  <span className={depth === 0 ? 'strong' : undefined} style={{ paddingLeft: 20 * depth }}>
                    {name}
                  </span>
                ),
              },
              { title: 'Status', variant: 'tight', cell: ({ status }) => <SeverityBadge severity={status} /> },
              {
                title: 'Root cause',
                cell: ({ problem_events: causes }) => (
                  <>
                    {causes.slice(0, MAX_LISTED_CAUSES).map(({ eventid, name }) => (
                      <div key={eventid}>
                        <Link to={`/problems/${eventid}`}>{name}</Link>
                      </div>
                    ))}
                    {causes.length > MAX_LISTED_CAUSES && <small>and {causes.length - MAX_LISTED_CAUSES} more</small>}
                  </>
                ),
              },
              {
                title: 'SLI in the current period',
                cell: ({ serviceid }) =>
                  reportsOf(serviceid).map(({ name, sli, slo, period, downtime, error_budget: budget }) => (
                    <div key={name}>
                      <Badge tone={sli < Number(slo) ? 'bad' : 'good'}>
                        {Math.floor(sli * 1000) / 1000}% {sli < Number(slo) ? 'misses' : 'meets'} {slo}%
                      </Badge>
                      <small className="subtext">
                        {name}, {nameOfCode(SlaPeriod, Number(period))}: down {formatDuration(downtime)},{' '}
                        {formatDuration(Math.abs(budget))}{' '}
                        {budget < 0 ? 'over the error budget' : 'of error budget left'}
                      </small>
                    </div>
                  )),
              },
            ]}
          />
        )}
      </QueryResult>
    </Page>
  );
}
