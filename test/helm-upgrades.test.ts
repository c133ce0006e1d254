import { createHash, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { natsConfig } from '../packages/cli/dist/commands/enrolment.js';
import { decodeSecret, findAll, findOne, HELM, podsOf, render } from './support/helm.ts';
import { cleanUp, ROOT } from './support/programs.ts';

const CLUSTER = { clickhouse: { replicas: 3, shards: 2 } };
const NEXT_IMAGE = { image: { repository: 'elsewhere/tocsin', tag: 'next', pullPolicy: 'Always' } };

let installed;
beforeAll(async () => {
  if (HELM) installed = await render('tocsin', {}, { installed: [] });
});
afterAll(cleanUp);

const upgrade = (values, from = installed) => render('tocsin', values, { installed: from });
const secret = (objects, name) => decodeSecret(findOne(objects, 'Secret', name));
const without = (objects, ...kinds) => objects.filter(({ kind }) => !kinds.includes(kind));
const templateOf = (objects, name) => findOne(objects, 'StatefulSet', name).spec.template;

/** The workloads whose pods Kubernetes would replace. */
const restarted = (before, after) =>
  findAll(before, 'StatefulSet', 'Deployment')
    .filter(
      ({ kind, metadata, spec }) =>
        !isDeepStrictEqual(spec.template, findOne(after, kind, metadata.name).spec.template),
    )
    .map(({ metadata }) => metadata.name.replace('tocsin-', ''))
    .sort();

const claim = (name, storage) => ({
  apiVersion: 'v1',
  kind: 'PersistentVolumeClaim',
  metadata: { name },
  spec: { resources: { requests: { storage } } },
});

/** The claims that Kubernetes makes for the StatefulSets. */
const claimsOf = (objects) =>
  findAll(objects, 'StatefulSet').flatMap(({ metadata, spec }) => {
    const { storage } = spec.volumeClaimTemplates[0].spec.resources.requests;
    return Array.from({ length: spec.replicas }, (_, index) => claim(`data-${metadata.name}-${index}`, storage));
  });

const afterUninstall = (objects) => [...findAll(objects, 'Secret'), ...claimsOf(objects)];

describe.skipIf(!HELM)('what an upgrade restarts', () => {
  test('nothing, if nothing has changed', async () => {
    expect(await upgrade({})).toEqual(installed);
  });

  test.each([
    [NEXT_IMAGE, ['server', 'worker']],
    [{ partitions: 96, server: { syslog: { enabled: true } } }, ['server']],
    [{ secrets: { clickhousePassword: 'new' } }, ['clickhouse', 'server', 'worker']],
    [{ nats: { replicas: 5 } }, ['nats', 'server', 'worker']],
  ])('%j: %j', async (values, workloads) => {
    expect(restarted(installed, await upgrade(values))).toEqual(workloads);
  });

  test('NATS takes the new image of Tocsin if it restarts anyway, or cannot start with the old one', async () => {
    const status = { initContainerStatuses: [{ state: { waiting: { reason: 'ImagePullBackOff' } } }] };
    const stuck = { apiVersion: 'v1', kind: 'Pod', metadata: { name: 'tocsin-nats-1' }, status };
    const upgrades = [
      await upgrade({ ...NEXT_IMAGE, nats: { image: { tag: 'next' } } }),
      await upgrade(NEXT_IMAGE, [...installed, stuck]),
    ];
    for (const objects of upgrades)
      expect(templateOf(objects, 'tocsin-nats').spec.initContainers[0].image).toBe('elsewhere/tocsin:next');
  });

  test('turning the autoscaler on keeps the workers that there are', async () => {
    const before = structuredClone(installed);
    findOne(before, 'Deployment').spec.replicas = 5;
    const upgraded = await upgrade({ worker: { autoscaling: { enabled: true } } }, before);
    expect(findOne(upgraded, 'Deployment').spec.replicas).toBe(5);
  });
});

test('NATS restarts when the accounts that Tocsin writes have changed', async () => {
  const accounts = await natsConfig({ natsPassword: 'x' });
  const hash = createHash('sha256').update(accounts).digest('hex').slice(0, 12);
  const template = readFileSync(join(ROOT, 'helm/tocsin/templates/nats.yaml'), 'utf8');
  expect(/\$accounts := "(\w+)"/.exec(template)[1], 'put the new hash into nats.yaml').toBe(hash);
});

describe.skipIf(!HELM)('secrets', () => {
  test('each installation gets its own', async () => {
    const other = await render('tocsin', { nats: { tlsSecret: 'their-tls' } });
    const passwords = [installed, other].flatMap((objects) => Object.values(secret(objects, 'tocsin')));
    expect(new Set(passwords).size).toBe(6);
  });

  test('a supplied password arrives unchanged, only in its Secret, and replaces the pods that use it', async () => {
    const natsPassword = `a"b' $(c) {{ d }}: é`;
    const upgraded = await upgrade({ secrets: { natsPassword } });
    expect(secret(upgraded, 'tocsin')).toEqual({ ...secret(installed, 'tocsin'), 'nats-password': natsPassword });
    expect(JSON.stringify(upgraded)).not.toContain('$(c)');
    expect(restarted(installed, upgraded)).toEqual(['nats', 'server', 'worker']);
  });

  test('a new admin password is set by the servers alone, and stays once the reset is turned off', async () => {
    const reset = await upgrade({ secrets: { adminPassword: 'new', resetAdminPassword: true } });
    expect(restarted(installed, reset)).toEqual(['server']);
    expect(templateOf(reset, 'tocsin-server').spec.containers[0].args).toContain('--reset-admin-password');
    const later = await upgrade({}, reset);
    expect(restarted(installed, later)).toEqual([]);
    expect(secret(later, 'tocsin')['admin-password']).toBe('new');
  });

  test("an operator's own Secret is checked and followed like the chart's", async () => {
    const values = { secrets: { existingSecret: 'own' } };
    const own = (changes) => {
      const { data, ...object } = findOne(installed, 'Secret', 'tocsin');
      return { ...object, metadata: { name: 'own' }, data: { ...data, ...changes } };
    };
    await expect(upgrade(values, [...installed, own({ 'admin-password': 'bmV3' })])).rejects.toThrow('no effect');
    const moved = await upgrade(values, [...installed, own()]);
    const rotated = await upgrade(values, [...moved, own({ 'clickhouse-password': 'bmV3' })]);
    expect(restarted(moved, rotated)).toEqual(['clickhouse', 'server', 'worker']);
  });

  test.each([
    ['tls://nats.example.com:443', 'DNS:nats.example.com'],
    ['tls://192.0.2.7:4222', 'IP Address:192.0.2.7'],
    ['tls://[2001:db8::7]:4222', 'IP Address:2001:DB8:0:0:0:0:0:7'],
  ])('a new address for sites, %s, is certified by the authority that tokens hold', async (url, name) => {
    const upgraded = await upgrade({ sites: { url } });
    const certificate = new X509Certificate(secret(upgraded, 'tocsin-nats-tls')['tls.crt']);
    const authority = new X509Certificate(secret(installed, 'tocsin-nats-tls')['ca.crt']);
    expect(certificate.subjectAltName.split(', ')).toContain(name);
    expect(certificate.verify(authority.publicKey)).toBe(true);
    expect(restarted(installed, upgraded)).toEqual(['nats', 'server']);
  });
});

describe.skipIf(!HELM)('an upgrade that would fail, lose data or have no effect', () => {
  test.each([
    [{ secrets: { adminPassword: 'new' } }, 'set secrets.resetAdminPassword=true'],
    [{ partitions: 48 }, 'partitions must stay 32, or become a multiple'],
    [{ partitions: 16 }, 'partitions must stay 32'],
    [{ nats: { replicas: 1 } }, 'nats.replicas cannot go below 3'],
    [{ clickhouse: { replicas: 3 } }, /would start without the history .* Make a backup and restore it/],
    [{ clickhouse: { external: { url: 'http://c' } }, secrets: { clickhousePassword: 'p' } }, 'would stay behind'],
    [{ server: { volume: { storageClass: 'fast' } } }, 'server.volume.storageClass must stay ""'],
    [{ clickhouse: { volume: { size: '20Gi' } } }, 'clickhouse.volume.size is now 20Gi'],
    [{ restoring: true }, 'restoring would stop the servers'],
  ])('%j is refused', async (values, message) => {
    await expect(upgrade(values)).rejects.toThrow(message);
  });

  test('a larger volume is explained, and accepted once the steps are taken', async () => {
    const values = { queueSize: '16Gi', nats: { volume: { size: '20Gi' } } };
    const { message } = await upgrade(values, [...installed, ...claimsOf(installed)]).catch((error) => error);
    const patch = `-p '{"spec":{"resources":{"requests":{"storage":"20Gi"}}}}'`;
    expect(message.match(/kubectl .*/g)).toEqual([
      ...[0, 1, 2].map((index) => `kubectl -n monitoring patch pvc data-tocsin-nats-${index} ${patch}`),
      'kubectl -n monitoring delete statefulset tocsin-nats --cascade=orphan',
    ]);
    const grown = ['20Gi', '20480Mi', '22G'].map((size, index) => claim(`data-tocsin-nats-${index}`, size));
    const orphaned = installed.filter((object) => object !== findOne(installed, 'StatefulSet', 'tocsin-nats'));
    expect(restarted(installed, await upgrade(values, [...orphaned, ...grown]))).toEqual(['nats', 'server']);
  });

  test('a fixed field of a Service is named', async () => {
    const valuesWith = (loadBalancerClass) => ({
      token: 't',
      trapperService: { type: 'LoadBalancer', loadBalancerClass },
    });
    const before = await render('tocsin-proxy', valuesWith('a'));
    await expect(render('tocsin-proxy', valuesWith('b'), { installed: before })).rejects.toThrow(
      'cannot change loadBalancerClass of the Service tocsin-proxy-trapper',
    );
  });

  test('one NATS node becomes three only once its volume is gone', async () => {
    const lone = await upgrade({ nats: { replicas: 1 } }, findAll(installed, 'Secret'));
    await expect(upgrade({}, lone)).rejects.toThrow('nats.replicas must stay 1');
    await expect(upgrade({}, afterUninstall(lone))).rejects.toThrow('nats.replicas must stay 1');
    const emptied = lone.filter((object) => object !== findOne(lone, 'StatefulSet', 'tocsin-nats'));
    expect(findOne(await upgrade({}, emptied), 'StatefulSet', 'tocsin-nats').spec.replicas).toBe(3);
  });

  test('a ClickHouse cluster may gain replicas, and otherwise keeps its layout, even through an uninstall', async () => {
    await expect(upgrade(CLUSTER, afterUninstall(installed))).rejects.toThrow('must stay 1');
    const cluster = await upgrade(CLUSTER, findAll(installed, 'Secret'));
    const change = (layout, from) => upgrade({ clickhouse: { ...CLUSTER.clickhouse, ...layout } }, from);
    await expect(change({ shards: 3 }, cluster)).rejects.toThrow('clickhouse.shards cannot change');
    await expect(change({ shards: 1 }, afterUninstall(cluster))).rejects.toThrow('clickhouse.shards cannot change');
    await expect(change({ replicas: 2 }, afterUninstall(cluster))).rejects.toThrow('cannot go below 3');
    await expect(upgrade({}, cluster)).rejects.toThrow('cannot both become 1');
    expect(restarted(cluster, await change({ replicas: 5 }, cluster))).toEqual(['shard-1', 'shard-2']);
  });
});

test.skipIf(!HELM)('a release that is restoring runs no engine, and admits the pod that restores', async () => {
  const restoring = await upgrade({ restoring: true }, without(installed, 'StatefulSet'));
  const replicas = Object.fromEntries(podsOf(restoring).map(({ name, owner }) => [name, owner.spec.replicas]));
  expect(replicas).toMatchObject({ 'tocsin-server': 0, 'tocsin-worker': 0, 'tocsin-restore': 1 });
  const { from } = findOne(restoring, 'NetworkPolicy', 'tocsin-clickhouse').spec.ingress[0];
  expect(from).toContainEqual({ podSelector: findOne(restoring, 'Deployment', 'tocsin-restore').spec.selector });
  expect(templateOf(restoring, 'tocsin-nats')).toEqual(templateOf(installed, 'tocsin-nats'));
});
