import { X509Certificate } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { decodeSecret, findAll, findOne, HELM, helm, podsOf, render, selects } from './support/helm.ts';
import { validate } from './support/helm-schemas.ts';
import { cleanUp, ROOT } from './support/programs.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const OFFICE = [{ ipBlock: { cidr: '192.0.2.0/24' } }];
const OBSERVED = { serviceMonitor: { enabled: true, labels: { team: 'ops' } }, prometheusRule: { enabled: true } };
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
      server: { volume: { storageClass: 'fast' }, trapperService: { type: 'NodePort' } },
      worker: { autoscaling: { enabled: true } },
      sites: { url: 'tls://nats.example.com:4222', service: { type: 'LoadBalancer', annotations: { a: 'b' } } },
      ingress: { enabled: true, className: 'nginx', host: 'tocsin.example.com', tlsSecret: 'their-tls' },
      networkPolicy: { httpFrom: OFFICE, trapperFrom: OFFICE, sitesFrom: OFFICE },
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
      existingSecret: 'their-own',
      natsUrl: 'tls://nats.example.com:443',
      trapperService: { type: 'LoadBalancer', loadBalancerSourceRanges: ['192.0.2.0/24'] },
      networkPolicy: { httpFrom: OFFICE, trapperFrom: OFFICE },
    },
  ],
};

const releases = {};
const containersOf = ({ spec }) => [...(spec.initContainers ?? []), ...spec.containers];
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
      expect(targets).toHaveLength(1);
      for (const { targetPort, port } of spec.ports)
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
        peer.ipBlock?.cidr ??
        podsOf(objects)
          .find((pod) => selects(peer.podSelector, pod))
          .name.slice(7);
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
      'tocsin-worker:8080': ['test', '192.0.2.0/24'],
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

  test('the ingress routes to the API, and not to the metrics', () => {
    const objects = releases['with everything on'];
    const { paths } = findOne(objects, 'Ingress').spec.rules[0].http;
    expect(paths.map(({ path }) => path)).toEqual(['/api_jsonrpc.php', '/zabbix/api_jsonrpc.php']);
    expect(findOne(objects, 'Service', paths[0].backend.service.name).spec.ports).toMatchObject([{ name: 'http' }]);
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
    for (const last of 'ab') {
      const objects = await render('tocsin', {}, { release: last.padStart(53, 'x') });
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

describe.skipIf(!HELM)('secrets', () => {
  const secret = (objects, name) => decodeSecret(findOne(objects, 'Secret', name));
  const checksums = (objects) => podsOf(objects).map(({ metadata }) => metadata.annotations['checksum/settings']);

  test('each installation gets its own, and an upgrade changes nothing', async () => {
    const installed = await render('tocsin', {}, { installed: [] });
    const passwords = [installed, releases['as it comes']].flatMap((objects) =>
      Object.values(secret(objects, 'tocsin')),
    );
    expect(new Set(passwords).size).toBe(6);
    expect(await render('tocsin', {}, { installed })).toEqual(installed);
  });

  test('a supplied password arrives unchanged, only in its Secret, and replaces the pods', async () => {
    const installed = releases['as it comes'];
    const natsPassword = `a"b' $(c) {{ d }}: é`;
    const upgraded = await render('tocsin', { secrets: { natsPassword } }, { installed });
    expect(secret(upgraded, 'tocsin')).toEqual({ ...secret(installed, 'tocsin'), 'nats-password': natsPassword });
    expect(JSON.stringify(upgraded)).not.toContain('$(c)');
    expect(checksums(upgraded).filter((sum) => sum && checksums(installed).includes(sum))).toEqual([]);
  });

  test.each([
    ['tls://nats.example.com:443', 'DNS:nats.example.com'],
    ['tls://192.0.2.7:4222', 'IP Address:192.0.2.7'],
    ['tls://[2001:db8::7]:4222', 'IP Address:2001:DB8:0:0:0:0:0:7'],
  ])('a new address for sites, %s, is certified by the authority that tokens hold', async (url, name) => {
    const installed = releases['as it comes'];
    const upgraded = await render('tocsin', { sites: { url } }, { installed });
    const certificate = new X509Certificate(secret(upgraded, 'tocsin-nats-tls')['tls.crt']);
    const authority = new X509Certificate(secret(installed, 'tocsin-nats-tls')['ca.crt']);
    expect(certificate.subjectAltName.split(', ')).toContain(name);
    expect(certificate.verify(authority.publicKey)).toBe(true);
    expect(podNamed(upgraded, 'tocsin-nats').metadata).not.toEqual(podNamed(installed, 'tocsin-nats').metadata);
  });

  test('an upgrade cannot change the number of NATS nodes', async () => {
    const upgrade = render('tocsin', {}, { installed: releases['at its smallest'] });
    await expect(upgrade).rejects.toThrow('nats.replicas must stay 1');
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
