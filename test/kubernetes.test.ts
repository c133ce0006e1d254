import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { range } from './bench/load.ts';
import { Cluster } from './support/cluster.ts';
import { HAS_KUBERNETES, Kubernetes } from './support/kubernetes.ts';
import { Kubelet } from './support/kubernetes-kubelet.ts';
import { Load } from './support/kubernetes-load.ts';
import { startMetricsAdapter } from './support/kubernetes-metrics.ts';
import { cleanUp, ROOT, until } from './support/programs.ts';

/** Has a folder for each release, with what `helm package` made of its two charts. */
const RELEASED = join(ROOT, 'test/released-charts');
const CHART = 'helm/tocsin';
const PROXY_CHART = 'helm/tocsin-proxy';
const PROXY_VALUES = { token: 'an enrolment token' };

let kubernetes;
beforeAll(async () => {
  if (HAS_KUBERNETES) kubernetes = await Kubernetes.start();
});
afterAll(cleanUp);

const nameOf = ({ metadata }) => metadata.name;
const componentOf = ({ metadata }) => metadata.labels['app.kubernetes.io/component'];
const byName = (objects, pick) => Object.fromEntries(objects.map((object) => [nameOf(object), pick(object)]));
const podsOf = (namespace) => namespace.list('pods?fieldSelector=status.phase=Running');
const generationsOf = async (namespace) => byName(await namespace.workloads(), ({ metadata }) => metadata.generation);

/** What an installation cannot lose: its passwords, token, certificate authority and volumes. */
async function stateOf(namespace) {
  const secrets = await namespace.list('secrets?labelSelector=owner!=helm');
  return {
    secrets: byName(secrets, ({ data }) => data),
    volumes: byName(await namespace.list('persistentvolumeclaims'), ({ metadata }) => metadata.uid),
  };
}

/** Makes a change, waits for its rollout, and resolves with the components that have lost a pod to it. */
async function restartedBy(namespace, change) {
  const before = await podsOf(namespace);
  await change();
  await namespace.rolledOut();
  const remaining = new Set((await podsOf(namespace)).map(({ metadata }) => metadata.uid));
  const replaced = before.filter(({ metadata }) => !remaining.has(metadata.uid));
  return [...new Set<string>(replaced.map(componentOf))].sort();
}

describe.skipIf(!HAS_KUBERNETES)('both charts, under the restricted Pod Security level', () => {
  let namespace, kubelet, installed;
  const upgrade = (values) => namespace.helm(['upgrade', 'tocsin', CHART, '--reuse-values'], values);
  const upgradeProxy = (values) => namespace.helm(['upgrade', 'oslo', PROXY_CHART, '--reuse-values'], values);

  beforeAll(async () => {
    namespace = await kubernetes.createNamespace('fresh');
    kubelet = new Kubelet(namespace);
  });
  afterAll(() => kubelet.stop());

  test('the namespace refuses a pod that is not confined', async () => {
    const pod = { metadata: { name: 'loose' }, spec: { containers: [{ name: 'loose', image: 'tocsin' }] } };
    await expect(namespace.request('POST', 'pods', pod)).rejects.toThrow(/violates PodSecurity .*restricted/);
  });

  test('they install, and all their pods are created', async () => {
    await namespace.helm(['install', 'tocsin', CHART]);
    await namespace.helm(['install', 'oslo', PROXY_CHART], PROXY_VALUES);
    await namespace.rolledOut();
    const components = (await podsOf(namespace)).map(componentOf).sort();
    expect(components).toEqual(['clickhouse', 'nats', 'nats', 'nats', 'proxy', 'server', 'server', 'worker']);
    installed = await stateOf(namespace);
    expect(Object.keys(installed.secrets)).toEqual(
      expect.arrayContaining(['oslo-tocsin-proxy', 'tocsin', 'tocsin-nats-ca']),
    );
    expect(Object.keys(installed.volumes)).toHaveLength(7);
  });

  test('the pods of helm test are admitted', async () => {
    for (const release of ['tocsin', 'oslo']) await namespace.helm(['test', release]);
    const finished = await namespace.list('pods?fieldSelector=status.phase=Succeeded');
    expect(finished.map(nameOf)).toEqual(['oslo-tocsin-proxy-test', 'tocsin-test']);
    // Helm does not delete them on uninstall.
    for (const pod of finished) await namespace.request('DELETE', `pods/${nameOf(pod)}`);
  });

  test('an upgrade that changes nothing restarts nothing', async () => {
    expect(await restartedBy(namespace, () => upgrade().then(() => upgradeProxy()))).toEqual([]);
    expect(await stateOf(namespace)).toEqual(installed);
  });

  test('a new image restarts neither NATS nor ClickHouse, and nor does its rollback', async () => {
    expect(await restartedBy(namespace, () => upgrade({ image: { tag: 'next' } }))).toEqual(['server', 'worker']);
    expect(await restartedBy(namespace, () => namespace.helm(['rollback', 'tocsin']))).toEqual(['server', 'worker']);
    expect(await stateOf(namespace)).toEqual(installed);
  });

  test.each([
    ['nats.volume.size', ['nats', 'server'], () => upgrade({ queueSize: '16Gi', nats: { volume: { size: '20Gi' } } })],
    ['volume.size', [], () => upgradeProxy({ volume: { size: '20Gi' } })],
  ])('a larger %s is refused at first, with commands that make it work', async (value, restarts, change) => {
    await namespace.bindClaims();
    const before = await generationsOf(namespace);
    const { message } = await change().catch((error) => error);
    expect(message).toContain(`${value} is now 20Gi`);
    expect(await generationsOf(namespace)).toEqual(before);

    const restarted = await restartedBy(namespace, async () => {
      const commands = message.match(/(?<=^ +)kubectl .*/gm).join('\n');
      expect(await kubernetes.run('sh', ['-ec', commands])).toMatchObject({ code: 0 });
      await change();
    });
    expect(restarted).toEqual(restarts);
    expect(await stateOf(namespace)).toEqual(installed);
  });

  test('a new password of Admin and a new queue size restart only the servers', async () => {
    const values = { queueSize: '12Gi', secrets: { adminPassword: 'a new password', resetAdminPassword: true } };
    expect(await restartedBy(namespace, () => upgrade(values))).toEqual(['server']);
    installed.secrets.tocsin['admin-password'] = btoa(values.secrets.adminPassword);
    expect(await stateOf(namespace)).toEqual(installed);
  });

  test('an uninstall leaves only volumes and their secrets, and a new install takes them over', async () => {
    await namespace.helm(['uninstall', 'tocsin', 'oslo']);
    const kinds = ['pods', 'statefulsets', 'deployments', 'services', 'networkpolicies', 'poddisruptionbudgets'];
    for (const kind of kinds) await expect.poll(async () => (await namespace.list(kind)).map(nameOf)).toEqual([]);

    await namespace.helm(['install', 'tocsin', CHART]);
    await namespace.helm(['install', 'oslo', PROXY_CHART], PROXY_VALUES);
    await namespace.rolledOut();
    expect(await stateOf(namespace)).toEqual(installed);
  });
});

describe.skipIf(!HAS_KUBERNETES)('a release with a ClickHouse cluster, and all that can be published', () => {
  const service = { type: 'LoadBalancer' };
  const VALUES = {
    clickhouse: { replicas: 2, shards: 2 },
    worker: { replicas: 3 },
    server: { trapperService: service, syslog: { enabled: true, service }, snmpTraps: { enabled: true, service } },
    sites: { url: 'tls://127.0.0.1:4222', service },
    ingress: { enabled: true, host: 'tocsin.localhost' },
  };
  let namespace, kubelet;

  beforeAll(async () => {
    namespace = await kubernetes.createNamespace('large');
    kubelet = new Kubelet(namespace);
  });
  afterAll(() => kubelet.stop());

  test('installs for a restore, and then gets all its pods', async () => {
    const countsOf = async (...components) => {
      await namespace.rolledOut();
      const pods = await podsOf(namespace);
      return components.map((component) => pods.filter((pod) => componentOf(pod) === component).length);
    };
    await namespace.helm(['install', 'tocsin', CHART], { ...VALUES, restoring: true });
    expect(await countsOf('clickhouse', 'keeper', 'nats', 'restore', 'server', 'worker')).toEqual([4, 3, 3, 1, 0, 0]);
    await namespace.helm(['upgrade', 'tocsin', CHART], VALUES);
    expect(await countsOf('clickhouse', 'keeper', 'nats', 'server', 'worker')).toEqual([4, 3, 3, 2, 3]);
  });

  test('keeps its workers when the autoscaler is turned on', async () => {
    const values = { ...VALUES, worker: { autoscaling: { enabled: true } } };
    expect(await restartedBy(namespace, () => namespace.helm(['upgrade', 'tocsin', CHART], values))).toEqual([]);
  });
});

describe.skipIf(!HAS_KUBERNETES).each(readdirSync(RELEASED))('an installation of the charts of %s', (version) => {
  const RELEASES = [
    { name: 'tocsin', chart: 'tocsin', values: { queueSize: '2Gi', sites: { url: 'tls://127.0.0.1:4222' } } },
    { name: 'oslo', chart: 'tocsin-proxy', values: PROXY_VALUES },
  ];
  let namespace, kubelet, installed, templates;
  const podTemplates = async () => byName(await namespace.workloads(), ({ spec }) => spec.template);

  beforeAll(async () => {
    namespace = await kubernetes.createNamespace(`released-${version.replaceAll('.', '-')}`);
    kubelet = new Kubelet(namespace);
    for (const { name, chart, values } of RELEASES)
      await namespace.helm(['install', name, join(RELEASED, version, `${chart}.tar.gz`)], values);
    await namespace.rolledOut();
    installed = await stateOf(namespace);
    templates = await podTemplates();
  });
  afterAll(() => kubelet.stop());

  // With this flag, Helm gives the new templates the defaults of the old chart, which lack every new value.
  test('can be upgraded with --reuse-values', async () => {
    for (const { name, chart } of RELEASES) {
      const output = await namespace.helm(['upgrade', name, `helm/${chart}`, '--reuse-values', '--dry-run=server']);
      expect(output).toContain('kind: StatefulSet');
    }
  });

  test('keeps its secrets, its volumes and its running ClickHouse through an upgrade', async () => {
    const restarted = await restartedBy(namespace, async () => {
      for (const { name, chart, values } of RELEASES) await namespace.helm(['upgrade', name, `helm/${chart}`], values);
    });
    expect(restarted).not.toContain('clickhouse');
    expect(await stateOf(namespace)).toMatchObject(installed);
  });

  test('is as it was after a rollback', async () => {
    for (const { name } of RELEASES) await namespace.helm(['rollback', name, '1']);
    await namespace.rolledOut();
    expect(await podTemplates()).toEqual(templates);
    expect(await stateOf(namespace)).toMatchObject(installed);
  });
});

describe.skipIf(!HAS_KUBERNETES)("the chart's autoscaler, with real workers", { timeout: 240_000 }, () => {
  const MAX_WORKERS = 3;
  const PARTITIONS = MAX_WORKERS + 1;
  const TARGET_PERCENT = 6;
  const VALUES = {
    worker: {
      autoscaling: {
        enabled: true,
        maxReplicas: MAX_WORKERS,
        targetBusyPercent: TARGET_PERCENT,
        behavior: {
          scaleUp: { stabilizationWindowSeconds: 3, policies: [{ type: 'Pods', value: 2, periodSeconds: 3 }] },
          scaleDown: { stabilizationWindowSeconds: 5, policies: [{ type: 'Pods', value: 1, periodSeconds: 3 }] },
        },
      },
    },
  };
  let namespace, kubelet, server, load;

  const autoscaler = async () => (await namespace.get('horizontalpodautoscalers/tocsin-worker')).status;
  const workers = () => [...kubelet.programs.values()];

  /** Waits until there are so many workers, and each has partitions. */
  function untilWorkers(count) {
    const hasPartitions = async (worker) => (await worker.metrics().catch(() => ({}))).tocsin_partitions_owned > 0;
    const areWorking = async () => {
      await sleep(400);
      return workers().length === count && (await Promise.all(workers().map(hasPartitions))).every(Boolean);
    };
    return until(`${count} workers`, areWorking, 180).catch(async ({ message }) => {
      throw new Error(`${message}. The autoscaler says: ${JSON.stringify(await autoscaler())}`);
    });
  }

  beforeAll(async () => {
    const cluster = await Cluster.start({ servers: 1, workers: 0, proxies: 0, partitions: PARTITIONS });
    [server] = cluster.servers;
    namespace = await kubernetes.createNamespace('scaled');
    kubelet = new Kubelet(namespace, (pod) => (componentOf(pod) === 'worker' ? cluster.addWorker() : undefined));
    load = await Load.start(server, PARTITIONS, () => [server, ...workers()]);
    await startMetricsAdapter(kubelet);
    await namespace.helm(['install', 'tocsin', CHART], VALUES);
  });
  afterAll(() => Promise.all([load?.stop(), kubelet?.stop()]));

  test('reads the busy rate of a worker, and wants no other', async () => {
    await expect.poll(autoscaler, { interval: 500, timeout: 180_000 }).toMatchObject({
      desiredReplicas: 1,
      conditions: expect.arrayContaining([expect.objectContaining({ reason: 'ValidMetricFound' })]),
    });
    await untilWorkers(1);
  });

  test('adds workers under load, and an upgrade does not take them away', async () => {
    // Even when all workers share it, each is half again as busy as the target.
    load.busyThreads = (1.5 * PARTITIONS * TARGET_PERCENT) / 100;
    await untilWorkers(MAX_WORKERS);
    const restarted = await restartedBy(namespace, () => namespace.helm(['upgrade', 'tocsin', CHART], VALUES));
    expect(restarted).toEqual([]);
  });

  test('removes them after the load, and each drains in time', async () => {
    load.busyThreads = 0;
    await untilWorkers(1);
    await namespace.rolledOut();
    expect(kubelet.exitCodes.length).toBeGreaterThanOrEqual(MAX_WORKERS - 1);
    expect(new Set(kubelet.exitCodes)).toEqual(new Set([0]));
  });

  test('has lost and repeated no value and no event', async () => {
    await load.stop();
    const { sent, hosts, events } = load;
    const countTo = (last) => range(last).map((index) => String(index + 1));
    for (const { hostid, count, costly, rise } of hosts) {
      await expect.poll(() => server.history(count)).toEqual(countTo(sent.count));
      await expect.poll(() => server.history(costly)).toEqual(countTo(sent.costly));
      // History would hide a value that was processed twice, but the difference from its predecessor shows it.
      await expect.poll(() => server.history(rise)).toEqual(Array(sent.count - 1).fill('1'));
      await expect.poll(() => server.events(hostid)).toEqual(events);
    }
  });
});
