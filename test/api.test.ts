import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { loopbackInterface } from './support/monitored-host.ts';
import { A_TAG, createOneOfEach, MACROS, WRITABLE_SELECTS } from './support/one-of-each.ts';
import { cleanUp, untilCount } from './support/programs.ts';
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
const call = (method, params = {}, extraFields = {}, headers = {}) =>
  post(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params, ...extraFields }), headers);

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

test('a validation error names the field, and nothing is created', async () => {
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

test('hosts are found by their interfaces and by inherited tags, and no others', async () => {
  const groups = [{ groupid: await tocsin.create('hostgroup', { name: 'Sought' }) }];
  const templateid = await tocsin.create('template', { host: 'Tagged', groups, tags: [{ tag: 'inherited' }] });
  const snmp = { ...loopbackInterface(2, 1, '127.0.9.2'), details: { version: 2, community: 'a' } };
  const near = await tocsin.host(
    'near',
    { k: {} },
    { groups, interfaces: [loopbackInterface(1, 1, '127.0.8.1'), snmp] },
  );
  await tocsin.host(
    'far',
    { k: {} },
    { groups, interfaces: [loopbackInterface(1, 1, '127.0.7.1')], templates: [{ templateid }] },
  );
  const groupids = groups[0].groupid;
  const found = async (query) => (await tocsin.api('host.get', { groupids, ...query })).map(({ host }) => host);
  const tags = [{ tag: 'inherited', operator: 4 }];
  for (const [query, hosts] of [
    [{ search: { ip: '0.9.' } }, ['near']],
    [{ search: { dns: 'none' } }, []],
    [{ search: { name: 'none', ip: '0.7.' }, searchByAny: true }, ['far']],
    [{ filter: { type: 2 } }, ['near']],
    [{ filter: { useip: 0 } }, []],
    [{ tags }, []],
    [{ with_simple_graph_items: true }, ['near', 'far']],
    [{ with_item_prototypes: true }, []],
    [{ with_graph_prototypes: true }, []],
    [{ with_monitored_httptests: true }, []],
    [{ withProblemsSuppressed: false }, []],
    [{ tags, inheritedTags: true }, ['far']],
  ])
    expect([query, await found(query)]).toEqual([query, hosts]);

  for (const host of ['near', 'far'])
    await tocsin.create('trigger', { description: host, expression: `last(/${host}/k)=1` });
  expect(await tocsin.api('trigger.get', { groupids, sortfield: 'hostname' })).toMatchObject([
    { description: 'far' },
    { description: 'near' },
  ]);
  const countTriggersUsing = (name) => tocsin.api('trigger.get', { groupids, functions: name, countOutput: true });
  expect([await countTriggersUsing('last'), await countTriggersUsing('avg')]).toEqual(['2', '0']);
  const { interfaceids } = await tocsin.api('hostinterface.replacehostinterfaces', {
    hostid: near.hostid,
    interfaces: [snmp],
  });
  expect(await tocsin.api('hostinterface.get', { hostids: near.hostid })).toMatchObject([
    { interfaceid: interfaceids[0], details: { bulk: '1' } },
  ]);
  expect(await tocsin.api('user.get', { userids: 1, output: [], getAccess: true })).toEqual([
    { userid: '1', gui_access: '0', debug_mode: '0', users_status: '0' },
  ]);
});

/** Creates a host with objects inherited from a template, and objects discovered by the template's LLD rule. */
async function createInheritedAndDiscovered() {
  const groups = [{ groupid: await tocsin.create('hostgroup', { name: 'Descendants' }) }];
  const hostid = await tocsin.create('template', { host: 'Ancestor', groups });
  const ruleid = await tocsin.create('discoveryrule', { hostid, name: 'Rule', key_: 'rule', type: 2 });
  for (const { suffix, name, owner } of [
    { suffix: '', name: 'k', owner: { hostid } },
    { suffix: 'prototype', name: 'k[{#A}]', owner: { hostid, ruleid } },
  ]) {
    const itemid = await tocsin.create(`item${suffix}`, {
      ...owner,
      name,
      key_: name,
      type: 2,
      value_type: 3,
      tags: A_TAG,
    });
    await tocsin.create(`trigger${suffix}`, {
      description: name,
      expression: `last(/Ancestor/${name})>0`,
      tags: A_TAG,
    });
    await tocsin.create(`graph${suffix}`, { name, width: 900, height: 200, gitems: [{ itemid, color: '000000' }] });
  }
  await tocsin.create('hostprototype', { ruleid, host: 'Found {#A}', groupLinks: groups, macros: MACROS, tags: A_TAG });
  await tocsin.host('heir', {}, { templates: [{ templateid: hostid }], interfaces: [loopbackInterface(1, 1)] });
  await tocsin.send({ host: 'heir', key: 'rule', value: '[{"{#A}":"a"}]' });
  await untilCount(1, () => tocsin.api('host.get', { filter: { host: 'Found a' } }));
}

const SETTINGS_OBJECTS = ['authentication', 'autoregistration', 'housekeeping', 'settings'];

describe('an object that was read can be written back', () => {
  beforeAll(() => createOneOfEach(tocsin).then(createInheritedAndDiscovered));
  const changes = () =>
    tocsin.api('auditlog.get', {
      sortfield: 'auditid',
      output: ['method', 'details'],
      // Tocsin's own jobs may write meanwhile.
      filter: { action: [0, 1, 2], username: 'Admin' },
    });

  test('the cases cover every object that has an update method', async () => {
    const updatable = (await tocsin.api('apiinfo.methods')).flatMap((name) => /^(.*)\.update$/.exec(name)?.[1] ?? []);
    expect(updatable).toEqual([...Object.keys(WRITABLE_SELECTS), ...SETTINGS_OBJECTS].sort());
  });

  test.for([...Object.entries(WRITABLE_SELECTS), ['usergroup', 'Rights']])('%s, with %s', async ([object, names]) => {
    const selects = (names.match(/\w+/g) ?? []).map((name) => [`select${name}`, 'extend']);
    const before = await changes();
    const [bare] = await tocsin.api(`${object}.get`, { limit: 1 });
    // The built-in icons cannot be changed.
    const filter = object === 'image' ? { name: 'Each' } : {};
    const objects = await tocsin.api(`${object}.get`, { filter, ...Object.fromEntries(selects) });
    const filled = Object.keys(objects[0]).filter(
      (name) => !(name in bare) && objects.some((entry) => Object.keys(entry[name]).length > 0),
    );
    expect(filled).toHaveLength(selects.length);
    await tocsin.api(`${object}.update`, objects);
    // The audit log would also show an overwritten secret, which no API reply does.
    expect((await changes()).slice(before.length)).toEqual([]);
  });

  test.for(SETTINGS_OBJECTS)('%s', async (object) => {
    const before = await tocsin.api(`${object}.get`);
    await tocsin.api(`${object}.update`, before);
    expect(await tocsin.api(`${object}.get`)).toEqual(before);
  });

  test('a trigger whose expression is edited around its function ids', async () => {
    const query = { filter: { description: 'Cause' }, output: ['expression'] };
    const [{ triggerid, expression }] = await tocsin.api('trigger.get', query);
    const literal = `"${expression.split('>')[0]}"`;
    await tocsin.api('trigger.update', { triggerid, expression: `${expression} or ${literal}=""` });
    expect(await tocsin.api('trigger.get', { ...query, expandExpression: true })).toEqual([
      { triggerid, expression: `last(/each/k)>1 or ${literal}=""` },
    ]);
  });

  test('the interfaces and macros of a host, in a mass update', async () => {
    const read = () =>
      tocsin.api('host.get', {
        filter: { host: 'each' },
        output: [],
        selectInterfaces: 'extend',
        selectMacros: 'extend',
      });
    const [{ hostid, ...parts }] = await read();
    await tocsin.api('host.massupdate', { hosts: [{ hostid }], ...parts });
    expect(await read()).toEqual([{ hostid, ...parts }]);
  });
});

test('values with SQL syntax are stored and searched literally', async () => {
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

test('concurrent writes all take effect, and survive a snapshot and a restart', async () => {
  await Promise.all(Array.from({ length: 520 }, (_, n) => tocsin.create('hostgroup', { name: `many/${n}` })));
  const last = await tocsin.create('hostgroup', { name: 'last' });
  await tocsin.api('hostgroup.delete', [last]);
  await tocsin.stop();
  await tocsin.ready();
  expect(await tocsin.api('hostgroup.get', { search: { name: 'many/' }, countOutput: true })).toBe('520');
  expect(Number(await tocsin.create('hostgroup', { name: 'later' }))).toBeGreaterThan(Number(last));
});
