import { afterAll, beforeAll, expect, test } from 'vitest';
import { loopbackInterface } from './support/monitored-host.ts';
import { freePort } from './support/ports.ts';
import { cleanUp } from './support/programs.ts';
import { PASSWORD, Tocsin } from './support/tocsin.ts';

// What test/conformance/cases/hosts.json cannot compare with Zabbix.

let server;
beforeAll(async () => {
  server = await Tocsin.started('standalone', ['--sites', `127.0.0.1:${await freePort()}`, '--partitions', '2']);
});
afterAll(cleanUp);

test('a member of a proxy group collects for its hosts, while its address is allowed', async () => {
  const proxy = await server.startProxy('site');
  const { proxyid } = proxy;
  const groupid = await server.create('proxygroup', { name: 'Ring' });
  await server.api('proxy.update', { proxyid, proxy_groupid: groupid, local_address: '127.0.0.1' });
  const { hostid, v } = await server.host('far', { v: {} }, { monitored_by: 2, proxy_groupid: groupid });
  expect(await server.api('host.get', { hostids: hostid })).toMatchObject([
    { proxyid: '0', assigned_proxyid: proxyid },
  ]);
  const send = (value) => proxy.send({ host: 'far', key: 'v', value });
  await expect.poll(() => send(1)).toMatchObject({ processed: 1 });
  await expect.poll(() => server.history(v)).toEqual(['1']);
  await expect.poll(() => server.api('proxygroup.get')).toMatchObject([{ state: '3' }]);

  await server.api('proxy.update', { proxyid, allowed_addresses: '127.0.0.2,127.0.1.0/24' });
  await expect
    .poll(() => server.api('drop.get', { filter: { reason: 'proxy_refused' } }))
    .toMatchObject([{ source: 'site: 127.0.0.1 is not in its allowed_addresses' }]);
  await send(2);
  expect(await server.history(v)).toEqual(['1']);

  await server.api('proxy.update', { proxyid, allowed_addresses: '127.0.0.2, localhost' });
  await expect.poll(() => server.history(v)).toEqual(['1', '2']);

  const source = await server.api('configuration.export', { format: 'json', options: { hosts: [hostid] } });
  await server.api('configuration.import', { format: 'json', source, rules: { hosts: { updateExisting: true } } });
  expect(await server.api('host.get', { hostids: hostid })).toMatchObject([{ assigned_proxyid: proxyid }]);
});

test('history.clear deletes trends too, and the item goes on', async () => {
  const { v } = await server.host('cleared', { v: {} });
  const clock = (Math.floor(Date.now() / 3_600_000) - 24) * 3600;
  await server.api('trend.import', [{ itemid: v, clock, num: 1, value_min: 1, value_avg: 1, value_max: 1 }]);
  await server.send({ host: 'cleared', key: 'v', value: 1 });
  await expect.poll(() => server.api('trend.get', { itemids: v })).toHaveLength(2);
  await server.api('history.clear', [v]);
  expect([await server.history(v), await server.api('trend.get', { itemids: v })]).toEqual([[], []]);
  expect(await server.api('auditlog.get', { filter: { action: 10 } })).toMatchObject([
    { username: 'Admin', resourceid: v },
  ]);
  await server.send({ host: 'cleared', key: 'v', value: 2 });
  await expect.poll(() => server.history(v)).toEqual(['2']);
});

test('groups, templates and their objects get a UUID, and hosts and theirs do not', async () => {
  const groupid = await server.create('templategroup', { name: 'With UUIDs' });
  const templateid = await server.create('template', { host: 'With UUIDs', groups: [{ groupid }] });
  const { hostid } = await server.host('without');
  const mappings = [{ value: '1', newvalue: 'Up' }];
  for (const owner of [templateid, hostid]) await server.create('valuemap', { hostid: owner, name: 'Up', mappings });
  const found = await Promise.all([
    server.api('templategroup.get', { groupids: groupid }),
    server.api('template.get', { templateids: templateid }),
    server.api('valuemap.get', { hostids: [templateid, hostid] }),
    server.api('host.get', { hostids: hostid }),
  ]);
  const uuid = expect.stringMatching(/^[\da-f]{12}4[\da-f]{19}$/);
  expect(found.flat().map((object) => object.uuid)).toEqual([uuid, uuid, uuid, '', '']);
});

test('a discovered service leads to its rule, check, device and host', async () => {
  const { hostid } = await server.host('scanned', {}, { interfaces: [loopbackInterface(1, 1)] });
  const dchecks = [
    { type: 8, ports: server.http.split(':')[1] },
    { type: 8, ports: '1' },
  ];
  const druleid = await server.create('drule', { name: 'Loopback', iprange: '127.0.0.1', delay: '1s', dchecks });
  await expect.poll(() => server.api('dservice.get')).toHaveLength(1);
  const [{ dserviceid, dhostid, dcheckid, dhosts }] = await server.api('dservice.get', { selectDHosts: ['druleid'] });
  expect(dhosts).toMatchObject([{ druleid }]);
  const find = (dserviceids) =>
    Promise.all(['drule', 'dcheck', 'dhost', 'host'].map((object) => server.api(`${object}.get`, { dserviceids })));
  expect(await find(dserviceid)).toMatchObject([[{ druleid }], [{ dcheckid }], [{ dhostid }], [{ hostid }]]);
  expect(await find(0)).toEqual([[], [], [], []]);
  expect(await server.api('drule.get', { dhostids: dhostid, selectDChecks: 'extend' })).toMatchObject([
    { error: '', dchecks: [{ allow_redirect: '0' }, { allow_redirect: '0' }] },
  ]);
});

test('a template dashboard is read in the form of the API, however it was written', async () => {
  const templateid = await server.create('template', { host: 'Drawn', groups: [{ groupid: server.groupid }] });
  const itemid = await server.create('item', { hostid: templateid, name: 'k', key_: 'k', type: 2, value_type: 3 });
  const fields = [
    { type: 'ITEM', name: 'a', value: { key: 'k' } },
    { type: 4, name: 'b', value: itemid },
    { type: 'GRAPH', name: 'c', value: { name: 'Absent' } },
  ];
  const pages = [{ widgets: [{ type: 'item', hide_header: 'YES', fields }] }];
  const dashboardids = await server.create('templatedashboard', { templateid, name: 'Drawn', pages });
  const read = async () => (await server.api('templatedashboard.get', { dashboardids, selectPages: 'extend' }))[0];
  const dashboard = await read();
  expect(dashboard.pages[0].widgets[0]).toMatchObject({
    view_mode: '1',
    fields: [
      { type: '4', value: itemid, reference: { key: 'k' } },
      { type: '4', value: itemid, reference: { key: 'k' } },
      { type: '6', value: '0', reference: { name: 'Absent' } },
    ],
  });
  dashboard.pages[0].name = 'Edited';
  await server.api('templatedashboard.update', dashboard);
  expect(await read()).toEqual(dashboard);
});

test('a plain user finds a host prototype by its id, and reads all of their own profile', async () => {
  const { hostid } = await server.host('parent', {});
  const ruleid = await server.create('discoveryrule', { hostid, name: 'r', key_: 'r', type: 2 });
  const groupLinks = [{ groupid: server.groupid }];
  const hostids = await server.create('hostprototype', { ruleid, host: '{#A}', groupLinks });
  const usrgrpid = await server.create('usergroup', {
    name: 'Readers',
    rights: [{ id: server.groupid, permission: 2 }],
  });
  for (const username of ['reader', 'colleague'])
    await server.create('user', { username, passwd: PASSWORD, roleid: 1, usrgrps: [{ usrgrpid }] });
  const reader = await server.as('reader');
  expect(await reader('hostprototype.get', { hostids })).toHaveLength(1);
  expect((await reader('user.get', {})).map(({ autologout }) => autologout)).toEqual(['15m', undefined]);
});

test("the items of a web scenario have Zabbix's names, and the scenario's interval", async () => {
  const { hostid } = await server.host('site', {}, { status: 1 });
  const steps = [{ no: 1, name: 'In', url: 'http://127.0.0.1:1' }];
  await server.create('httptest', { hostid, name: 'Shop', delay: '5m', steps });
  expect(await server.api('item.get', { hostids: hostid, webitems: true, search: { key_: 'time' } })).toMatchObject([
    { name: 'Response time for step "In" of scenario "Shop".', delay: '5m' },
  ]);
});

test('expandUrls gives each element of a map the URLs for its type', async () => {
  const { hostid } = await server.host('mapped', {});
  const selements = [{ elementtype: 0, elements: [{ hostid }] }];
  const urls = [0, 3].map((elementtype) => ({ name: `Of ${elementtype}`, url: '/{HOST.ID}/{HOST.HOST}', elementtype }));
  const sysmapids = await server.create('map', { name: 'Linked', width: 9, height: 9, selements, urls });
  expect(await server.api('map.get', { sysmapids, selectSelements: 'extend', expandUrls: true })).toMatchObject([
    { selements: [{ urls: [{ url: `/${hostid}/mapped` }] }] },
  ]);
});

test('an item keeps nothing of its former type, and a formula on its own host is computed on demand', async () => {
  const asked = { type: 19, url: 'http://127.0.0.1:1/', username: 'me', timeout: '5s', delay: '1d', status: 1 };
  const { hostid, web, sum } = await server.host('retyped', {
    web: asked,
    sum: { type: 15, params: '2+3', delay: '1d' },
  });
  await server.api('item.update', { itemid: web, type: 7 });
  expect(await server.api('item.get', { itemids: web })).toMatchObject([{ url: '', username: '', timeout: '5s' }]);

  await server.api('task.create', { type: 6, request: { itemid: sum } });
  await expect.poll(() => server.history(sum)).toContain('5');
  await server.api('host.update', { hostid, status: 1 });
  const query = { hostids: hostid, with_monitored_items: true, countOutput: true };
  expect(await server.api('host.get', query)).toBe('1');
});
