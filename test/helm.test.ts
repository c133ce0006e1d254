import { readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { findAll, findOne, HELM, helm, podsOf, render, selects } from './support/helm.ts';
import { validate } from './support/helm-schemas.ts';
import { cleanUp, ROOT } from './support/programs.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const OFFICE = [{ ipBlock: { cidr: '192.0.2.0/24' } }];
const OBSERVED = { serviceMonitor: { enabled: true, labels: { team: 'ops' } }, prometheusRule: { enabled: true } };
const LISTENING = { syslog: { enabled: true, service: { type: 'LoadBalancer' } }, snmpTraps: { enabled: true } };
const KEDA = { enabled: true, kind: 'keda', prometheusUrl: 'http://prometheus:9090' };
const EXTERNAL = {
  nats: { external: { urls: ['tls://a.example.com:4222', 'tls://b.example.com:4222'], caSecret: 'their-ca' } },
  clickhouse: { external: { url: 'https://tocsin@c.example.com:8443/tocsin', cluster: 'main' } },
};

const RELEASES = {
  'as it comes': ['tocsin', {}],
  'at its smallest': ['tocsin', { nats: { replicas: 1 }, server: { replicas: 1 }, worker: { replicas: 0 } }],
  'with everything on': [
    'tocsin',
    {
      ...OBSERVED,
      imagePullSecrets: [{ name: 'their-pull' }],
      server: { ...LISTENING, volume: { storageClass: 'fast' }, trapperService: { type: 'NodePort' } },
      clickhouse: { replicas: 3, shards: 2 },
      worker: { autoscaling: { enabled: true } },
      sites: { url: 'tls://nats.example.com:4222', service: { type: 'LoadBalancer', annotations: { a: 'b' } } },
      ingress: { enabled: true, className: 'nginx', host: 'tocsin.example.com', tlsSecret: 'their-tls' },
      networkPolicy: { httpFrom: OFFICE, trapperFrom: OFFICE, sitesFrom: OFFICE, syslogFrom: OFFICE },
    },
  ],
  'with supplied secrets': ['tocsin', { secrets: { existingSecret: 'their-own' }, nats: { tlsSecret: 'their-tls' } }],
  'with external backends and KEDA': [
    'tocsin',
    { ...EXTERNAL, secrets: { existingSecret: 'their-own' }, worker: { autoscaling: KEDA } },
  ],
  'a proxy': ['tocsin-proxy', { token: 'abc' }],
  'a proxy with everything on': [
    'tocsin-proxy',
    {
      ...OBSERVED,
      ...LISTENING,
      existingSecret: 'their-own',
      natsUrl: 'tls://nats.example.com:443',
      trapperService: { type: 'LoadBalancer', loadBalancerSourceRanges: ['192.0.2.0/24'] },
      networkPolicy: { httpFrom: OFFICE, trapperFrom: OFFICE },
    },
  ],
};

const releases = {};
const containersOf = ({ spec }) => [...(spec.initContainers ?? []), ...spec.containers];
const componentOf = ({ metadata }) => metadata.labels['app.kubernetes.io/component'];
const podNamed = (objects, name) => podsOf(objects).find((pod) => pod.name === name);

beforeAll(async () => {
  if (!HELM) return;
  for (const [name, [chart, values]] of Object.entries(RELEASES)) releases[name] = await render(chart, values);
});
afterAll(cleanUp);

describe.skipIf(!HELM).each(Object.keys(RELEASES))('%s', (name) => {
  const [chart, values] = RELEASES[name];

  test('helm lints it', async () => {
    const { code, stdout, stderr } = await helm(['lint', '--strict', chart], values);
    // Helm 4 mentions the proxy chart's link to the library chart.
    const complaints = stderr.split('\n').filter((line) => line !== '' && !line.includes('found symbolic link'));
    expect({ code, complaints }, stdout).toEqual({ code: 0, complaints: [] });
  });

  test('every object matches its Kubernetes schema', async () => {
    expect(releases[name].length).toBeGreaterThan(5);
    for (const object of releases[name]) await validate(object);
  });

  test('every pod is non-root, read-only and without privileges', () => {
    for (const pod of podsOf(releases[name])) {
      expect(pod.spec).toMatchObject({
        automountServiceAccountToken: false,
        enableServiceLinks: false,
        securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
      });
      expect(pod.spec.securityContext.runAsUser).toBeGreaterThan(0);
      for (const { securityContext } of containersOf(pod)) {
        expect(securityContext).toEqual({
          allowPrivilegeEscalation: false,
          readOnlyRootFilesystem: true,
          capabilities: { drop: ['ALL'] },
        });
      }
    }
  });

  test('every referenced object, key and port exists', () => {
    const objects = releases[name];
    const pods = podsOf(objects);
    const keysOf = (kind, objectName) =>
      objectName.startsWith('their-') ? undefined : Object.keys(findOne(objects, kind, objectName).data);
    for (const pod of pods) {
      const volumes = pod.spec.volumes ?? [];
      const claims = (pod.owner.spec.volumeClaimTemplates ?? []).map(({ metadata }) => metadata);
      const mounted = containersOf(pod).flatMap(({ volumeMounts = [] }) => volumeMounts.map((mount) => mount.name));
      expect(new Set(mounted)).toEqual(new Set([...volumes, ...claims].map((volume) => volume.name)));
      for (const { secret, configMap } of volumes) {
        if (secret) keysOf('Secret', secret.secretName);
        if (configMap) keysOf('ConfigMap', configMap.name);
      }
      for (const { valueFrom } of containersOf(pod).flatMap(({ env }) => env)) {
        const keys = valueFrom?.secretKeyRef && keysOf('Secret', valueFrom.secretKeyRef.name);
        if (keys) expect(keys).toContain(valueFrom.secretKeyRef.key);
      }
    }
    for (const { spec } of findAll(objects, 'StatefulSet'))
      expect(findOne(objects, 'Service', spec.serviceName).spec.clusterIP).toBe('None');
    for (const { spec } of findAll(objects, 'Service')) {
      const targets = pods.filter((pod) => selects(spec.selector, pod));
      expect(new Set(targets.map(componentOf)).size).toBe(1);
      for (const { targetPort, port } of spec.ports.filter((candidate) => typeof candidate.targetPort === 'string'))
        expect(targets[0].spec.containers[0].ports).toContainEqual({ name: targetPort, containerPort: port });
    }
  });

  test('every workload has one disruption budget and one network policy', () => {
    for (const pod of podsOf(releases[name]).filter(({ owner }) => owner.kind !== 'Pod')) {
      const guards = findAll(releases[name], 'PodDisruptionBudget', 'NetworkPolicy');
      const own = guards.filter(({ spec }) => selects(spec.selector ?? spec.podSelector, pod));
      expect(own.map(({ kind }) => kind).sort()).toEqual(['NetworkPolicy', 'PodDisruptionBudget']);
    }
  });
});

describe.skipIf(!HELM)('the charts', () => {
  test('schema validation detects a wrong type and a misspelt field', async () => {
    const budget = findOne(releases['a proxy'], 'PodDisruptionBudget');
    await expect(validate({ ...budget, spec: { selector: [] } })).rejects.toThrow('selector must be object');
    await expect(validate({ ...budget, spec: { maxUnavailible: 1 } })).rejects.toThrow('/spec/maxUnavailible');
  });

  test('Tocsin has three distinct probes, and a grace period that covers its drain', async () => {
    const drain = { delaySeconds: 7, timeoutSeconds: 100 };
    const objects = [...(await render('tocsin', { drain })), ...(await render('tocsin-proxy', { drain, token: 't' }))];
    for (const name of ['tocsin-server', 'tocsin-worker', 'tocsin-proxy']) {
      const { containers, terminationGracePeriodSeconds } = podNamed(objects, name).spec;
      const { startupProbe, readinessProbe, livenessProbe, args, lifecycle } = containers[0];
      const paths = [startupProbe, readinessProbe, livenessProbe].map(({ httpGet }) => httpGet.path);
      expect(paths).toEqual(['/startupz', '/readyz', '/healthz']);
      expect(args).toContain('--drain-timeout=100s');
      expect(lifecycle?.preStop.exec.command).toEqual(name === 'tocsin-worker' ? undefined : ['sleep', '7']);
      expect(terminationGracePeriodSeconds).toBe(127);
    }
  });

  test('external backends replace the built-in ones', () => {
    const objects = releases['with external backends and KEDA'];
    expect(objects.filter(({ metadata }) => /nats|sites|clickhouse/.test(metadata.name))).toEqual([]);
    expect(findAll(objects, 'Secret')).toEqual([]);
    for (const name of ['tocsin-server', 'tocsin-worker']) {
      expect(podNamed(objects, name).spec.containers[0].args).toEqual(
        expect.arrayContaining([
          '--nats=tls://a.example.com:4222,tls://b.example.com:4222',
          '--clickhouse=https://tocsin@c.example.com:8443/tocsin',
          '--clickhouse-cluster=main',
        ]),
      );
    }
  });

  test('an autoscaler takes over the number of workers, and scales on their busy rate', () => {
    const [fixed, byHpa, byKeda] = ['as it comes', 'with everything on', 'with external backends and KEDA'].map(
      (name) => releases[name],
    );
    const replicas = [fixed, byHpa, byKeda].map((objects) => findOne(objects, 'Deployment').spec.replicas);
    expect(replicas).toEqual([1, undefined, undefined]);
    const scalers = [fixed, byHpa, byKeda].map((objects) =>
      findAll(objects, 'HorizontalPodAutoscaler', 'ScaledObject'),
    );
    const scaleTargetRef = { kind: 'Deployment', name: 'tocsin-worker' };
    const pods = { metric: { name: 'tocsin_engine_busy_ratio' }, target: { averageValue: '600m' } };
    expect(scalers).toMatchObject([
      [],
      [{ spec: { scaleTargetRef, metrics: [{ pods }] } }],
      [{ spec: { scaleTargetRef, triggers: [{ metricType: 'AverageValue', metadata: { threshold: '0.6' } }] } }],
    ]);
  });

  test('network policies admit only the peers that need a port', () => {
    const admitted = (objects) => {
      const named = (peer) =>
        peer.ipBlock?.cidr ?? componentOf(podsOf(objects).find((pod) => selects(peer.podSelector, pod)));
      const rules = findAll(objects, 'NetworkPolicy').flatMap(({ metadata, spec }) =>
        spec.ingress.map(({ ports, from }) => [`${metadata.name}:${ports[0].port}`, from?.map(named) ?? 'anybody']),
      );
      return Object.fromEntries(rules);
    };
    const inner = { 'tocsin-nats:6222': ['nats'], 'tocsin-clickhouse:8123': ['server', 'worker'] };
    expect(admitted(releases['as it comes'])).toMatchObject({ ...inner, 'tocsin-nats:4222': 'anybody' });
    expect(admitted(releases['with everything on'])).toEqual({
      ...inner,
      'tocsin-nats:4222': ['server', 'worker', '192.0.2.0/24'],
      'tocsin-server:8080': ['test', '192.0.2.0/24'],
      'tocsin-server:10051': ['test', '192.0.2.0/24'],
      'tocsin-server:5514': ['192.0.2.0/24'],
      'tocsin-server:1162': 'anybody',
      'tocsin-worker:8080': ['test', '192.0.2.0/24'],
      'tocsin-clickhouse:9000': ['clickhouse'],
      'tocsin-clickhouse:9009': ['clickhouse'],
      'tocsin-keeper:9181': ['clickhouse'],
      'tocsin-keeper:9234': ['keeper'],
    });
  });

  test.each([
    ['with everything on', ['tocsin-server', 'tocsin-worker']],
    ['a proxy with everything on', ['tocsin-proxy']],
  ])('%s, each service is scraped once', (name, scraped) => {
    const { selector } = findOne(releases[name], 'ServiceMonitor').spec;
    const services = findAll(releases[name], 'Service').filter((service) => selects(selector, service));
    expect(services.map(({ metadata }) => metadata.name)).toEqual(scraped);
  });

  test('the ingress routes to the API and to every page, and not to the metrics or the probes', () => {
    const objects = releases['with everything on'];
    const { paths } = findOne(objects, 'Ingress').spec.rules[0].http;
    const isRouted = (url) =>
      paths.some(({ path, pathType }) => url === path || (pathType === 'Prefix' && url.startsWith(join(path, '/'))));
    const pages = read('packages/web/src/shell/menu.tsx').match(/(?<=path: ['`])[^'`]+/g);
    expect(pages).toContain('/problems');
    const wanted = ['/', '/assets/index.js', '/hosts/7', '/api_jsonrpc.php', '/zabbix/api_jsonrpc.php', ...pages];
    expect(wanted.filter((url) => !isRouted(url))).toEqual([]);
    expect(['/metrics', '/healthz', '/readyz', '/startupz'].filter(isRouted)).toEqual([]);
    expect(findOne(objects, 'Service', paths[0].backend.service.name).spec.ports).toMatchObject([{ name: 'http' }]);
  });

  test.each([
    ['with everything on', 'tocsin-server', 'tocsin'],
    ['a proxy with everything on', 'tocsin-proxy', 'tocsin-proxy'],
  ])('%s, syslog and traps reach their listeners from the standard ports', (name, workload, prefix) => {
    const objects = releases[name];
    const { args } = podNamed(objects, workload).spec.containers[0];
    const admitted = findOne(objects, 'NetworkPolicy', workload).spec.ingress.flatMap(({ ports }) => ports);
    const published = ['syslog', 'snmp-traps'].flatMap((flag) =>
      findOne(objects, 'Service', `${prefix}-${flag}`).spec.ports.map(({ port, protocol, targetPort }) => {
        expect(args).toContain(`--${flag}=0.0.0.0:${targetPort}`);
        expect(admitted).toContainEqual({ port: targetPort, protocol });
        return `${flag} ${port}/${protocol}`;
      }),
    );
    expect(published).toEqual(['syslog 514/TCP', 'syslog 514/UDP', 'snmp-traps 162/UDP']);
    // A message finds its host by the address that it comes from.
    expect(findOne(objects, 'Service', `${prefix}-syslog`).spec.externalTrafficPolicy).toBe('Local');
  });

  test('the pods that run checks may use ping sockets', () => {
    const pods = [...podsOf(releases['as it comes']), ...podsOf(releases['a proxy'])];
    const mayPing = ({ spec }) => spec.securityContext.sysctls?.[0].name === 'net.ipv4.ping_group_range';
    expect(pods.filter(mayPing).map(componentOf)).toEqual(['server', 'proxy']);
  });

  test('the settings of a ClickHouse cluster name exactly its pods', () => {
    const objects = releases['with everything on'];
    const hostsOf = (name) => {
      const { replicas, serviceName } = findOne(objects, 'StatefulSet', name).spec;
      return Array.from({ length: replicas }, (_, index) => `${name}-${index}.${serviceName}`);
    };
    const textsOf = (xml, tag) => [...xml.matchAll(new RegExp(`<${tag}>(.*?)</${tag}>`, 'gs'))].map(([, text]) => text);
    const cluster = findOne(objects, 'ConfigMap', 'tocsin-clickhouse').data['cluster.xml'];
    const keeper = findOne(objects, 'ConfigMap', 'tocsin-keeper').data['keeper.xml'];
    const shards = textsOf(cluster, 'shard').map((shard) => textsOf(shard, 'host'));
    expect(shards).toEqual([hostsOf('tocsin-shard-1'), hostsOf('tocsin-shard-2')]);
    expect(shards.flat()).toHaveLength(6);
    expect(textsOf(textsOf(cluster, 'zookeeper')[0], 'host')).toEqual(hostsOf('tocsin-keeper'));
    expect(textsOf(keeper, 'hostname')).toEqual(hostsOf('tocsin-keeper'));
    expect(textsOf(keeper, 'id')).toEqual(['1', '2', '3']);

    for (const [name, xml] of Object.entries({ 'tocsin-shard-2': cluster, 'tocsin-keeper': keeper })) {
      const { env, command } = podNamed(objects, name).spec.containers[0];
      const variables = [...env.map((variable) => variable.name), command[2].split('=')[0]];
      expect(variables).toEqual(expect.arrayContaining(xml.match(/(?<=from_env=")\w+/g)));
    }
    expect(podNamed(objects, 'tocsin-worker').spec.containers[0].args).toEqual(
      expect.arrayContaining(['--clickhouse=http://tocsin@tocsin-history:8123/tocsin', '--clickhouse-cluster=tocsin']),
    );
    const { egress } = findOne(objects, 'NetworkPolicy', 'tocsin-clickhouse').spec;
    const reached = podsOf(objects).filter((pod) => egress[1].to.some(({ podSelector }) => selects(podSelector, pod)));
    expect(reached.map(({ name }) => name)).toEqual(['tocsin-shard-1', 'tocsin-shard-2', 'tocsin-keeper']);
  });

  test('pod and container overrides are merged into one workload only', async () => {
    const worker = {
      podMetadata: { annotations: { note: 'a: "b"' } },
      pod: { nodeSelector: { disk: 'ssd' }, volumes: [{ name: 'more', emptyDir: {} }] },
      container: { env: [{ name: 'TZ', value: 'UTC' }], securityContext: { readOnlyRootFilesystem: false } },
    };
    const objects = await render('tocsin', { worker });
    const { metadata, spec } = podNamed(objects, 'tocsin-worker');
    expect(Object.keys(metadata.annotations)).toEqual(['checksum/settings', 'note']);
    expect(spec.nodeSelector).toEqual({ disk: 'ssd' });
    expect(spec.volumes.map(({ name }) => name)).toEqual(['tmp', 'nats-ca', 'more']);
    expect(spec.containers[0]).toMatchObject({
      env: [{ name: 'TOCSIN_NATS_PASSWORD' }, { name: 'TOCSIN_CLICKHOUSE_PASSWORD' }, { name: 'TZ' }],
      securityContext: { readOnlyRootFilesystem: false, allowPrivilegeEscalation: false },
    });
    expect(podNamed(objects, 'tocsin-server').spec).toEqual(podNamed(releases['as it comes'], 'tocsin-server').spec);
  });

  test('the longest release names give valid and distinct names', async () => {
    const names = [];
    for (const [last, clickhouse] of Object.entries({ a: {}, b: { shards: 10 } })) {
      const objects = await render('tocsin', { clickhouse }, { release: last.padStart(53, 'x') });
      names.push(...objects.map(({ kind, metadata }) => [kind, metadata.name]));
    }
    // A StatefulSet's name must leave room in a label for its revision.
    expect(names.filter(([, name]) => name.length > 52)).toEqual([]);
    expect(new Set(names.map(String)).size).toBe(names.length);
  });

  test.each([
    ['tocsin', { workers: {} }, /'workers' not allowed/],
    ['tocsin', { nats: { replicas: 2 } }, /\/nats\/replicas/],
    ['tocsin', { server: { valueCache: '1 GB' } }, /\/server\/valueCache/],
    ['tocsin', { sites: { url: 'example.com' } }, /\/sites\/url/],
    ['tocsin', { queueSize: '9Gi' }, 'queueSize (9Gi) must be at most 80% of nats.volume.size (10Gi)'],
    ['tocsin', { server: { buffer: { size: '1Ti' } } }, 'server.buffer.size (1Ti) must be at most 80%'],
    ['tocsin', { nats: EXTERNAL.nats }, 'nats.external needs secrets.natsPassword'],
    ['tocsin', { clickhouse: EXTERNAL.clickhouse }, 'clickhouse.external needs secrets.clickhousePassword'],
    ['tocsin', { clickhouse: { external: { cluster: 'a' } } }, 'cluster needs clickhouse.external.url'],
    [
      'tocsin',
      { clickhouse: { external: { url: 'http://u:hush@c/d' } }, secrets: { clickhousePassword: 'p' } },
      /^(?!.*hush).*must hold no password/s,
    ],
    ['tocsin', { clickhouse: { ...EXTERNAL.clickhouse, replicas: 3 }, secrets: { existingSecret: 's' } }, 'built-in'],
    ['tocsin-proxy', { token: 't', podMetadata: { labels: { 'app.kubernetes.io/name': 'a' } } }, 'must not set'],
    ['tocsin', { ingress: { enabled: true } }, 'needs ingress.host'],
    ['tocsin', { worker: { autoscaling: { ...KEDA, prometheusUrl: '' } } }, 'needs worker.autoscaling.prometheusUrl'],
    ['tocsin', { worker: { autoscaling: { enabled: true, minReplicas: 9 } } }, 'minReplicas must not be over'],
    ['tocsin-proxy', {}, 'give either token or existingSecret'],
    ['tocsin-proxy', { token: 't', existingSecret: 's' }, 'give either token or existingSecret'],
    ['tocsin-proxy', { token: 't', volume: { size: '4Gi' } }, 'buffer.size (4Gi) must be at most 80%'],
  ])('%s refuses %j', async (chart, values, expectedError) => {
    await expect(render(chart, values)).rejects.toThrow(expectedError);
  });
});

test('both charts use one copy of the library chart', () => {
  const libraryOf = (chart) => realpathSync(join(ROOT, 'helm', chart, 'charts/common'));
  expect(libraryOf('tocsin-proxy')).toBe(libraryOf('tocsin'));
});

test('the charts and the Compose file name this release of Tocsin, and the same backends', () => {
  const { version } = JSON.parse(read('package.json'));
  for (const chart of ['tocsin', 'tocsin-proxy'])
    expect(parse(read(`helm/${chart}/Chart.yaml`))).toMatchObject({ version, appVersion: version });
  const { nats, clickhouse } = parse(read('helm/tocsin/values.yaml'));
  const backends = [nats, clickhouse].map(({ image }) => `${image.repository}:${image.tag}`);
  const images = Object.values(parse(read('deploy/compose.yaml'), { merge: true }).services).map(({ image }) => image);
  expect(new Set(images)).toEqual(new Set([`tocsin:${version}`, `tocsin-proxy:${version}`, ...backends]));
});

test.skipIf(!HELM)('servers apply the files of a ConfigMap, with the variables of a Secret', async () => {
  const objects = await render('tocsin', { server: { apply: { configMap: 'files', secret: 'words' } } });
  const { containers, volumes } = findOne(objects, 'StatefulSet', 'tocsin-server').spec.template.spec;
  const { mountPath } = containers[0].volumeMounts.find(({ name }) => name === 'apply');
  expect(containers[0].args).toContain(`--apply=${mountPath}`);
  expect(containers[0].envFrom).toEqual([{ secretRef: { name: 'words' } }]);
  expect(volumes).toContainEqual({ name: 'apply', configMap: { name: 'files' } });
});
