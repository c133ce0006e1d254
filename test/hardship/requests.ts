import { once } from 'node:events';
import { connect } from 'node:net';
import { expect } from 'vitest';
import { until } from '../support/programs.ts';
import { call, countInReply, logIn, post } from '../support/raw-api.ts';
import { now, PASSWORD } from '../support/tocsin.ts';

const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const SLOW_PATTERN = '^(\\w+\\s?)+$';

/** Imports `count` values into a new item, one a second up to now. Returns the item's id. */
async function itemWithHistory(server, host, valueType, count, valueOf, rowsPerCall) {
  const { k: itemid } = await server.host(host, { k: { value_type: valueType, history: '31d' } });
  const first = now() - count;
  for (let start = 0; start < count; start += rowsPerCall) {
    const rows = times(rowsPerCall, (n) => ({ itemid, clock: first + start + n, value: valueOf(start + n) }));
    await server.api('history.import', rows);
  }
  return itemid;
}

const millions = new WeakMap();
/** Several scenarios share one item that has a million numbers. */
function millionNumbers(server) {
  if (!millions.has(server)) millions.set(server, itemWithHistory(server, 'million', 3, 1e6, String, 250_000));
  return millions.get(server);
}

/** Sends the start of a request, and then neither writes nor reads. */
async function stalledRequest(server, headers, body) {
  const [host, port] = server.http.split(':');
  const socket = connect(Number(port), host).on('error', () => {});
  await once(socket, 'connect');
  const head = `POST /api_jsonrpc.php HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\n${headers}\r\n\r\n`;
  await new Promise((resolve) => socket.write(head + body, resolve));
  return socket;
}

const LARGE_BODIES = [
  {
    name: 'bodies of 30 MB without a login',
    async run(server) {
      const errorOf = async (params, more = '') =>
        (await post(server, `{"jsonrpc":"2.0","method":"apiinfo.version","params":${params},"id":7${more}}`)).error
          .data;
      const text = `"${'x'.repeat(30e6)}"`;
      const errors = [
        errorOf(`[${'{},'.repeat(1e7)}{}]`),
        errorOf(`[${'0,'.repeat(15e6)}0]`),
        errorOf(text),
        errorOf(text, ',"auth":"0123456789abcdef"'),
      ];
      expect(await Promise.all(errors)).toEqual([
        expect.stringContaining('more than 1000000 lists and objects'),
        expect.stringContaining('more than 3000000 values'),
        'Not authorized. Without a token, a request may have at most 65536 bytes.',
        'Session terminated, re-login, please.',
      ]);
    },
  },
  {
    name: 'twelve uploads of 30 MB that stall',
    async run(server) {
      const sockets = [];
      for (let n = 0; n < 12; n++)
        sockets.push(await stalledRequest(server, 'Content-Length: 31000000', ' '.repeat(30e6)));
      expect(String(await once(sockets[0], 'data'))).toMatch(/^HTTP\/1.1 503 .*Too many large requests/s);
      expect(await server.api('host.get', { filter: { host: 'x'.repeat(20e6) } })).toEqual([]);
      for (const socket of sockets) socket.destroy();
    },
  },
  {
    name: 'a hundred logins at once',
    async run(server) {
      const logins = times(100, (n) =>
        call(server, undefined, 'user.login', { username: `nobody${n % 3}`, password: 'x' }),
      );
      for (const { error } of await Promise.all(logins))
        expect(error.data).toMatch(/Incorrect user name|too many failed logins|Too many logins are in progress/);
      expect(await logIn(server, 'Admin', PASSWORD)).toMatch(/^\w{32}$/);
    },
  },
  {
    name: 'history.push of 300,000 values, with the token at the end of the body',
    isLong: true,
    prepare: (server) => server.host('pushed', { k: {} }),
    async run(server, { k: itemid }) {
      const { data } = await server.api(
        'history.push',
        times(300_000, (value) => ({ itemid, value })),
      );
      expect(data.filter((outcome) => outcome.itemid === itemid && !outcome.error)).toHaveLength(300_000);
      const stored = () => server.api('history.get', { itemids: itemid, countOutput: true });
      await until('all values', async () => (await stored()) === '300000');
    },
  },
  {
    name: 'lists of a million wrong entries, and of 240,000 ids',
    async run(server) {
      const wrong = times(999_000, () => ({}));
      await expect(server.api('history.push', wrong)).rejects.toThrow('/1/value: must be a string');
      await expect(server.api('host.delete', wrong)).rejects.toThrow('/1: must be an id');
      await expect(server.api('item.get', { itemids: wrong })).rejects.toThrow('more than 250000 values');
      await expect(server.api('item.get', { itemids: wrong.slice(0, 240_000) })).rejects.toThrow(
        '/itemids/1: must be an id',
      );
      expect(await server.api('item.get', { itemids: times(240_000, (n) => 1e9 + n) })).toEqual([]);
    },
  },
];

const SLOW_METHODS = [
  {
    name: 'regexp.test with 50 slow expressions',
    async run(server) {
      const expressions = times(50, () => ({ expression: SLOW_PATTERN, expression_type: 3 }));
      expect(await server.api('regexp.test', { test_string: `${'a'.repeat(17)}!`, expressions })).toEqual({
        matches: false,
        expressions: times(50, () => false),
      });
    },
  },
  {
    name: 'a backtest of a slow regular expression',
    prepare: (server) => itemWithHistory(server, 'backtested', 1, 50, (n) => `${'a'.repeat(17)}!${n}`, 50),
    async run(server) {
      const expression = `find(/backtested/k,#1,"regexp","${SLOW_PATTERN}")=0`;
      expect(await server.api('trigger.backtest', { expression })).toMatchObject({ values: '50' });
    },
  },
  {
    name: 'a backtest of a million values',
    isLong: true,
    prepare: millionNumbers,
    async run(server) {
      const params = { expression: 'avg(/million/k,1h)>500000', time_from: now() - 13 * 86_400 };
      expect(await server.api('trigger.backtest', params)).toMatchObject({
        values: '1000000',
        problems: [{ r_clock: '0' }],
      });
    },
  },
];

const LARGE_REPLIES = [
  {
    name: 'history.get of a million numbers, four at once',
    isLong: true,
    prepare: millionNumbers,
    async run(server, itemids) {
      const token = await logIn(server);
      const reads = times(3, () => countInReply(server, token, 'history.get', { itemids }, '"clock"'));
      const rows = await server.api('history.get', { itemids, sortfield: 'clock', sortorder: 'DESC' });
      expect([rows.length, rows.every(({ value }, index) => value === String(999_999 - index))]).toEqual([1e6, true]);
      expect(await Promise.all(reads)).toEqual([1e6, 1e6, 1e6]);
    },
  },
  {
    name: '25 heavy readers, and a small one that overtakes them',
    isLong: true,
    prepare: millionNumbers,
    async run(server, itemids) {
      const token = await logIn(server);
      const params = { itemids, sortfield: 'ns', limit: 200_000 };
      let finished = 0;
      const reads = times(25, () =>
        countInReply(server, token, 'history.get', params, '"clock"').finally(() => finished++),
      );
      await Promise.race(reads);
      const small = await server.api('history.get', { itemids, time_from: now() - 3600, limit: 10 });
      expect([small.length, finished < 25]).toEqual([10, true]);
      expect(new Set(await Promise.all(reads))).toEqual(new Set([200_000]));
    },
  },
  {
    name: 'clients that never read their large replies, and then go',
    isCostly: true,
    prepare: millionNumbers,
    async run(server, itemids) {
      const params = { itemids, limit: 500_000 };
      const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'history.get', params, auth: await logIn(server) });
      const sockets = await Promise.all(
        times(20, () => stalledRequest(server, `Content-Length: ${body.length}`, body)),
      );
      await Promise.race(sockets.map((socket) => once(socket, 'readable')));
      const roleid = await server.create('role', { name: 'Patient', type: 3 });
      await server.create('user', { username: 'patient', passwd: PASSWORD, roleid });
      const countAs = async (username) =>
        countInReply(server, await logIn(server, username), 'history.get', params, '"ns"');
      expect(await countAs('patient')).toBe(500_000);
      for (const socket of sockets) socket.destroy();
      expect(await countAs('Admin')).toBe(500_000);
    },
  },
  {
    name: 'history.get of 10,000 texts of 60 kB',
    isLong: true,
    prepare: (server) => itemWithHistory(server, 'wordy', 4, 10_000, (n) => String(n).padEnd(60_000, 'x'), 500),
    async run(server, itemids) {
      const params = { itemids, history: 4, sortfield: 'clock' };
      await expect(server.api('history.get', params)).rejects.toThrow('would read too much data at once');
      expect(await countInReply(server, await logIn(server), 'history.get', { ...params, limit: 2000 }, '"ns"')).toBe(
        2000,
      );
    },
  },
  {
    name: 'reads of 100,000 items, while their hosts are deleted',
    isLong: true,
    async prepare(server) {
      const groupids = await server.create('hostgroup', { name: 'Read in bulk' });
      const groups = [{ groupid: groupids }];
      const hostid = await server.create('template', { host: 'Read in bulk', groups });
      const names = times(100, (n) => `bulk.read[${n}]`);
      await server.api(
        'item.create',
        names.map((name) => ({ hostid, name, key_: name, type: 2, value_type: 3 })),
      );
      await server.api(
        'trigger.create',
        names.slice(0, 20).map((name) => ({ description: name, expression: `last(/Read in bulk/${name})>0` })),
      );
      const hosts = times(1000, (n) => ({ host: `bulk read ${n}`, groups, templates: [{ templateid: hostid }] }));
      return { groupids, ...(await server.api('host.create', hosts)) };
    },
    async run(server, { groupids, hostids }) {
      const token = await logIn(server);
      const read = () =>
        Promise.all(
          [
            ['item.get', { groupids, templated: false, sortfield: 'name', selectTriggers: 'extend' }],
            [
              'item.get',
              { search: { key_: '*b*k*r*d[*]' }, searchWildcardsEnabled: true, templated: false, output: ['key_'] },
            ],
            ['host.get', { groupids, selectItems: 'extend', selectTriggers: 'extend' }],
            [
              'trigger.get',
              { groupids, templated: false, sortfield: 'hostname', expandDescription: true, selectItems: ['key_'] },
            ],
          ].map(([method, params]) => countInReply(server, token, method, params, '"key_"')),
        );
      expect(await read()).toEqual([100_000, 100_000, 100_000, 20_000]);

      const batch = times(1000, (id) => ({
        jsonrpc: '2.0',
        id,
        method: 'item.get',
        params: { hostids: hostids[id], output: ['name'] },
      }));
      const replies = await post(server, JSON.stringify(batch), token);
      expect(replies.map(({ id, result }) => [id, result.length])).toEqual(times(1000, (id) => [id, 100]));

      const reading = read();
      for (let start = 0; start < 1000; start += 50) await server.api('host.delete', hostids.slice(start, start + 50));
      for (const count of await reading) expect(count).toBeLessThanOrEqual(100_000);
    },
  },
];

export const REQUESTS = [...LARGE_BODIES, ...SLOW_METHODS, ...LARGE_REPLIES];
