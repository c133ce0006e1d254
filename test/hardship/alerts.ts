import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { exchange, frame } from '../conformance/lib/target.mjs';
import { hostFilter, messageOperation, webhook } from '../support/action-fixtures.ts';
import { startWebService } from '../support/mock-services.ts';

const RUNAWAY = String.raw`^(\w+\s?)+$`;
const RUNAWAY_TEXT = `${'a'.repeat(40)}!`;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Waits until `read` gives `expected`. */
async function untilEqual(read, expected) {
  const deadline = Date.now() + 240_000;
  while ((await read()) !== expected && Date.now() < deadline) await sleep(250);
  assert.equal(await read(), expected);
}

/**
 * A host on which every value but "ok" opens a problem. With `mediaTypes`, an action sends `message` through each.
 * `remove` deletes it all again.
 */
async function addHost(server, host, { trigger = {}, mediaTypes = [], message = '-' }) {
  const { hostid } = await server.host(host, { k: { value_type: 4 } });
  await server.create('trigger', { description: host, expression: `last(/${host}/k)<>"ok"`, type: 1, ...trigger });
  const mediatypeids = [];
  for (const type of mediaTypes) mediatypeids.push(await server.create('mediatype', type));
  const medias = mediatypeids.map((mediatypeid) => ({ mediatypeid, sendto: 'x' }));
  const userid = await server.create('user', { username: host, roleid: 3, usrgrps: [{ usrgrpid: 1 }], medias });
  const operations = [messageOperation(userid, host, {}, message)];
  if (medias.length > 0)
    await server.create('action', { name: host, eventsource: 0, filter: hostFilter(hostid), operations });
  return {
    hostid,
    async send(values) {
      const { processed } = await server.send(...values.map((value) => ({ host, key: 'k', value })));
      assert.equal(processed, values.length);
    },
    problems: async () => Number(await server.api('problem.get', { hostids: hostid, countOutput: true })),
    async remove() {
      if (mediatypeids.length > 0)
        await server.api(
          'mediatype.update',
          mediatypeids.map((mediatypeid) => ({ mediatypeid, status: 1 })),
        );
      await server.api('host.delete', [hostid]);
    },
  };
}

/** Adds a host whose messages go to a web service that answers at once. */
async function addPagingHost(server, host, options = {}) {
  const { url, requests } = await startWebService();
  const added = await addHost(server, host, { mediaTypes: [webhook(host, url)], ...options });
  return { ...added, requests };
}

export const ALERTS = [
  {
    name: 'twenty webhooks whose server never answers',
    async prepare(server) {
      const { url, requests } = await startWebService(() => undefined);
      const mediaTypes = times(20, (index) => webhook(`Silent ${index}`, url, { timeout: '10s', maxattempts: 1 }));
      return { ...(await addHost(server, 'silent', { mediaTypes })), requests };
    },
    async run(_, { send, requests, remove }) {
      await send(times(50, String));
      await untilEqual(() => requests.length, 20 * 50);
      await remove();
    },
  },
  {
    name: 'ten webhooks that never end',
    prepare: (server) =>
      addHost(server, 'looping', {
        mediaTypes: times(10, (index) =>
          webhook(`Looping ${index}`, '', { script: 'for (;;);', timeout: '1s', maxattempts: 1 }),
        ),
      }),
    async run(server, { hostid, send, remove }) {
      await send(['down']);
      const filter = { error: 'the script took longer than 1 s' };
      await untilEqual(() => server.api('alert.get', { hostids: hostid, filter, countOutput: true }), '10');
      await remove();
    },
  },
  {
    name: 'a storm of 30,000 problems on one host, and one recovery for all',
    isLong: true,
    prepare: (server) => addHost(server, 'storm', {}),
    async run(server, { hostid, send, problems }) {
      await send(times(30_000, String));
      await untilEqual(problems, 30_000);
      await send(['ok']);
      await untilEqual(problems, 0);
      assert.equal(await server.api('event.get', { hostids: hostid, value: 0, countOutput: true }), '1');
    },
  },
  {
    name: 'a storm of messages through the media type of the healthy host',
    isLong: true,
    async prepare(server) {
      const added = await addHost(server, 'chatty', {});
      const operations = [messageOperation(1, 'chatty')];
      await server.create('action', { name: 'chatty', eventsource: 0, filter: hostFilter(added.hostid), operations });
      return added;
    },
    async run(server, { hostid, send, remove }) {
      const sent = async () => (await server.metrics()).tocsin_alerts_sent_total;
      const before = await sent();
      await send(times(1500, String));
      await untilEqual(async () => (await sent()) >= before + 1500, true);
      await untilEqual(
        () => server.api('alert.get', { hostids: hostid, filter: { status: 1 }, countOutput: true }),
        '1500',
      );
      await remove();
    },
  },
  {
    name: 'values of 60 kB in event names and a thousand times in each message',
    isCostly: true,
    prepare: (server) =>
      addPagingHost(server, 'wordy', {
        trigger: { description: '{ITEM.VALUE}' },
        message: '{ITEM.VALUE}'.repeat(1000),
      }),
    async run(_, { send, requests, remove }) {
      for (let batch = 0; batch < 15; batch++) await send(times(20, () => 'x'.repeat(60_000)));
      await untilEqual(() => requests.length, 300);
      assert.equal(JSON.parse(requests[0].body).message, 'x'.repeat(65_535));
      await remove();
    },
  },
  {
    name: 'slow regular expressions in the macro functions of an event name and a message',
    isLong: true,
    prepare(server) {
      const slow = `{{ITEM.VALUE}.regsub("${RUNAWAY}", \\1)}`;
      return addPagingHost(server, 'backtracking', {
        trigger: { event_name: slow.repeat(20) },
        message: slow.repeat(100),
      });
    },
    async run(_, { send, requests, remove }) {
      await send(times(20, () => RUNAWAY_TEXT));
      await untilEqual(() => requests.length, 20);
      assert.equal(JSON.parse(requests[0].body).message, '*UNKNOWN*'.repeat(100));
      await remove();
    },
  },
  {
    name: 'an expression macro in each of 300 messages',
    isCostly: true,
    prepare: (server) => addPagingHost(server, 'asking', { message: '{?count(//k,1h)>0}' }),
    async run(_, { send, requests, remove }) {
      await send(times(300, String));
      await untilEqual(() => requests.length, 300);
      assert.equal(JSON.parse(requests.at(-1).body).message, '1');
      await remove();
    },
  },
  {
    name: 'a slow regular expression in the condition of an autoregistration action',
    isLong: true,
    prepare: (server) =>
      server.create('action', {
        name: 'Backtracking registration',
        eventsource: 2,
        filter: { evaltype: 0, conditions: [{ conditiontype: 24, operator: 8, value: RUNAWAY }] },
        operations: [{ operationtype: 2 }],
      }),
    async run(server, actionid) {
      const register = (host, host_metadata) =>
        exchange(server.trapper, frame({ request: 'active checks', host, host_metadata }));
      await Promise.all(times(40, (index) => register(`unwanted ${index}`, RUNAWAY_TEXT)));
      await register('wanted', 'plain words');
      await untilEqual(() => server.api('host.get', { search: { host: 'wanted' }, countOutput: true }), '1');
      await server.api('action.delete', [actionid]);
    },
  },
  {
    name: 'a correlation that compares each of 3,000 problems with all the others',
    isLong: true,
    async prepare(server) {
      const added = await addHost(server, 'correlated', {
        trigger: { tags: [{ tag: 'line', value: '{ITEM.VALUE}' }] },
      });
      const conditions = [
        { type: 4, tag: 'line', operator: 2, value: 'never' },
        { type: 1, tag: 'line' },
      ];
      const correlation = { name: 'Everything', filter: { evaltype: 1, conditions }, operations: [{ type: 0 }] };
      return { ...added, correlationid: await server.create('correlation', correlation) };
    },
    async run(server, { send, problems, remove, correlationid }) {
      await send(times(3000, String));
      await untilEqual(problems, 3000);
      await server.api('correlation.delete', [correlationid]);
      await remove();
    },
  },
];
