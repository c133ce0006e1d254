import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { range } from './bench/load.ts';
import { Cluster } from './support/cluster.ts';
import { HAS_KUBERNETES, Kubernetes } from './support/kubernetes.ts';
import { Kubelet } from './support/kubernetes-kubelet.ts';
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
  return [...new Set(before.filter(({ metadata }) => !remaining.has(metadata.uid)).map(componentOf))].sort();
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
    expect(Object.keys(installed.secrets)).toEqual(expect.arrayContaining(['oslo-tocsin-proxy', 'tocsin', 'tocsin-nats-ca']));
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

  test('a larger queue that fits its volume restarts only the servers', async () => {
    expect(await restartedBy(namespace, () => upgrade({ queueSize: '6Gi' }))).toEqual(['server']);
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

  test('installs, and all its pods are created', async () => {
    await namespace.helm(['install', 'tocsin', CHART], VALUES);
    await namespace.rolledOut();
    const components = (await podsOf(namespace)).map(componentOf);
    const countOf = (component) => components.filter((other) => other === component).length;
    expect(['clickhouse', 'keeper', 'nats', 'server', 'worker'].map(countOf)).toEqual([4, 3, 3, 2, 1]);
  });

  test('restarts only servers and workers for a new image', async () => {
    const upgrade = () => namespace.helm(['upgrade', 'tocsin', CHART], { ...VALUES, image: { tag: 'next' } });
    expect(await restartedBy(namespace, upgrade)).toEqual(['server', 'worker']);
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

  test('keeps its secrets and volumes through an upgrade', async () => {
    for (const { name, chart, values } of RELEASES) await namespace.helm(['upgrade', name, `helm/${chart}`], values);
    await namespace.rolledOut();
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
  const HOSTS = 8;
  const ROUND_MS = 250;
  const PROBLEM_EVERY = 20;

  const hosts = [];
  /** For each item, the number of values sent to every host. They count up from 1. */
  const sent = { count: 0, costly: 0 };
  /** The items that get a value in each round. */
  let keys = ['count'];
  let namespace, kubelet, server, sending;

  async function createHost(host) {
    const ids = await server.host(host, { count: {}, costly: {} });
    const dependent = { hostid: ids.hostid, type: 18, master_itemid: ids.count, value_type: 0 };
    const rise = await server.create('item', { ...dependent, name: 'rise', key_: 'rise', preprocessing: [{ type: 9 }] });
    await server.create('trigger', { description: 'round', expression: `mod(last(/${host}/count),${PROBLEM_EVERY})=0` });
    // The load is a trigger that never fires. Costly steps would move to threads that the engine's busy rate leaves out.
    const forecasts = range(40).map((index) => `forecast(/${host}/costly,#${20 + index},1s,"polynomial6")`);
    await server.create('trigger', { description: 'load', expression: `abs(${forecasts.join('+')})<0` });
    return { host, rise, ...ids };
  }

  /** Sends the next value of each of `keys`, again and again, until there are no keys. */
  async function sendRounds() {
    while (keys.length > 0) {
      const values = keys.map((key) => ({ key, value: ++sent[key] }));
      const rows = hosts.flatMap(({ host }) => values.map((value) => ({ host, ...value })));
      const [{ failed }] = await Promise.all([server.send(...rows), sleep(ROUND_MS)]);
      expect(failed).toBe(0);
    }
  }

  const autoscaler = () => namespace.get('horizontalpodautoscalers/tocsin-worker');
  // A worker may stop while it is asked.
  const metricsOfWorkers = () =>
    Promise.all([...kubelet.programs.values()].map((worker) => worker.metrics().catch(() => ({}))));
  const replicas = async () => (await namespace.get('deployments/tocsin-worker')).spec.replicas;

  /** Raises the load until the autoscaler wants all workers. The load that this takes depends on the machine's speed. */
  async function raiseLoad() {
    const isEnough = async () => {
      const workers = await metricsOfWorkers();
      const busy = workers.reduce((sum, { tocsin_engine_busy_ratio: ratio = 0 }) => sum + ratio, 0);
      if (100 * busy < MAX_WORKERS * TARGET_PERCENT) keys.push('costly');
      await sleep(1500);
      return (await replicas()) === MAX_WORKERS;
    };
    await untilScaled('the autoscaler to want all workers', isEnough);
  }

  /** Waits until there are so many workers, and each has partitions. */
  function untilWorkers(count) {
    return untilScaled(`${count} workers`, async () => {
      await sleep(ROUND_MS);
      const workers = await metricsOfWorkers();
      return workers.length === count && workers.every(({ tocsin_partitions_owned: owned }) => owned > 0);
    });
  }

  function untilScaled(what, probe) {
    return until(what, probe, 100).catch(async ({ message }) => {
      throw new Error(`${message}. The autoscaler says: ${JSON.stringify((await autoscaler()).status)}`);
    });
  }

  beforeAll(async () => {
    const cluster = await Cluster.start({ servers: 1, workers: 0, proxies: 0, partitions: 4 });
    [server] = cluster.servers;
    for (const index of range(HOSTS)) hosts.push(await createHost(`load-${index}`));
    namespace = await kubernetes.createNamespace('scaled');
    kubelet = new Kubelet(namespace, (pod) => (componentOf(pod) === 'worker' ? cluster.addWorker() : undefined));
    await startMetricsAdapter(kubelet);
    await namespace.helm(['install', 'tocsin', CHART], VALUES);
    sending = sendRounds();
  });
  afterAll(async () => {
    keys = [];
    await Promise.all([sending, kubelet?.stop()]);
  });

  test('reads the busy rate of the first worker', async () => {
    const conditions = async () => (await autoscaler()).status.conditions;
    await expect.poll(conditions).toContainEqual(expect.objectContaining({ reason: 'ValidMetricFound' }));
    await untilWorkers(1);
  });

  test('adds workers under load, and an upgrade does not take them away', async () => {
    await raiseLoad();
    await untilWorkers(MAX_WORKERS);
    const pods = () => [...kubelet.programs.keys()];
    const before = pods();
    await namespace.helm(['upgrade', 'tocsin', CHART], VALUES);
    expect(await replicas()).toBe(MAX_WORKERS);
    expect(pods()).toEqual(before);
  });

  test('removes them after the load, and each drains in time', async () => {
    keys = ['count'];
    await untilWorkers(1);
    await namespace.rolledOut();
    expect(kubelet.exitCodes.length).toBeGreaterThanOrEqual(MAX_WORKERS - 1);
    expect(new Set(kubelet.exitCodes)).toEqual(new Set([0]));
  });

  test('has lost and repeated no value and no event', async () => {
    keys = [];
    await sending;
    const countTo = (last) => range(last).map((index) => String(index + 1));
    const events = range(sent.count).flatMap((previous) => {
      if ((previous + 1) % PROBLEM_EVERY === 0) return ['PROBLEM round'];
      return previous > 0 && previous % PROBLEM_EVERY === 0 ? ['OK round'] : [];
    });
    for (const { hostid, count, costly, rise } of hosts) {
      await expect.poll(() => server.history(count)).toEqual(countTo(sent.count));
      await expect.poll(() => server.history(costly)).toEqual(countTo(sent.costly));
      // History would hide a value that was processed twice, but the difference from its predecessor shows it.
      await expect.poll(() => server.history(rise, 0)).toEqual(Array(sent.count - 1).fill('1'));
      await expect.poll(() => server.events(hostid)).toEqual(events);
    }
  });
});
