import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Badge, HostLinks } from '../../components/badges.tsx';
import { Card, Page, QueryResult } from '../../components/page.tsx';
import { Table } from '../../components/table.tsx';
import type { ItemRow, StringFields } from '../../data/api-types.ts';
import { call, get } from '../../data/api.ts';
import { capitalise } from '../../data/text.ts';
import { formatAgo } from '../../data/time.ts';
import {
  BUSY_LIMIT,
  busyRate,
  type Cluster,
  findWarnings,
  isOffline,
  servicesOf,
  slowestProbe,
  STAGES,
  sumMetric,
} from './cluster.ts';
import { SlowItems } from './slow-items.tsx';

const DELAYS = ['5s', '10s', '30s', '1m', '5m', '10m'];
const MAX_UNSUPPORTED_ITEMS = 100;

const formatInteger = (number: number): string => Math.round(number).toLocaleString('en');

function BusyRate({ rate, label }: { rate: number; label: string }): ReactNode {
  return (
    <span className="busy-rate">
      <meter value={rate} high={BUSY_LIMIT} optimum={0} aria-label={label} /> {Math.round(100 * rate)}%
    </span>
  );
}

function Metrics({ metrics }: { metrics: Readonly<Record<string, number>> }): ReactNode {
  return (
    <dl className="metrics">
      {Object.entries(metrics).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{formatInteger(value)}</dd>
        </div>
      ))}
    </dl>
  );
}

export function HealthPage(): ReactNode {
  const query = useQuery({ queryKey: ['cluster'], queryFn: () => call<Cluster>('cluster.get'), refetchInterval: 2000 });
  return (
    <Page title="Cluster health">
      <QueryResult query={query}>{(cluster) => <ClusterOverview {...cluster} />}</QueryResult>
      <UnsupportedItems />
      <DroppedValues />
    </Page>
  );
}

function ClusterOverview(cluster: Cluster): ReactNode {
  const { members, proxies, alerts } = cluster;
  const services = servicesOf(cluster);
  const warnings = findWarnings(cluster);
  const probe = slowestProbe(cluster);
  return (
    <>
      <ul className={warnings.length > 0 ? 'notice' : 'notice ok'}>
        {(warnings.length > 0 ? warnings : ['The cluster is healthy.']).map((text) => (
          <li key={text}>{text}</li>
        ))}
      </ul>
      <Card title="Pipeline utilization">
        <ol className="pipeline">
          {Object.keys(STAGES).map((stage) => (
            <li key={stage}>
              {capitalise(stage)}
              <BusyRate rate={busyRate(services, stage)} label={stage} />
            </li>
          ))}
        </ol>
      </Card>
      <div className="columns">
        <Card title="Throughput">
          <Metrics
            metrics={{
              'Values per second': sumMetric(members, 'values_per_second'),
              'Required values per second': sumMetric(services, 'values_required_per_second'),
              ...(probe && { 'Value to alert queue, ms': 1000 * probe.seconds }),
              'Queued batches': sumMetric(members, 'partition_lag_batches'),
              'Queued alerts': alerts.waiting,
              'Failed alerts': alerts.failed,
            }}
          />
        </Card>
        <Card title="Queue: checks delayed by">
          <Metrics
            metrics={Object.fromEntries(DELAYS.map((delay) => [delay, sumMetric(services, 'queue_items', delay)]))}
          />
        </Card>
      </div>
      <Card title="Servers and workers">
        <Table
          rows={members}
          empty="No server or worker has sent a heartbeat. Check NATS."
          columns={[
            {
              title: 'Name',
              variant: 'main',
              cell: ({ id, role, leads }) => (
                <>
                  {id} <Badge>{leads ? 'Leader' : capitalise(role)}</Badge>
                </>
              ),
            },
            {
              title: 'Engine',
              variant: 'tight',
              cell: (member) => <BusyRate rate={sumMetric([member], 'engine_busy_ratio')} label="Engine" />,
            },
            {
              title: 'Partitions',
              cell: ({ partitions }) => (
                <span className="tags">
                  {partitions
                    .toSorted((a, b) => a - b)
                    .map((partition) => (
                      <span key={partition}>{partition}</span>
                    ))}
                </span>
              ),
            },
            { title: 'Threads', variant: 'minor', cell: ({ threads }) => threads },
            { title: 'Started', variant: 'number', cell: ({ started }) => formatAgo(started) },
          ]}
        />
      </Card>
      <Card title="Proxies">
        <Table
          rows={proxies}
          empty={
            <>
              The servers collect everything. For another site, <Link to="/config/proxies/new">add a proxy</Link>.
            </>
          }
          columns={[
            {
              title: 'Name',
              variant: 'main',
              cell: (proxy) => (
                <>
                  {proxy.name}{' '}
                  {isOffline(proxy) ? <Badge tone="bad">Offline</Badge> : <Badge tone="good">Online</Badge>}
                </>
              ),
            },
            { title: 'Backlog', variant: 'number', cell: ({ backlog }) => `${formatInteger(backlog)} values` },
            {
              title: 'Rate',
              variant: 'number',
              cell: (proxy) => `${formatInteger(sumMetric([proxy], 'values_per_second'))} per second`,
            },
            { title: 'Last seen', variant: 'number', cell: ({ lastaccess }) => formatAgo(lastaccess) },
          ]}
        />
      </Card>
      <SlowItems itemids={members.flatMap((member) => member.slow_itemids)} />
    </>
  );
}

function UnsupportedItems(): ReactNode {
  const params = {
    filter: { state: 1 },
    monitored: true,
    output: ['name_resolved', 'error'],
    selectHosts: ['name'],
    limit: MAX_UNSUPPORTED_ITEMS,
  };
  const query = useQuery({
    queryKey: ['unsupported-items'],
    queryFn: () => get<ItemRow>('item', params),
    refetchInterval: 10_000,
  });
  return (
    <Card title="Unsupported items">
      <QueryResult query={query}>
        {(items) => (
          <>
            <Table
              rows={items}
              empty="No unsupported items."
              columns={[
                { title: 'Host', cell: ({ hosts }) => <HostLinks hosts={hosts} /> },
                {
                  title: 'Item',
                  cell: ({ itemid, name_resolved: name }) => <Link to={`/config/items/${itemid}`}>{name}</Link>,
                },
                { title: 'Error', variant: 'main', cell: ({ error }) => error },
              ]}
            />
            {items.length === MAX_UNSUPPORTED_ITEMS && (
              <p className="show-more">Showing the first {MAX_UNSUPPORTED_ITEMS}.</p>
            )}
          </>
        )}
      </QueryResult>
    </Card>
  );
}

function DroppedValues(): ReactNode {
  type Drop = StringFields<'host' | 'key_' | 'explanation' | 'source' | 'count' | 'lastclock'>;
  const query = useQuery({
    queryKey: ['drops'],
    queryFn: () => get<Drop>('drop', { sortfield: 'lastclock', sortorder: 'DESC' }),
    refetchInterval: 5000,
  });
  return (
    <Card title="Dropped values">
      <QueryResult query={query}>
        {(drops) => (
          <Table
            rows={drops}
            empty="No values were dropped recently."
            columns={[
              {
                title: 'Host and key',
                cell: ({ host, key_: key }) => (
                  <>
                    {host} <code>{key}</code>
                  </>
                ),
              },
              { title: 'Reason', variant: 'main', cell: ({ explanation }) => capitalise(explanation) },
              { title: 'Source', variant: 'minor', cell: ({ source }) => source },
              { title: 'Count', variant: 'number', cell: ({ count }) => `${formatInteger(Number(count))} ×` },
              { title: 'Last seen', variant: 'number', cell: ({ lastclock }) => formatAgo(lastclock) },
            ]}
          />
        )}
      </QueryResult>
    </Card>
  );
}
