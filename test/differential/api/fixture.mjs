// The objects that the cases of a batch share. Every global name has MARK in it, by which it is found for deletion.
// All addresses are loopback, and whatever would be polled is disabled or aims at a closed port.
import { Random } from '../random.mjs';

export const MARK = 'dx';
export const PASSWORD = 'Qz7-not-a-secret';
export const GIF = 'R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7';
export const CLOSED_URL = 'http://127.0.0.1:1/';
export const TAGS = ['app', 'team'].flatMap((tag) => ['', 'shop', 'Shop-eu', 'ops'].map((value) => ({ tag, value })));
/** What the rule of the host `dx-a` discovers. */
export const DISCOVERY = { host: 'dx-a', key: 'rule', value: JSON.stringify([{ '{#N}': 'p' }, { '{#N}': 'q' }]) };

export const ref = (object, name) => `<<${object} ${name}>>`;
export const refs = (object, idName, ...names) => names.map((name) => ({ [idName]: ref(object, name) }));
export const hostGroups = (...names) => refs('hostgroup', 'groupid', ...names);
export const templates = (...names) => refs('template', 'templateid', ...names);

export function loopback(type, port, more) {
  const details = type === 2 && { details: { version: 2, community: 'public' } };
  return { type, main: 1, useip: 1, ip: '127.0.0.1', dns: '', port: String(port), ...details, ...more };
}

/** The calls that create the fixture, in order. Each is an object's type, and its inputs by their names in references. */
export function fixtureCalls(seed) {
  const random = new Random(`fixture ${seed}`);
  const draw = {
    pick: (...choices) => random.pick(choices),
    bit: () => Number(random.chance(0.3)),
    tags: () => [...new Set(random.list(0, 3, () => random.pick(TAGS)))],
    text: () => random.pick(['', 'alpha', 'Alpha beta', 'beta_1', '100% a*b']),
  };
  return [hostCalls, itemCalls, userCalls, alertingCalls, displayCalls].flatMap((calls) => calls(draw));
}

/** Inputs by name, each with a global name made from it. */
function named(inputs, field = 'name', prefix = `${MARK} `) {
  return Object.fromEntries(
    Object.entries(inputs).map(([name, input]) => [name, { [field]: prefix + name, ...input }]),
  );
}

function hostCalls({ pick, bit, tags, text }) {
  const common = () => ({
    tags: tags(),
    description: text(),
    macros: [
      { macro: '{$LIMIT}', value: pick('1', '5'), description: text() },
      { macro: pick('{$PASS}', '{$ZONE:"x"}'), value: 'v', type: bit() },
    ],
  });
  const template = (group, more) => ({ groups: refs('templategroup', 'groupid', group), ...common(), ...more });
  const host = (groups, more) => ({ groups: hostGroups(...groups), status: bit(), ...common(), ...more });
  const member = { proxy_groupid: ref('proxygroup', 'pool'), local_address: '127.0.0.1' };
  const hosts = {
    a: host(['one'], {
      status: 0,
      name: 'dx visible',
      templates: templates('model'),
      interfaces: [loopback(1, 1), loopback(1, 2, { main: 0, ip: '127.0.0.2' }), loopback(2, 3)],
      inventory_mode: 0,
      inventory: { os: 'Linux', location: 'Berlin' },
    }),
    b: host(['one', 'two'], {
      templates: templates(pick('base', 'model')),
      interfaces: [loopback(1, 4, { useip: 0, dns: 'localhost' })],
      monitored_by: 1,
      proxyid: ref('proxy', 'near'),
      inventory_mode: pick(-1, 0, 1),
    }),
    c: host([pick('two', 'one/sub')], { monitored_by: 2, proxy_groupid: ref('proxygroup', 'pool') }),
    d: host(['one/sub', pick('two', 'three')], { templates: templates('bare') }),
  };
  const vendor = { vendor_name: 'Us', vendor_version: '1' };
  const mappings = [{ value: '1', newvalue: 'Up' }];
  return [
    ['hostgroup', named({ one: {}, 'one/sub': {}, two: {}, three: {}, empty: {} })],
    ['templategroup', named({ templates: {}, others: {}, unused: {} })],
    ['proxygroup', named({ pool: { description: text() }, spare: { failover_delay: '30s', min_online: '2' } })],
    ['proxy', named({ near: { operating_mode: 0, description: text() }, far: { operating_mode: 0, ...member } })],
    [
      'template',
      named({ base: template(pick('templates', 'others')), bare: template('others', vendor) }, 'host', 'dx-'),
    ],
    ['template', named({ model: template('templates', { templates: templates('base') }) }, 'host', 'dx-')],
    ['host', named(hosts, 'host', 'dx-')],
    ['globalmacro', { one: { macro: '{$DX_ONE}', value: '1' }, two: { macro: '{$DX_TWO}', value: '2', type: 1 } }],
    ['regexp', named({ words: { expressions: [{ expression: '^a', expression_type: 3 }] } })],
    [
      'valuemap',
      {
        base: { hostid: ref('template', 'base'), name: 'state', mappings },
        a: { hostid: ref('host', 'a'), name: 'power', mappings: [...mappings, { type: 5, newvalue: 'Other' }] },
      },
    ],
  ];
}

function itemCalls({ pick, bit, tags, text }) {
  const ownerid = (owner) => ref(owner.length === 1 ? 'host' : 'template', owner);
  const trapper = (owner, key_) => ({ hostid: ownerid(owner), name: key_, key_, type: 2, description: text() });
  const item = (owner, key, more) => ({
    ...trapper(owner, key),
    value_type: pick(0, 3),
    status: bit(),
    history: pick('1d', '7d', '86400'),
    units: pick('', 'B'),
    tags: tags(),
    ...more,
  });
  const trigger = (description, expression, more) => ({
    description,
    expression,
    priority: pick(0, 2, 3, 5),
    status: bit(),
    manual_close: bit(),
    comments: pick('', 'alpha {$LIMIT}', 'On {HOST.HOST}'),
    tags: tags(),
    ...more,
  });
  const dependsOn = (object, name) => ({ dependencies: refs(object, 'triggerid', name) });
  const graph = (name, itemids, more) => ({
    name,
    width: pick(900, 400),
    height: 200,
    graphtype: bit(),
    gitems: itemids.map((itemid, sortorder) => ({ itemid, color: '00AA00', sortorder })),
    ...more,
  });
  const scenario = (owner, name) => ({
    hostid: ownerid(owner),
    name,
    delay: pick('1h', '1d'),
    status: bit(),
    tags: tags(),
    steps: [{ no: 1, name: 'open {$LIMIT}', url: CLOSED_URL }],
  });
  const filter = { evaltype: 0, conditions: [{ macro: '{#N}', value: '.' }] };
  const ofRule = (owner) => ({ ruleid: ref('discoveryrule', owner) });
  const polled = { type: 0, status: 1, delay: pick('1m', '60'), interfaceid: ref('hostinterface', 'dx-a/2') };
  const doubled = [{ type: 1, params: '2', error_handler: 0, error_handler_params: '' }];
  const operations = [{ operationobject: 0, operator: 2, value: 'z', opstatus: { status: 1 } }];
  return [
    [
      'item',
      {
        cpu: item('base', 'cpu', { valuemapid: ref('valuemap', 'base'), preprocessing: doubled }),
        mem: item('model', 'mem'),
        log: item('bare', 'log', { value_type: 4, units: '' }),
        own: item('a', 'own', { status: 0, valuemapid: ref('valuemap', 'a') }),
        ping: item('a', 'agent.ping', polled),
        other: item('b', 'other'),
        lone: item('c', 'lone'),
      },
    ],
    ['item', { part: item('a', 'part', { type: 18, master_itemid: ref('item', 'own') }) }],
    [
      'trigger',
      {
        cpu: trigger('cpu on {HOST.NAME}', 'last(/dx-base/cpu)>{$LIMIT}'),
        own: trigger('own', 'min(/dx-a/own,5m)>1', { recovery_mode: 1, recovery_expression: 'max(/dx-a/part,#2)=0' }),
        ping: trigger('ping', 'last(/dx-a/agent.ping)=0'),
        both: trigger('both', 'last(/dx-b/other)>1 and max(/dx-c/lone,1h)>2', { event_name: 'alpha' }),
      },
    ],
    [
      'trigger',
      {
        mem: trigger('mem', 'last(/dx-model/mem)>1', dependsOn('trigger', 'dx-model/cpu on {HOST.NAME}')),
        lone: trigger('lone', 'last(/dx-c/lone)>3', dependsOn('trigger', 'own')),
      },
    ],
    [
      'graph',
      {
        cpu: graph('cpu', [ref('item', 'cpu')]),
        own: graph('own', [ref('item', 'own')], { ymax_type: 2, ymax_itemid: ref('item', 'part') }),
        both: graph('both', [ref('item', 'other'), ref('item', 'lone')]),
      },
    ],
    ['httptest', { model: scenario('model', 'shop {$LIMIT}'), c: scenario('c', 'front') }],
    [
      'discoveryrule',
      {
        model: { ...trapper('model', 'rule'), filter, overrides: [{ name: 'off', step: 1, filter, operations }] },
        c: { ...trapper('c', 'tables'), status: bit(), lld_macro_paths: [{ lld_macro: '{#N}', path: '$.n' }] },
      },
    ],
    [
      'itemprototype',
      {
        disk: item('model', 'disk[{#N}]', ofRule('model')),
        table: item('c', 'table[{#N}]', { ...ofRule('c'), discover: bit() }),
      },
    ],
    [
      'triggerprototype',
      {
        disk: trigger('disk {#N}', 'last(/dx-model/disk[{#N}])>1'),
        table: trigger('table {#N}', 'min(/dx-c/table[{#N}],5m)>last(/dx-c/lone)', dependsOn('trigger', 'lone')),
      },
    ],
    [
      'graphprototype',
      {
        disk: graph('disk {#N}', [ref('itemprototype', 'disk')]),
        table: graph('table {#N}', [ref('itemprototype', 'table'), ref('item', 'lone')]),
      },
    ],
    [
      'hostprototype',
      {
        guest: {
          ...ofRule('model'),
          host: 'dx-guest-{#N}',
          status: bit(),
          groupLinks: hostGroups('three'),
          groupPrototypes: [{ name: 'dx found {#N}' }],
          templates: templates('bare'),
          macros: [{ macro: '{$GUEST}', value: '{#N}' }],
          tags: tags(),
        },
        cell: {
          ...ofRule('c'),
          host: 'dx-cell-{#N}',
          groupLinks: hostGroups('two'),
          inventory_mode: pick(-1, 0),
          custom_interfaces: 1,
          interfaces: [loopback(1, 5)],
        },
      },
    ],
  ];
}

function userCalls({ pick, bit, text }) {
  const right = (object, name, ...permissions) => ({ id: ref(object, name), permission: pick(...permissions) });
  const rights = () => ({
    hostgroup_rights: [
      right('hostgroup', 'one', 2, 3, 3),
      right('hostgroup', 'two', 0, 2, 3),
      right('hostgroup', pick('one/sub', 'three', 'empty'), 0, 2, 3),
    ],
    templategroup_rights: [right('templategroup', pick('templates', 'others'), 2, 3)],
  });
  const user = (role, groups, more) => ({
    passwd: PASSWORD,
    roleid: ref('role', role),
    usrgrps: refs('usergroup', 'usrgrpid', ...groups),
    name: text(),
    autologin: 0,
    ...more,
  });
  const mail = { medias: [{ mediatypeid: ref('mediatype', 'mail'), sendto: ['a@localhost.test'] }] };
  const hook = { medias: [{ mediatypeid: ref('mediatype', 'hook'), sendto: 'room', severity: 48 }] };
  const ldap = { idp_type: 1, host: '127.0.0.1', port: 1, base_dn: 'dc=test', search_attribute: 'uid' };
  const smtp = { type: 0, smtp_server: '127.0.0.1', smtp_port: 1, smtp_email: 'z@localhost.test' };
  const message_templates = [{ eventsource: 0, recovery: 0, subject: 'a', message: 'b' }];
  return [
    [
      'mediatype',
      named({
        mail: { ...smtp, status: 1, message_templates, description: text() },
        hook: { type: 4, status: bit(), script: 'return 1;', parameters: [{ name: 'a', value: 'b' }] },
      }),
    ],
    ['mfa', named({ code: { type: 1, hash_function: 1, code_length: 6 } })],
    ['userdirectory', named({ ldap: { ...ldap, description: text() } })],
    ['role', named({ user: { type: 1 }, admin: { type: 2, rules: { 'services.write.mode': bit() } } })],
    [
      'usergroup',
      named({
        users: { ...rights(), tag_filters: [{ groupid: ref('hostgroup', 'one'), tag: 'app', value: '' }] },
        admins: rights(),
        shared: { debug_mode: 0 },
        off: { users_status: 1, mfa_status: 1, mfaid: ref('mfa', 'code') },
      }),
    ],
    [
      'user',
      named(
        {
          user: user('user', ['users', 'shared'], mail),
          admin: user('admin', pick(['admins'], ['admins', 'shared']), hook),
          gone: user('user', ['off'], hook),
        },
        'username',
      ),
    ],
    [
      'token',
      named({
        first: { userid: ref('user', 'user'), expires_at: 2e9, description: text() },
        second: { userid: ref('user', 'admin'), status: bit() },
      }),
    ],
  ];
}

function alertingCalls({ pick, bit, tags, text }) {
  const toUser = (name) => ({
    operationtype: 0,
    opmessage: { default_msg: 1, mediatypeid: ref('mediatype', 'mail') },
    opmessage_usr: refs('user', 'userid', name),
  });
  const toGroup = {
    operationtype: 0,
    opmessage: { default_msg: 0, subject: 'a', message: 'b', mediatypeid: ref('mediatype', 'hook') },
    opmessage_grp: refs('usergroup', 'usrgrpid', pick('admins', 'shared')),
  };
  const command = {
    operationtype: 1,
    opcommand: { scriptid: ref('script', 'auto') },
    opcommand_hst: refs('host', 'hostid', pick('a', 'c')),
  };
  const when = (...conditions) => ({
    evaltype: 0,
    conditions: conditions.map(([conditiontype, value]) => ({ conditiontype, operator: 0, value })),
  });
  const script = (group, more) => ({ type: 5, command: 'return 1;', groupid: ref('hostgroup', group), ...more });
  const past = { active_since: pick(600, 1200), active_till: 90_000, description: text() };
  const service = (more) => ({ algorithm: pick(1, 2), sortorder: pick(0, 1, 2), tags: tags(), ...more });
  const sla = (tag) => ({
    period: pick(0, 1, 2),
    slo: pick(99.5, 90),
    effective_date: 86_400,
    timezone: 'UTC',
    status: bit(),
    service_tags: [{ tag, operator: 2, value: 'op' }],
  });
  const hour = { period_from: 0, period_to: 3600 };
  const network = (type, more) => ({ status: 1, iprange: '127.0.0.1', dchecks: [{ type, ports: '1', ...more }] });
  return [
    [
      'script',
      named({
        auto: script('one', { scope: 1, description: text() }),
        manual: script(pick('two', 'three'), {
          scope: 2,
          usrgrpid: ref('usergroup', 'admins'),
          host_access: pick(2, 3),
        }),
      }),
    ],
    [
      'action',
      named({
        page: {
          eventsource: 0,
          status: bit(),
          filter: when([0, ref('hostgroup', pick('one', 'two'))], [2, ref('trigger', 'own')]),
          operations: [toUser(pick('user', 'admin'))],
          recovery_operations: [{ operationtype: 11, opmessage: { default_msg: 1 } }],
        },
        run: {
          eventsource: 0,
          status: 1,
          filter: when([1, ref('host', pick('a', 'b'))]),
          operations: [command],
          update_operations: [toGroup],
        },
        join: {
          eventsource: 2,
          status: 1,
          operations: [{ operationtype: 4, opgroup: hostGroups(pick('one', 'empty')) }],
        },
      }),
    ],
    [
      'correlation',
      named({
        close: { status: 1, filter: { evaltype: 0, conditions: [{ type: 0, tag: MARK }] }, operations: [{ type: 0 }] },
      }),
    ],
    [
      'maintenance',
      named({
        groups: {
          ...past,
          groups: hostGroups(pick('one', 'two')),
          tags: [{ tag: 'app', value: 'shop' }],
          timeperiods: [{ timeperiod_type: 3, every: 1, dayofweek: 5 }],
        },
        hosts: {
          ...past,
          maintenance_type: bit(),
          hosts: refs('host', 'hostid', 'a', pick('b', 'd')),
          timeperiods: [{ start_date: 1200 }],
        },
      }),
    ],
    ['service', named({ leaf: service({ problem_tags: [{ tag: 'app', value: 'shop' }] }), side: service() })],
    ['service', named({ middle: service({ children: refs('service', 'serviceid', 'leaf') }) })],
    [
      'service',
      named({
        top: service({
          children: refs('service', 'serviceid', 'middle', 'side'),
          status_rules: [{ type: 0, limit_value: 1, limit_status: 2, new_status: 3 }],
        }),
      }),
    ],
    [
      'sla',
      named({
        gold: { ...sla('app'), schedule: [hour] },
        iron: { ...sla('team'), excluded_downtimes: [{ name: 'a', ...hour }] },
      }),
    ],
    ['drule', named({ tcp: network(8), agent: { ...network(9, { key_: 'a' }), proxyid: ref('proxy', 'near') } })],
    [
      'connector',
      named({ sink: { status: 0, url: CLOSED_URL, data_type: bit(), tags: [{ tag: 'app', value: 'a' }] } }),
    ],
  ];
}

function displayCalls({ pick, bit }) {
  const icon = ref('image', 'icon');
  const element = (selementid, elementtype, elements) => ({ selementid, elementtype, elements, iconid_off: icon });
  const shared = () => ({
    userid: ref('user', pick('user', 'admin', 'gone')),
    private: 1,
    users: [{ userid: ref('user', pick('user', 'admin')), permission: pick(2, 3) }],
    userGroups: [{ usrgrpid: ref('usergroup', pick('shared', 'off')), permission: pick(2, 3) }],
  });
  const page = (type, ...fields) => ({ pages: [{ widgets: [{ type, width: 12, height: 4, fields }] }] });
  const ofTemplate = (name) => ({ templateid: ref('template', name), name: `about ${name}` });
  const size = () => ({ width: pick(400, 800), height: pick(300, 600) });
  return [
    ['image', named({ icon: { imagetype: 1, image: GIF }, back: { imagetype: 2, image: GIF } })],
    [
      'iconmap',
      named({ icons: { default_iconid: icon, mappings: [{ iconid: icon, inventory_link: 1, expression: 'a' }] } }),
    ],
    [
      'map',
      named({
        net: {
          ...size(),
          ...shared(),
          iconmapid: ref('iconmap', 'icons'),
          selements: [
            element(1, 0, refs('host', 'hostid', pick('a', 'c'))),
            element(2, 2, refs('trigger', 'triggerid', 'own')),
          ],
          links: [
            { selementid1: 1, selementid2: 2, linktriggers: [{ triggerid: ref('trigger', 'own'), color: 'DD0000' }] },
          ],
          urls: [{ name: 'host', url: `${CLOSED_URL}{HOST.HOST}`, elementtype: 0 }],
        },
        plain: {
          ...size(),
          private: bit(),
          userid: ref('user', 'admin'),
          backgroundid: ref('image', 'back'),
          shapes: [{ type: 0, text: 'a' }],
          lines: [{ x1: 1 }],
        },
      }),
    ],
    [
      'templatedashboard',
      {
        base: { ...ofTemplate('base'), ...page('item', { type: 4, name: 'itemid.0', value: ref('item', 'cpu') }) },
        model: {
          ...ofTemplate('model'),
          ...page(
            'graph',
            { type: 6, name: 'graphid.0', value: ref('graph', 'dx-model/cpu') },
            { type: 0, name: 'show_legend', value: 0 },
          ),
        },
      },
    ],
    [
      'dashboard',
      named({
        team: { ...shared(), ...page('problems', { type: 3, name: 'hostids.0', value: ref('host', 'a') }) },
        open: { userid: ref('user', 'admin'), private: bit(), ...page('clock') },
      }),
    ],
    [
      'report',
      named({
        daily: {
          userid: ref('user', 'admin'),
          dashboardid: ref('dashboard', 'team'),
          status: 0,
          active_till: pick('', '2001-01-01'),
          users: refs('user', 'userid', 'admin'),
        },
      }),
    ],
    ['module', { extra: { id: 'dx-extra', relative_path: 'modules/dx-extra' } }],
  ];
}
