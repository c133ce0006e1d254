import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { findNatsServer } from '../packages/embedded-nats/dist/binary.js';
import { startClickHouseWithUser } from './support/clickhouse.ts';
import { decodeSecret, findOne, HELM, render } from './support/helm.ts';
import { BWRAP, Pods } from './support/helm-pods.ts';
import { cleanUp, findProgram, ROOT } from './support/programs.ts';

// Few threads and partitions, and little disk, so that the release fits a small machine.
const SMALL = {
  partitions: 4,
  queueSize: '64Mi',
  drain: { delaySeconds: 1 },
  server: { threads: 1 },
  worker: { threads: 1 },
};
const PASSED = 'The value in history is there\nThe problem is there\n';

async function install(values) {
  const nats = await findNatsServer(undefined);
  const pods = new Pods({ node: process.execPath, 'nats-server': nats.includes('/') ? nats : findProgram(nats) });
  const objects = await render('tocsin', values);
  await pods.apply(objects);
  const password = decodeSecret(findOne(objects, 'Secret', 'tocsin'))['clickhouse-password'];
  pods.replace('tocsin-clickhouse-0', (await startClickHouseWithUser('tocsin', password)).url);
  return pods;
}

async function startPods(pods, names) {
  const containers = await Promise.all(names.map((name) => pods.start(name)));
  for (const name of names) await pods.ready(name);
  return containers;
}

const metricsOf = async (pods, name) => (await pods.get(name, { path: '/metrics', port: 'http' })).text();

describe.skipIf(!HELM || !BWRAP)('a release with three NATS nodes, two servers, a worker and a site', () => {
  const NATS = ['tocsin-nats-0', 'tocsin-nats-1', 'tocsin-nats-2'];
  const ENGINES = ['tocsin-server-0', 'tocsin-server-1', 'tocsin-worker-0'];
  const PROXY = 'oslo-tocsin-proxy-0';
  let pods;
  afterAll(cleanUp);

  test('starts all at once, and passes its helm test', async () => {
    pods = await install(SMALL);
    await startPods(pods, [...NATS, ...ENGINES]);
    expect(await pods.complete('tocsin-test')).toBe(PASSED);
  });

  test('keeps three copies of each stream, and syncs every write', async () => {
    const report = await (await pods.get(NATS[0], { path: '/jsz?streams=1&config=1', port: 'monitor' })).json();
    const streams = report.account_details.flatMap(({ stream_detail = [] }) => stream_detail);
    expect(report.config.sync_always).toBe(true);
    expect(new Set(streams.map(({ config }) => config.num_replicas))).toEqual(new Set([3]));
  });

  test('gives the worker partitions, and exposes the metric that it is scaled on', async () => {
    await expect.poll(() => metricsOf(pods, 'tocsin-worker-0')).toMatch(/^tocsin_partitions_owned [1-9]/m);
    expect(await metricsOf(pods, 'tocsin-worker-0')).toMatch(/^tocsin_engine_busy_ratio [\d.e-]+$/m);
  });

  test('enrols a proxy, whose own release passes its helm test without embedded ClickHouse', async () => {
    const token = await pods.exec('tocsin-server-0', ['tocsin', 'enrol', 'oslo', '--api', 'http://tocsin-http:8080']);
    await pods.apply(await render('tocsin-proxy', { token, drain: SMALL.drain }, { release: 'oslo' }));
    await startPods(pods, [PROXY]);
    expect(await pods.complete('oslo-tocsin-proxy-test')).toBe('The proxy ships values\n');
  });

  test('exposes every metric that the alerts and the dashboard read', async () => {
    const files = ['helm/tocsin/charts/common/files/service-alerts.yaml', 'helm/tocsin/files/cluster-alerts.yaml'];
    const queries = [...files, 'deploy/grafana-dashboard.json'].map((path) => readFileSync(join(ROOT, path), 'utf8'));
    const metrics = await metricsOf(pods, 'tocsin-server-0');
    const names = new Set(queries.join().match(/tocsin_\w+/g));
    expect(names.size).toBeGreaterThan(20);
    expect([...names].filter((name) => !metrics.includes(`# TYPE ${name} `))).toEqual([]);
  });

  test('keeps working while a NATS node is replaced', async () => {
    expect(await pods.terminate(NATS[2])).toBe(0);
    await startPods(pods, [NATS[2]]);
    for (const name of ENGINES) await pods.ready(name);
    expect(await pods.complete('tocsin-test')).toBe(PASSED);
  });

  test('drains each service within its grace period', async () => {
    const codes = await Promise.all([PROXY, ...ENGINES].map((name) => pods.terminate(name)));
    expect(codes).toEqual([0, 0, 0, 0]);
  });
});

describe.skipIf(!HELM || !BWRAP)('a release with one NATS node and supplied passwords', () => {
  afterAll(cleanUp);

  test('passes its helm test, and logs no password', async () => {
    const password = `$a "hush" \\ #'{é}`;
    const pods = await install({
      ...SMALL,
      nats: { replicas: 1 },
      secrets: { natsPassword: password, adminPassword: password, clickhousePassword: password },
    });
    const containers = await startPods(pods, ['tocsin-nats-0', 'tocsin-server-0']);
    expect(await pods.complete('tocsin-test')).toBe(PASSED);
    expect(containers.map(({ stdout, stderr }) => stdout + stderr).join()).not.toContain('hush');
  });
});
