import { expect, test } from 'vitest';
import { checkClickHouse } from './clickhouse.ts';
import { checkNats } from './nats.ts';
import { checkCertificates, checkClocks, checkContact, checkDisks, checkLag } from './services.ts';

const NOW = 1_800_000_000;
const linesOf = (findings) => findings.map(({ severity, message }) => `${severity}: ${message}`);

const node = {
  name: 'a',
  version: '2.11.0',
  clockOffsetSeconds: 0,
  syncsAlways: true,
  storedBytes: 1,
  maxStoredBytes: 9,
};
const stream = { name: 'TOCSIN_VALUES_0', replicas: 3, bytes: 1, maxBytes: 100, offlineNodes: [] };
const nats = { isClustered: true, maxPayloadBytes: 2 ** 20, nodes: [node], streams: [stream], unavailableStreams: [] };

test.each([
  [{}, []],
  [{ isClustered: false, streams: [{ ...stream, replicas: 1, maxBytes: -1 }] }, []],
  [{ streams: [stream, { ...stream, replicas: 2 }] }, [/^warning: .* have 2 of the 3 replicas/]],
  [{ streams: [0, 1].map(() => ({ ...stream, offlineNodes: ['b'] })) }, [/^error: The NATS node b is offline/]],
  [{ streams: [{ ...stream, bytes: 96 }] }, [/^error: The stream TOCSIN_VALUES_0 is 96% full, with 4 B left/]],
  [{ nodes: [node, { ...node, version: '2.9.10' }] }, [/^error: NATS has the version 2.9.10/]],
  [{ nodes: [{ ...node, clockOffsetSeconds: -90 }] }, [/^warning: The clock of the NATS node a is 1m 30s behind/]],
  [{ unavailableStreams: ['TOCSIN_CONFIG'] }, [/^error: No NATS node answers for 1 .* such as TOCSIN_CONFIG/]],
  [{ streams: [{ ...stream, isClosed: true }] }, [/^error: The streams were closed/]],
  [{ nodes: [] }, [/^warning: NATS does not tell/]],
])('NATS with %j', (change, expected) => {
  expect(linesOf(checkNats({ ...nats, ...change }))).toEqual(expected.map((line) => expect.stringMatching(line)));
});

test('ClickHouse with a full disk and a missing replica', () => {
  const table = { name: 'events', replicas: 3, activeReplicas: 2, isReadOnly: false, delaySeconds: 0 };
  const disks = [{ name: 'default', freeBytes: 15, totalBytes: 100 }];
  expect(linesOf(checkClickHouse({ clockOffsetSeconds: 1, disks, tables: [table, table] }))).toEqual([
    'warning: ClickHouse\'s disk "default" is 85% full, with 15 B left.',
    'error: ClickHouse has 2 of its 3 replicas running.',
  ]);
});

test('a ClickHouse cluster with a silent shard, an unsafe layout, an unused shard and a replica that lags', () => {
  const cluster = {
    fault: 'Mend it.',
    isDistributed: false,
    silentNodes: ['c:9000'],
    silentShards: [2],
    unusedShards: 1,
  };
  const table = {
    name: 'events',
    replicas: 2,
    activeReplicas: 2,
    isReadOnly: false,
    delaySeconds: 0,
    address: 'a:9000',
  };
  const tables = [table, { ...table, delaySeconds: 120, address: 'b:9000' }];
  expect(linesOf(checkClickHouse({ clockOffsetSeconds: 0, disks: [], tables, cluster }))).toEqual([
    "error: No node of ClickHouse's shard 2 answers.",
    'error: The ClickHouse node c:9000 does not answer.',
    expect.stringMatching(/^error: .* not set up safely. .* must stay with one replica/),
    expect.stringMatching(/^warning: No rows go to 1 of ClickHouse's shards/),
    'warning: The ClickHouse replica on b:9000 is 2m behind.',
  ]);
});

const checkService = (metrics) =>
  linesOf(
    [checkClocks, checkCertificates, checkDisks, checkLag].flatMap((check) =>
      check({ label: 'the proxy berlin', metrics, heardAt: NOW }, NOW),
    ),
  );

test('a service that lacks the newer metrics has no finding', () => {
  expect(checkService({})).toEqual([]);
});

test("a service's clock, certificates, disks and lag", () => {
  const metrics = {
    time_seconds: NOW + 60,
    certificate_expiry_time_seconds: { NATS: NOW + 86_400, '--agent-cert': NOW - 1, '--agent-ca': NOW + 9e6 },
    disk_bytes: 1000,
    disk_free_bytes: 10,
    buffer_bytes: 1,
    buffer_limit_bytes: 100,
    partition_lag_seconds: { 0: 2, 1: 45 },
  };
  expect(checkService(metrics)).toEqual([
    "warning: The clock of the proxy berlin is 1m ahead of this server's.",
    'warning: The certificate of NATS expires on 2027-01-16.',
    'error: The certificate in --agent-cert of the proxy berlin expired on 2027-01-15.',
    'error: The disk of the proxy berlin is 99% full, with 10 B left.',
    'error: A partition of the proxy berlin is 45s behind.',
  ]);
});

test('a proxy is heard, silent, or has never connected', () => {
  expect([NOW - 5, NOW - 120, 0].flatMap((heardAt) => linesOf(checkContact('berlin', heardAt, NOW)))).toEqual([
    'error: The proxy berlin has been silent for 2m.',
    'warning: The proxy berlin has not connected.',
  ]);
});
