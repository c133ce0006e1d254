import { afterAll, beforeAll, expect, test } from 'vitest';
import { cleanUp } from './support/programs.ts';
import { PASSWORD, Tocsin } from './support/tocsin.ts';

let tocsin;
beforeAll(async () => (tocsin = await Tocsin.started('standalone', ['--partitions', '2'])));
afterAll(cleanUp);

async function post(body, headers = {}, url = tocsin.url) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body,
  });
  return response.json();
}
const call = (method, params = {}, more = {}, headers = {}) =>
  post(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params, ...more }), headers);

const OBJECTS = ['hostgroup', 'host', 'hostinterface', 'template', 'item', 'trigger', 'usermacro'];
const METHODS = [
  ...OBJECTS.flatMap((object) => ['get', 'create', 'update', 'delete'].map((verb) => `${object}.${verb}`)),
  ...['history', 'trend', 'problem', 'event', 'drop'].map((object) => `${object}.get`),
];

test('only the version and the login work without a session', async () => {
  expect(await call('apiinfo.version')).toEqual({ jsonrpc: '2.0', result: '7.0.0', id: 1 });
  for (const method of METHODS) {
    expect((await call(method)).error).toMatchObject({ code: -32602, data: 'Not authorized.' });
    expect((await call(method, {}, { auth: 'f'.repeat(32) })).error.data).toBe('Session terminated, re-login, please.');
  }
  for (const username of ['Admin', 'nobody']) {
    expect((await call('user.login', { username, password: 'wrong' })).error).toMatchObject({
      code: -32500,
      data: 'Incorrect user name or password, or the user is disabled.',
    });
  }
});

test('a session works as a Bearer header or in the body, until its logout', async () => {
  const { result: auth } = await call('user.login', { user: 'Admin', password: PASSWORD });
  expect((await call('host.get', { countOutput: true }, {}, { authorization: `Bearer ${auth}` })).result).toMatch(
    /^\d+$/,
  );
  expect((await call('user.logout', [], { auth })).result).toBe(true);
  expect((await call('host.get', {}, { auth })).error.code).toBe(-32602);
});

test('JSON-RPC: both paths, batches, and errors that name their cause', async () => {
  const version = (id) => ({ jsonrpc: '2.0', method: 'apiinfo.version', id });
  const replies = await post(
    JSON.stringify([version('a'), version(), 5]),
    {},
    tocsin.url.replace('/api', '/zabbix/api'),
  );
  expect(replies).toMatchObject([
    { id: 'a', result: '7.0.0' },
    { id: null, error: { code: -32600 } },
  ]);
  expect((await post('{"jsonrpc":')).error.code).toBe(-32700);
  expect((await call('host.fetch')).error).toMatchObject({
    code: -32601,
    data: 'Tocsin has no method "host.fetch"; did you mean host.get?',
  });
  expect((await post('{}', { 'content-type': 'text/plain' })).error.data).toContain('application/json');
  const text = `\ufeff${JSON.stringify(version(1), null, 1).replaceAll('\n', '\r\n')}`;
  for (const encoding of ['utf8', 'utf16le']) expect((await post(Buffer.from(text, encoding))).result).toBe('7.0.0');
});

test('a refusal names its place, and leaves nothing behind', async () => {
  const { hostid } = await tocsin.host('strict', { v: {} });
  const item = { hostid, name: 'n', key_: 'fine', type: 2, value_type: 3 };
  await expect(tocsin.api('item.create', [item, { ...item, key_: 'a[b' }])).rejects.toThrow(
    '/2/key_: the "[" is not closed at character 2',
  );
  await expect(tocsin.api('item.create', { ...item, value_type: 9 })).rejects.toThrow(
    '/1/value_type: must be one of 0 (float)',
  );
  await expect(tocsin.api('item.create', { ...item, colour: 1 })).rejects.toThrow('there is no field "colour"');
  await expect(tocsin.api('item.create', { ...item, type: 0, delay: '1m' })).rejects.toThrow(
    '"strict" has no agent interface',
  );
  await expect(tocsin.create('trigger', { description: 't', expression: 'last(/strict/v)>>1' })).rejects.toThrow(
    '(at character 17)',
  );
  expect(await tocsin.api('item.get', { hostids: hostid, countOutput: true })).toBe('1');
});

test('an object that was read can be written back', async () => {
  const ids = await tocsin.host(
    'round',
    { v: {} },
    { interfaces: [{ type: 1, main: 1, useip: 1, ip: '127.0.0.1', port: 1 }] },
  );
  for (const object of ['host', 'item', 'hostinterface']) {
    const before = await tocsin.api(`${object}.get`, { hostids: ids.hostid });
    await tocsin.api(`${object}.update`, before);
    expect(await tocsin.api(`${object}.get`, { hostids: ids.hostid })).toEqual(before);
  }
});

test("users' text stays text in a query", async () => {
  const ids = await tocsin.host('sly', { v: { value_type: 4 } });
  const values = ["'); DROP TABLE tocsin.history_text; --", '100%_\\', '{p0:String}', '1000 x'];
  await tocsin.send(...values.map((value) => ({ host: 'sly', key: 'v', value })));
  await expect.poll(() => tocsin.history(ids.v, 4)).toEqual(values);
  for (const value of values) {
    for (const criterion of ['search', 'filter']) {
      expect(
        await tocsin.api('history.get', { itemids: ids.v, history: 4, [criterion]: { value }, output: ['value'] }),
      ).toEqual([{ value }]);
    }
  }
});

test('writes at the same time all take effect, and survive a snapshot and a restart', async () => {
  await Promise.all(Array.from({ length: 520 }, (_, n) => tocsin.create('hostgroup', { name: `many/${n}` })));
  const last = await tocsin.create('hostgroup', { name: 'last' });
  await tocsin.api('hostgroup.delete', [last]);
  await tocsin.stop();
  await tocsin.ready();
  expect(await tocsin.api('hostgroup.get', { search: { name: 'many/' }, countOutput: true })).toBe('520');
  expect(Number(await tocsin.create('hostgroup', { name: 'later' }))).toBeGreaterThan(Number(last));
});
