import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hostFilter, messageOperation } from './support/action-fixtures.ts';
import { loopbackInterface, SNMP_V3 } from './support/monitored-host.ts';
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

const A_TAG = [{ tag: 'a', value: 'b' }];
const MACROS = [
  { macro: '{$OPEN}', value: '1' },
  { macro: '{$HIDDEN}', value: 'hunter2', type: 1 },
];

/** Creates one object of each kind. Objects that would open a connection are disabled. */
async function createOneOfEach() {
  const ids = {};
  const create = async (object, fields) => (ids[object] = await tocsin.create(object, { name: 'Each', ...fields }));
  const nameless = { name: undefined };
  const groupid = await create('hostgroup');
  const templateGroups = [{ groupid: await create('templategroup') }];
  const base = await create('template', { host: 'Base', name: 'Base', groups: templateGroups });
  const parts = { tags: A_TAG, macros: MACROS, templates: [{ templateid: base }] };
  const templateid = await create('template', { host: 'Model', name: 'Model', groups: templateGroups, ...parts });
  const interfaces = [loopbackInterface(1, 1), { ...loopbackInterface(2, 1), details: SNMP_V3 }];
  const proxyid = await create('proxy', { operating_mode: 0 });
  const groups = [{ groupid }];
  const inventory = { os: 'Linux' };
  const hostid = await create('host', { host: 'each', status: 1, groups, proxyid, interfaces, inventory, ...parts });
  await create('hostinterface', { ...nameless, hostid, ...interfaces[1], main: 0 });
  await create('usermacro', { ...nameless, hostid, ...MACROS[1], macro: '{$THIRD}' });
  const valuemapid = await create('valuemap', { hostid, mappings: [{ value: '1', newvalue: 'Up' }] });

  const preprocessing = [{ type: 1, params: '2', error_handler: 2, error_handler_params: '0' }];
  const item = { hostid, type: 2, value_type: 3, valuemapid, preprocessing, tags: A_TAG, password: 'hunter2' };
  const itemid = await create('item', { ...item, key_: 'k' });
  const filter = { evaltype: 3, formula: 'A', conditions: [{ macro: '{#A}', value: 'a', formulaid: 'A' }] };
  const operations = [{ operationobject: 0, operator: 2, value: 'a', opstatus: { status: 1 }, optag: A_TAG }];
  const rule = {
    hostid,
    type: 2,
    filter,
    preprocessing: [{ type: 12, params: '$.a' }],
    lld_macro_paths: [{ lld_macro: '{#A}', path: '$.a' }],
    overrides: [{ name: 'Off', step: 1, filter, operations }],
  };
  const ruleid = await create('discoveryrule', { ...rule, key_: 'rule' });
  await create('discoveryruleprototype', { ...rule, ruleid, key_: 'rule[{#A}]' });
  const prototypeid = await create('itemprototype', { ...item, ruleid, key_: 'k[{#A}]' });
  const trigger = (description, key, dependencies) => ({
    ...nameless,
    description,
    expression: `last(/each/${key})>{$OPEN}`,
    recovery_mode: 1,
    recovery_expression: `max(/each/${key},5m)=0`,
    tags: A_TAG,
    dependencies,
  });
  const triggerid = await create('trigger', trigger('Cause', 'k'));
  await create('trigger', trigger('Effect', 'k', [{ triggerid }]));
  await create('triggerprototype', trigger('Of {#A}', 'k[{#A}]', [{ triggerid }]));
  const graph = (id) => ({ width: 900, height: 200, gitems: [{ itemid: id, color: '000000' }] });
  await create('graph', { ...graph(itemid), ymax_type: 2, ymax_itemid: itemid });
  await create('graphprototype', graph(prototypeid));
  await create('hostprototype', {
    ...parts,
    ruleid,
    host: '{#A}',
    groupLinks: groups,
    groupPrototypes: [{ name: '{#A}' }],
    custom_interfaces: 1,
    interfaces,
  });
  const pairs = [{ name: 'a', value: 'b' }];
  const steps = [{ no: 1, name: 'In', url: 'http://127.0.0.1:1', headers: pairs, posts: pairs }];
  await create('httptest', { hostid, steps, tags: A_TAG, headers: pairs, http_password: 'hunter2' });
  const widgets = [{ type: 'clock', fields: [{ type: 0, name: 'time_type', value: 1 }] }];
  await create('templatedashboard', { templateid, pages: [{ widgets }] });
  await create('regexp', { expressions: [{ expression: 'a', expression_type: 3 }] });

  const service = (name, fields) => create('service', { name, algorithm: 2, tags: A_TAG, ...fields });
  const top = await service('Top');
  const leaf = await service('Leaf', { problem_tags: A_TAG });
  await service('Middle', {
    parents: [{ serviceid: top }],
    children: [{ serviceid: leaf }],
    status_rules: [{ type: 0, limit_value: 1, limit_status: 2, new_status: 3 }],
  });
  const period = { period_from: 1, period_to: 99 };
  const downtimes = { schedule: [period], excluded_downtimes: [{ name: 'Move', ...period }] };
  await create('sla', { period: 0, slo: 99.5, service_tags: A_TAG, ...downtimes });

  const rules = { 'services.read.mode': 0, 'services.read.list': [{ serviceid: top }], api: ['host.delete'] };
  const roleid = await create('role', { type: 1, rules });
  const usrgrpid = await create('usergroup', {
    hostgroup_rights: [{ id: groupid, permission: 2 }],
    templategroup_rights: [{ id: ids.templategroup, permission: 3 }],
    tag_filters: [{ groupid, tag: 'a' }],
  });
  const message_templates = [{ eventsource: 0, recovery: 0, subject: 'a' }];
  await create('mediatype', { name: 'Program', type: 1, exec_path: 'a', parameters: [{ value: 'b' }] });
  const mail = { type: 0, status: 1, smtp_server: '127.0.0.1', smtp_email: 'a@example.com', passwd: 'hunter2' };
  const mediatypeid = await create('mediatype', { ...mail, message_templates });
  const medias = [{ mediatypeid, sendto: ['a@example.com', 'b@example.com'] }];
  const userid = await create('user', { username: 'each', passwd: PASSWORD, roleid, usrgrps: [{ usrgrpid }], medias });
  await create('token', { userid });
  const scriptid = await create('script', { type: 0, command: 'true', groupid, usrgrpid, password: 'hunter2' });
  await create('action', {
    eventsource: 0,
    status: 1,
    filter: hostFilter(hostid),
    operations: [
      messageOperation(userid, 'a', { opconditions: [{ conditiontype: 14, value: '0' }] }),
      { operationtype: 1, opcommand: { scriptid }, opcommand_hst: [{ hostid: 0 }] },
    ],
    recovery_operations: [{ operationtype: 11, opmessage: { default_msg: 1 } }],
    update_operations: [messageOperation(userid, 'b')],
  });
  const conditions = [
    { type: 0, tag: 'a' },
    { type: 2, groupid, operator: 0 },
  ];
  await create('correlation', { filter: { evaltype: 0, conditions }, operations: [{ type: 0 }] });
  const timeperiods = [{}, { timeperiod_type: 3, every: 1, dayofweek: 1 }];
  await create('maintenance', {
    groups,
    hosts: [{ hostid }],
    active_since: 60,
    active_till: 9960,
    timeperiods,
    tags: A_TAG,
  });
  const check = { type: 13, ports: '1', key_: '1.3', snmpv3_securitylevel: 1, snmpv3_authpassphrase: 'hunter22' };
  await create('drule', { status: 1, iprange: '127.0.0.1', dchecks: [check] });
  const urls = [{ name: 'a', url: 'http://127.0.0.1:1' }];
  await create('map', {
    width: 99,
    height: 99,
    selements: [
      { selementid: 1, elementtype: 0, elements: [{ hostid }], urls },
      { selementid: 2, elementtype: 2, elements: [{ triggerid }] },
    ],
    links: [{ selementid1: 1, selementid2: 2, linktriggers: [{ triggerid, color: 'DD0000' }] }],
    urls,
    users: [{ userid, permission: 2 }],
    userGroups: [{ usrgrpid, permission: 2 }],
    shapes: [{ type: 0, text: 'a' }],
    lines: [{ x1: 1 }],
  });
}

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

/** By object, the `select*` parameters whose lists its `update` takes. */
const WRITABLE_SELECTS = {
  action: 'Filter Operations RecoveryOperations UpdateOperations',
  correlation: 'Filter Operations',
  discoveryrule: 'Preprocessing Filter LLDMacroPaths Overrides',
  discoveryruleprototype: 'Preprocessing Filter LLDMacroPaths Overrides',
  drule: 'DChecks',
  graph: 'GraphItems',
  graphprototype: 'GraphItems',
  host: 'Groups Interfaces Macros Tags Inventory',
  hostgroup: '',
  hostinterface: '',
  hostprototype: 'Templates GroupLinks GroupPrototypes Interfaces Macros Tags',
  httptest: 'Steps Tags',
  item: 'Preprocessing Tags',
  itemprototype: 'Preprocessing Tags',
  maintenance: 'Groups Hosts Tags Timeperiods',
  map: 'Selements Links Urls Users UserGroups Shapes Lines',
  mediatype: 'MessageTemplates',
  proxy: 'Hosts',
  regexp: 'Expressions',
  role: 'Rules',
  script: '',
  service: 'Children Parents Tags ProblemTags StatusRules',
  sla: 'ServiceTags Schedule ExcludedDowntimes',
  template: 'Groups Macros Tags',
  templatedashboard: 'Pages',
  templategroup: '',
  token: '',
  trigger: 'Dependencies Tags',
  triggerprototype: 'Dependencies Tags',
  user: 'Medias Usrgrps',
  usergroup: 'Users HostGroupRights TemplateGroupRights TagFilters',
  usermacro: '',
  valuemap: 'Mappings',
};

describe('an object that was read can be written back', () => {
  beforeAll(() => createOneOfEach().then(createInheritedAndDiscovered));
  const changes = () => tocsin.api('auditlog.get', { sortfield: 'auditid', output: ['method', 'details'] });

  test('the cases cover every object that has an update method', async () => {
    const updatable = (await tocsin.api('apiinfo.methods')).flatMap((name) => /^(.*)\.update$/.exec(name)?.[1] ?? []);
    expect(updatable).toEqual([...Object.keys(WRITABLE_SELECTS), 'autoregistration', 'settings'].sort());
  });

  test.for([...Object.entries(WRITABLE_SELECTS), ['usergroup', 'Rights']])('%s, with %s', async ([object, names]) => {
    const selects = (names.match(/\w+/g) ?? []).map((name) => [`select${name}`, 'extend']);
    const before = await changes();
    const [bare] = await tocsin.api(`${object}.get`, { limit: 1 });
    const objects = await tocsin.api(`${object}.get`, Object.fromEntries(selects));
    const filled = Object.keys(objects[0]).filter(
      (name) => !(name in bare) && objects.some((entry) => Object.keys(entry[name]).length > 0),
    );
    expect(filled).toHaveLength(selects.length);
    await tocsin.api(`${object}.update`, objects);
    // The audit log would also show an overwritten secret, which no API reply does.
    expect((await changes()).slice(before.length)).toEqual([]);
  });

  test.for(['settings', 'autoregistration'])('%s', async (object) => {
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
