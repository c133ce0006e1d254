import assert from 'node:assert/strict';
import { encodeFrame } from '@tocsin/protocol';
import { exchange } from '../../conformance/lib/target.mjs';
import { until } from '../../support/programs.ts';
import { ask, dropped, listOf, MIB, senderData, times, valueCount } from './support.ts';

const DEFAULT_PARTITIONS = 16;
const counts = ({ info }) => /processed: (\d+); failed: (\d+)/.exec(info)?.slice(1).map(Number) ?? info;

/** Creates hosts until one is in the healthy host's partition, or until one is not. */
async function hostBeside(server, name, items, sharesPartition) {
  const [healthy] = await server.api('host.get', { filter: { host: 'healthy' } });
  for (let attempt = 0; ; attempt++) {
    const host = `${name} ${attempt}`;
    const ids = await server.host(host);
    if (((ids.hostid - healthy.hostid) % DEFAULT_PARTITIONS === 0) !== sharesPartition) continue;
    return {
      host,
      ...ids,
      itemid: await server.create('item', { hostid: ids.hostid, name: 'k', key_: 'k', type: 2, ...items }),
    };
  }
}

const textFlood = (where, sharesPartition) => ({
  name: `10,000 texts of 60 kB from one host in ${where}`,
  isLong: true,
  prepare: (server) => hostBeside(server, `flood in ${where}`.replace("'", ''), { value_type: 4 }, sharesPartition),
  async run(server, { host, hostid, itemid }) {
    const body = senderData(times(100, (n) => JSON.stringify({ host, key: 'k', value: `${n}`.padEnd(60_000, 'x') })));
    for (let request = 0; request < 100; request++) assert.deepEqual(counts(await ask(server, body)), [100, 0]);
    await server.send({ host, key: 'k', value: 'last' });
    await until('the last text', async () => (await server.metrics()).tocsin_buffer_bytes < MIB, 200);
    await until('all texts', async () => (await valueCount(server, itemid, 4)) === 10_001, 200);
    await server.api('host.delete', [hostid]);
  },
});

export const TRAPPER = [
  {
    name: 'a trapper request of 20 million empty rows',
    isLong: true,
    async run(server) {
      const before = await dropped(server, 'malformed_row');
      assert.deepEqual(counts(await ask(server, senderData(listOf('{}', 60e6)))), [0, 20e6]);
      assert.equal(await dropped(server, 'malformed_row'), before + 20e6);
    },
  },
  {
    name: 'a million rows for unknown hosts, with a reason for each',
    isCostly: true,
    async run(server) {
      const rows = times(1e6, (n) => `{"host":"unknown ${n}","key":"k","value":"1"}`);
      const reply = await ask(server, `{"request":"sender data","explain":true,"data":[${rows.join()}]}`, true);
      assert.deepEqual(counts(reply), [0, 1e6]);
      assert.deepEqual(reply.refused.at(-1), [99_999, 'no host with this name is monitored here']);
    },
  },
  {
    name: '800,000 good rows of one item, from an active agent that sends them twice',
    isLong: true,
    prepare: (server) => server.host('eager agent', { k: { type: 7, delay: '1m' } }),
    async run(server, { hostid, k }) {
      const clock = Math.floor(Date.now() / 1000);
      const rows = times(800_000, (n) => `{"id":${n + 1},"itemid":${k},"value":${n},"clock":${clock},"ns":${n}}`);
      const body = `{"request":"agent data","data":[${rows.join()}],"host":"eager agent","session":"${'a'.repeat(32)}"}`;
      assert.deepEqual(counts(await ask(server, body, true)), [800_000, 0]);
      assert.deepEqual(counts(await ask(server, body, true)), [0, 800_000]);
      await until('all values', async () => (await valueCount(server, k, 3)) === 800_000);
      await server.api('host.delete', [hostid]);
    },
  },
  {
    name: 'trapper requests of 60 MB that are deep, wide, or one field',
    isCostly: true,
    async run(server) {
      const huge = 'x'.repeat(60e6);
      const refused = [
        [senderData('['.repeat(30e6) + ']'.repeat(30e6)), /send a large value as a string/],
        [`{"request":"sender data","more":[${listOf('{}', 60e6)}]}`, /send a large value as a string/],
        [senderData(' '.repeat(60e6)), /space exceed/],
        [senderData(`{${listOf('"a":1', 60e6)}}`), /a row has more than 1000 fields/],
        [`{${listOf('"a":1', 60e6)}}`, /it has more than 1000 fields/],
        [senderData(`{"host":"${huge}","key":"k"}`), /failed: 1;/],
        [senderData(`{"host":"healthy","key":"k","value":"${'\\u20ac'.repeat(10e6)}"}`), /failed: 1;/],
        [`{"request":"active checks","host":"${huge}"}`, /not found/],
        [`{"request":"active checks","host":"newcomer","host_metadata":"${huge}"}`, /not found/],
      ];
      for (const [body, reason] of refused) assert.match((await ask(server, body, true)).info, reason);
    },
  },
  {
    name: 'twenty compressed requests of 64 MiB at once',
    async run(server) {
      const frame = encodeFrame(senderData(`{"host":"nobody","key":"k","value":"${'x'.repeat(64 * MIB - 100)}"}`), 3);
      const outcomes = await Promise.allSettled(times(20, () => exchange(server.trapper, frame)));
      const answered = outcomes.filter(({ status }) => status === 'fulfilled');
      assert.ok(answered.length >= 3);
      for (const { value } of answered) assert.deepEqual(counts(value), [0, 1]);
      assert.ok((await dropped(server, 'connection_refused')) >= outcomes.length - answered.length);
    },
  },
  textFlood('another partition', false),
  textFlood("the healthy host's partition", true),
];
