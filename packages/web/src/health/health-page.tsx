import type { ReactNode } from 'react';
import { call, get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import type { ItemRow, Texts } from '../data/shapes.ts';
import { ago } from '../data/time.ts';
import { Badge, HostLinks } from '../parts/badges.tsx';
import { Card, Loaded, Page } from '../parts/page.tsx';
import { Link } from '../parts/router.tsx';
import { Table } from '../parts/table.tsx';
import { capitalised } from '../parts/words.ts';
import { adviceFor, BUSY_LIMIT, busyRate, type Cluster, isSilent, servicesOf, STAGES, total } from './cluster.ts';

const DELAYS = ['5s', '10s', '30s', '1m', '5m', '10m'];
const MOST_UNSUPPORTED = 100;

const whole = (number: number): string => Math.round(number).toLocaleString('en');

function Busy({ rate, label }: { rate: number; label: string }): ReactNode {
  return (
    <span className="busy">
      <meter value={rate} high={BUSY_LIMIT} optimum={0} aria-label={label} /> {Math.round(100 * rate)}%
    </span>
  );
}

function Figures({ figures }: { figures: Readonly<Record<string, number>> }): ReactNode {
  return (
    <dl className="figures">
      {Object.entries(figures).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{whole(value)}</dd>
        </div>
      ))}
    </dl>
  );
}

export function HealthPage(): ReactNode {
  return (
    <Page title="Cluster health">
      <Loaded query={useQuery(() => call<Cluster>('cluster.get'), 0, 2)}>
        {(cluster) => <Services {...cluster} />}
      </Loaded>
      <Unsupported />
      <Refused />
    </Page>
  );
}

function Services(cluster: Cluster): ReactNode {
  const [{ members, proxies, alerts }, services, advice] = [cluster, servicesOf(cluster), adviceFor(cluster)];
  return (
    <>
      <ul className={advice.length > 0 ? 'advice' : 'advice calm'}>
        {(advice.length > 0 ? advice : ['Every stage keeps up. There is nothing to do.']).map((text) => (
          <li key={text}>{text}</li>
        ))}
      </ul>
      <Card title="The way of a value, and how busy each stage is">
        <ol className="pipeline">
          {Object.keys(STAGES).map((stage) => (
            <li key={stage}>
              {capitalised(stage)}
              <Busy rate={busyRate(services, stage)} label={stage} />
            </li>
          ))}
        </ol>
      </Card>
      <div className="columns">
        <Card title="Throughput">
          <Figures
            figures={{
              'Values a second': total(members, 'values_per_second'),
              'Checks due a second': total(services, 'values_required_per_second'),
              'Batches waiting': total(members, 'partition_lag_batches'),
              'Alerts waiting': alerts.waiting,
              'Alerts failed': alerts.failed,
            }}
          />
        </Card>
        <Card title="Checks that are late by">
          <Figures
            figures={Object.fromEntries(DELAYS.map((delay) => [delay, total(services, 'queue_items', delay)]))}
          />
        </Card>
      </div>
      <Card title="Servers and workers">
        <Table
          rows={members}
          empty="None has announced itself. Look at NATS."
          columns={[
            {
              title: 'Name',
              look: 'main',
              cell: ({ id, role, leads }) => (
                <>
                  {id} <Badge>{leads ? 'Leading server' : capitalised(role)}</Badge>
                </>
              ),
            },
            {
              title: 'Engine',
              look: 'tight',
              cell: (member) => <Busy rate={total([member], 'engine_busy_ratio')} label="Engine" />,
            },
            {
              title: 'Partitions',
              cell: ({ partitions }) => (
                <span className="tags">
                  {partitions
                    .toSorted((a, b) => a - b)
                    .map((each) => (
                      <span key={each}>{each}</span>
                    ))}
                </span>
              ),
            },
            { title: 'Threads', look: 'minor', cell: ({ threads }) => threads },
            { title: 'Started', look: 'number', cell: ({ started }) => ago(started) },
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
              look: 'main',
              cell: (proxy) => (
                <>
                  {proxy.name} {isSilent(proxy) ? <Badge tone="bad">Silent</Badge> : <Badge tone="good">Online</Badge>}
                </>
              ),
            },
            { title: 'Backlog', look: 'number', cell: ({ backlog }) => `${whole(backlog)} values` },
            {
              title: 'Rate',
              look: 'number',
              cell: (proxy) => `${whole(total([proxy], 'values_per_second'))} a second`,
            },
            { title: 'Heard', look: 'number', cell: ({ lastaccess }) => ago(lastaccess) },
          ]}
        />
      </Card>
    </>
  );
}

function Unsupported(): ReactNode {
  const params = {
    filter: { state: 1 },
    monitored: true,
    output: ['name_resolved', 'error'],
    selectHosts: ['name'],
    limit: MOST_UNSUPPORTED,
  };
  return (
    <Card title="Unsupported items">
      <Loaded query={useQuery(() => get<ItemRow>('item', params), 0, 10)}>
        {(items) => (
          <>
            <Table
              rows={items}
              empty="Every item works."
              columns={[
                { title: 'Host', cell: ({ hosts }) => <HostLinks hosts={hosts} /> },
                {
                  title: 'Item',
                  cell: ({ itemid, name_resolved: name }) => <Link to={`/config/items/${itemid}`}>{name}</Link>,
                },
                { title: 'Reason', look: 'main', cell: ({ error }) => error },
              ]}
            />
            {items.length === MOST_UNSUPPORTED && <p className="more">These are the first {MOST_UNSUPPORTED}.</p>}
          </>
        )}
      </Loaded>
    </Card>
  );
}

function Refused(): ReactNode {
  type Drop = Texts<'host' | 'key_' | 'explanation' | 'source' | 'count' | 'lastclock'>;
  return (
    <Card title="Refused values">
      <Loaded query={useQuery(() => get<Drop>('drop', { sortfield: 'lastclock', sortorder: 'DESC' }), 0, 5)}>
        {(drops) => (
          <Table
            rows={drops}
            empty="Nothing has been refused lately."
            columns={[
              {
                title: 'Host and key',
                cell: ({ host, key_: key }) => (
                  <>
                    {host} <code>{key}</code>
                  </>
                ),
              },
              { title: 'Reason', look: 'main', cell: ({ explanation }) => capitalised(explanation) },
              { title: 'From', look: 'minor', cell: ({ source }) => source },
              { title: 'Count', look: 'number', cell: ({ count }) => `${whole(Number(count))} ×` },
              { title: 'Last', look: 'number', cell: ({ lastclock }) => ago(lastclock) },
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}
