// What the generated writes are made of. For each object: a valid input (`base`), valid and slightly invalid `changes`
// of it, and further `calls` on the object `<<new>>`. Whatever would be polled or run is disabled, or aims at loopback.
import { CLOSED_URL, GIF, hostGroups, loopback, PASSWORD, ref, refs, templates } from './fixture.mjs';

const NEW = '<<new>>';
const MISSING = '99999999';
const long = (length) => 'dx '.padEnd(length, 'x');

/** A change for each value of each field. */
const each = (valuesByField) =>
  Object.entries(valuesByField).flatMap(([field, values]) => values.map((value) => ({ [field]: value })));

const names = (taken, maxLength) => ['dx renamed', 'dx ü', '', taken, long(maxLength), long(maxLength + 1)];
const tags = [
  [],
  [{ tag: 'a' }],
  [
    { tag: 'a', value: 1 },
    { tag: 'a', value: 'c' },
  ],
  [{ tag: '' }],
  [{ tag: 'a' }, { tag: 'a' }],
];
const description = ['', 'two\nlines', 5];
const bit = [0, 1, '1', 2];
const macro = (name, more) => ({ macro: name, value: 'v', ...more });
const macros = [
  [],
  [macro('{$A}')],
  [macro('{$A}', { type: 1 }), macro('{$A:b}')],
  [macro('{$a}')],
  [macro('{$A}'), macro('{$A}')],
];
const macroChanges = {
  macro: ['{$DX_B:"c d"}', '{$DX_B:regex:"^a"}', '{$dx_b}', 'DX', ''],
  value: ['', 7],
  type: [0, 1, 3],
  description,
};
const templateGroups = (...groups) => refs('templategroup', 'groupid', ...groups);
const templateLists = [
  [],
  templates('base'),
  templates('model', 'bare'),
  templates('base', 'model'),
  [{ templateid: MISSING }],
];
const step = (type, params, more) => ({ type, params, error_handler: 0, error_handler_params: '', ...more });
const hostA = ref('host', 'a');
const newHosts = [{ hostid: NEW }];
const newTemplates = [{ templateid: NEW }];
const newGroups = [{ groupid: NEW }];

const hosts = {
  hostgroup: {
    base: { name: 'dx new' },
    changes: each({ name: [...names('dx one', 255), 'dx new/sub', 'dx new/', 'dx a//b', 'dx templates'] }),
    calls: [
      ['hostgroup.massadd', { groups: newGroups, hosts: refs('host', 'hostid', 'a', 'd') }],
      ['hostgroup.massadd', { groups: newGroups, hosts: [{ hostid: MISSING }] }],
      ['hostgroup.massupdate', { groups: newGroups, hosts: refs('host', 'hostid', 'c') }],
      ['hostgroup.massremove', { groupids: [NEW], hostids: [hostA] }],
    ],
  },
  templategroup: {
    base: { name: 'dx new' },
    changes: each({ name: [...names('dx templates', 255), 'dx new/', 'dx one'] }),
    calls: [
      ['templategroup.massadd', { groups: newGroups, templates: templates('base') }],
      ['templategroup.massupdate', { groups: newGroups, templates: templates('bare') }],
      ['templategroup.massremove', { groupids: [NEW], templateids: [ref('template', 'base')] }],
    ],
  },
  host: {
    base: { host: 'dx-new', status: 1, groups: hostGroups('one') },
    changes: [
      ...each({
        host: [...names('dx-a', 128), 'dx-base', 'dx a/b'],
        name: names('dx visible', 128),
        description,
        tags,
        macros,
        templates: templateLists,
        groups: [[], hostGroups('one', 'two'), hostGroups('empty'), [{ groupid: MISSING }]],
        interfaces: [
          [],
          [loopback(1, 1)],
          [loopback(2, 1), loopback(4, 2)],
          [loopback(1, 1), loopback(1, 2)],
          [loopback(1, 1, { main: 0 })],
        ],
        inventory_mode: [-1, 0, 1, 2],
        inventory: [{ os: 'BSD' }, { colour: 'red' }],
        ipmi_authtype: [2, 7],
        ipmi_privilege: [4, 0],
        tls_accept: [4, 2, 8],
      }),
      { monitored_by: 1, proxyid: ref('proxy', 'near') },
      { monitored_by: 2, proxy_groupid: ref('proxygroup', 'spare') },
      { monitored_by: 1 },
      { monitored_by: 0 },
      { tls_connect: 2, tls_psk_identity: 'dx', tls_psk: 'ab'.repeat(16) },
      { tls_connect: 2, tls_psk_identity: 'dx', tls_psk: 'ab' },
    ],
    calls: [
      ['host.massadd', { hosts: newHosts, groups: hostGroups('two'), templates: templates('model') }],
      ['host.massadd', { hosts: newHosts, macros: [macro('{$A}')] }],
      ['host.massadd', { hosts: newHosts, interfaces: [loopback(1, 7)] }],
      ['host.massupdate', { hosts: newHosts, inventory_mode: 0, inventory: { os: 'Plan 9' } }],
      ['host.massupdate', { hosts: newHosts, groups: hostGroups('two'), templates: templates('bare') }],
      ['host.massupdate', { hosts: newHosts, templates_clear: templates('model') }],
      ['host.massremove', { hostids: [NEW], groupids: [ref('hostgroup', 'one')] }],
      ['host.massremove', { hostids: [NEW], templateids: [ref('template', 'model')] }],
      ['host.massremove', { hostids: [NEW], templateids_clear: [ref('template', 'base')] }],
      ['host.massremove', { hostids: [NEW], macros: ['{$A}'] }],
      ['hostinterface.replacehostinterfaces', { hostid: NEW, interfaces: [loopback(1, 8)] }],
    ],
  },
  template: {
    base: { host: 'dx-new', groups: templateGroups('templates') },
    changes: [
      ...each({
        host: names('dx-base', 128),
        name: names('dx-base', 128),
        groups: [[], templateGroups('others', 'unused')],
        description,
        tags,
        macros,
        templates: templateLists,
      }),
      { vendor_name: 'Us', vendor_version: '2' },
    ],
    calls: [
      ['template.massadd', { templates: newTemplates, groups: templateGroups('others'), macros: [macro('{$A}')] }],
      ['template.massadd', { templates: newTemplates, templates_link: templates('base') }],
      ['template.massadd', { templates: newTemplates, templates_link: newTemplates }],
      ['template.massupdate', { templates: newTemplates, templates_link: templates('bare'), macros: [] }],
      ['template.massremove', { templateids: [NEW], groupids: [ref('templategroup', 'templates')] }],
      ['template.massremove', { templateids: [NEW], templateids_clear: [ref('template', 'base')] }],
      ['template.massremove', { templateids: [NEW], templateids_link: [ref('template', 'base')], macros: ['{$A}'] }],
    ],
  },
  hostinterface: {
    base: { hostid: hostA, ...loopback(1, 9, { main: 0 }) },
    changes: [
      ...each({
        main: [1],
        useip: bit,
        ip: ['', '::1', '{$IP}', '127.0.0.300'],
        dns: ['localhost', 'a b'],
        port: [1, '{$PORT}', '', 65_536, 'x'],
      }),
      ...[{ version: 1, community: 'a' }, { version: 3, securityname: 'a' }, { version: 4 }, { version: 2 }].map(
        (details) => ({ type: 2, details }),
      ),
    ],
  },
  usermacro: {
    base: { hostid: hostA, ...macro('{$DX_NEW}') },
    changes: [...each(macroChanges), { macro: '{$LIMIT}' }],
  },
  globalmacro: { base: macro('{$DX_NEW}'), changes: [...each(macroChanges), { macro: '{$DX_ONE}' }] },
  valuemap: {
    base: { hostid: hostA, name: 'new', mappings: [{ value: '1', newvalue: 'a' }] },
    changes: each({
      name: names('power', 64),
      mappings: [
        [],
        ...[
          [1, '5'],
          [1, 'x'],
          [3, '1-5,7'],
          [3, 'x'],
          [4, '^a'],
          [4, '('],
          [5, ''],
          [6, '1'],
        ].map(([type, value]) => [{ type, value, newvalue: 'a' }]),
      ],
    }),
  },
  proxy: {
    base: { name: 'dx new', operating_mode: 0 },
    changes: [
      ...each({
        name: names('dx near', 128),
        description,
        allowed_addresses: ['127.0.0.1,localhost', '127.0.0.0/8', 'a b'],
        tls_accept: [4, 2, 0],
        custom_timeouts: [0, 1],
      }),
      { proxy_groupid: ref('proxygroup', 'spare'), local_address: '127.0.0.1', local_port: '1' },
      { proxy_groupid: ref('proxygroup', 'spare') },
    ],
  },
  proxygroup: {
    base: { name: 'dx new' },
    changes: each({
      name: names('dx pool', 255),
      description,
      failover_delay: ['10s', '9s', '16m', '{$A}'],
      min_online: ['1000', '0', '{$A}', 'x'],
    }),
  },
};

const itemChanges = [
  ...each({
    name: names('own', 255),
    key_: ['own', 'rule', 'k[{#N},"a b"]', 'k[', 'k k', ''],
    status: bit,
    description,
    trapper_hosts: ['127.0.0.1', '{$A}', 'a b'],
    preprocessing: [
      [],
      [step(12, '$.a')],
      [step(5, 'a\n\\0', { error_handler: 1 })],
      [step(5, 'a')],
      [step(20, '1h')],
      [step(20, 'x')],
      [step(99, '')],
    ],
  }),
  ...['1m', '0', '1m;wd1h9', '0;30s/1-5,09:00-18:00', '2d', '{$A}', 'x'].map((delay) => ({ type: 7, delay })),
  ...['5s', '0', '11m'].map((timeout) => ({ type: 7, delay: '1h', timeout })),
  ...[ref('item', 'own'), ref('item', 'lone'), 0].map((master_itemid) => ({ type: 18, master_itemid })),
  {
    type: 19,
    delay: '1d',
    url: CLOSED_URL,
    headers: [{ name: 'a', value: 'b' }],
    query_fields: [{ name: 'c', value: 'd' }],
  },
  { type: 19, delay: '1d' },
  { type: 21, delay: '1d', params: 'return 1;', parameters: [{ name: 'a', value: 'b' }] },
  { type: 20, delay: '1d', snmp_oid: '1.3', interfaceid: ref('hostinterface', 'dx-a/3') },
  { type: 0, delay: '1d', interfaceid: ref('hostinterface', 'dx-a/3') },
  { type: 0, delay: '1d', interfaceid: ref('hostinterface', 'dx-a/1') },
];
const valueChanges = [
  ...each({
    value_type: [0, 1, 2, 4, 6],
    history: ['0', '1h', '59m', '{$A}', '26y'],
    trends: ['0', '1d', '1h'],
    units: ['B'],
    valuemapid: [0, ref('valuemap', 'a'), ref('valuemap', 'base')],
    preprocessing: [[step(1, '2')], [step(1, 'x')], [step(10, ''), step(9, '')], [step(13, '5\n1')]],
    tags,
  }),
  ...['last(//own)+1', 'last(', ''].map((params) => ({ type: 15, delay: '1d', params })),
];
const trapper = { hostid: hostA, name: 'new', type: 2, status: 1 };
const ruleid = ref('discoveryrule', 'dx-a/rule');
const ruleFilter = (evaltype, more, condition) => ({
  evaltype,
  conditions: [{ macro: '{#N}', value: 'a', ...condition }],
  ...more,
});

const triggerChanges = (item) => [
  ...each({
    description: names('own', 255),
    expression: [
      `avg(/dx-a/${item},5m)>{$LIMIT}`,
      `last(/dx-a/${item})=last(/dx-c/lone)`,
      `last(/dx-a/${item})=last(/dx-base/cpu)`,
      'last(/dx-a/none)=1',
      '1=1',
      `avg(/dx-a/${item})>1`,
    ],
    priority: [5, '2', 6],
    status: bit,
    type: bit,
    manual_close: bit,
    recovery_mode: [0, 1, 2],
    correlation_mode: [0, 1],
    comments: description,
    url: [CLOSED_URL, '{$A}'],
    event_name: ['a {ITEM.VALUE}'],
    dependencies: [
      [],
      refs('trigger', 'triggerid', 'own', 'lone'),
      refs('trigger', 'triggerid', 'cpu'),
      [{ triggerid: MISSING }],
    ],
    tags,
  }),
  { recovery_mode: 1, recovery_expression: 'last(/dx-a/part)=0' },
  { correlation_mode: 1, correlation_tag: 'a' },
];
const line = (itemid, more) => ({ itemid, color: '112233', ...more });
const graphChanges = (itemid) => [
  ...each({
    name: names('own', 128),
    width: [20, 19],
    graphtype: [1, 2, 4],
    show_legend: bit,
    percent_left: [95.5, 101],
    gitems: [
      [],
      [line(itemid, { calc_fnc: 4, drawtype: 2 }), line(ref('item', 'lone'), { sortorder: 1 })],
      [line(itemid, { color: 'red' })],
      [line(MISSING)],
      [line(itemid), line(ref('item', 'cpu'))],
    ],
  }),
  { ymin_type: 1, yaxismin: -1.5 },
  { ymax_type: 2, ymax_itemid: ref('item', 'part') },
];
const webStep = (more) => ({ no: 1, name: 'a', url: CLOSED_URL, ...more });

const items = {
  item: { base: { ...trapper, key_: 'new', value_type: 3 }, changes: [...itemChanges, ...valueChanges] },
  itemprototype: {
    base: { ...trapper, ruleid, key_: 'new[{#N}]', value_type: 3 },
    changes: [...itemChanges, ...valueChanges, ...each({ discover: bit })],
  },
  discoveryrule: {
    base: { ...trapper, key_: 'new' },
    changes: [
      ...itemChanges,
      ...each({
        lifetime: ['1h', '59m', '{$A}'],
        lifetime_type: [0, 1, 2, 3],
        filter: [
          ruleFilter(0),
          ruleFilter(2, {}, { operator: 9 }),
          ruleFilter(3, { formula: 'A' }, { formulaid: 'A' }),
          ruleFilter(3, { formula: 'B' }, { formulaid: 'A' }),
          ruleFilter(0, {}, { macro: 'N' }),
        ],
        lld_macro_paths: [[], [{ lld_macro: '{#A}', path: '$.a' }], [{ lld_macro: '{#A}', path: '' }]],
        overrides: [
          [],
          [
            {
              name: 'a',
              step: 1,
              stop: 1,
              operations: [{ operationobject: 1, operator: 0, value: 'a', opseverity: { severity: 4 } }],
            },
          ],
          [{ name: '', step: 1 }],
        ],
      }),
      { enabled_lifetime_type: 0, enabled_lifetime: '2h' },
    ],
  },
  trigger: { base: { description: 'new', expression: 'last(/dx-a/own)>9' }, changes: triggerChanges('own') },
  triggerprototype: {
    base: { description: 'new {#N}', expression: 'last(/dx-a/disk[{#N}])>9' },
    changes: triggerChanges('disk[{#N}]'),
  },
  graph: {
    base: { name: 'new', width: 900, height: 200, gitems: [line(ref('item', 'own'))] },
    changes: graphChanges(ref('item', 'own')),
  },
  graphprototype: {
    base: { name: 'new {#N}', width: 900, height: 200, gitems: [line(ref('itemprototype', 'dx-a/disk[{#N}]'))] },
    changes: graphChanges(ref('itemprototype', 'dx-a/disk[{#N}]')),
  },
  hostprototype: {
    base: { ruleid, host: 'dx-new-{#N}', groupLinks: hostGroups('one') },
    changes: [
      ...each({
        host: ['dx-{#M}', 'dx-plain', 'dx-guest-{#N}', ''],
        name: ['dx {#N}', ''],
        status: bit,
        discover: bit,
        inventory_mode: [-1, 1, 2],
        groupLinks: [[], hostGroups('one', 'two')],
        groupPrototypes: [[], [{ name: 'dx {#N}' }]],
        templates: templateLists,
        tags,
        macros,
      }),
      { custom_interfaces: 1, interfaces: [loopback(1, 1)] },
    ],
  },
  httptest: {
    base: { hostid: hostA, name: 'new', status: 1, steps: [webStep()] },
    changes: [
      ...each({
        name: names('shop {$LIMIT}', 64),
        delay: ['5m', '0', '2d', '{$A}'],
        retries: [10, 0, 11],
        agent: ['a', ''],
        variables: [[{ name: '{a}', value: 'b' }]],
        headers: [[], [{ name: 'a', value: 'b' }]],
        steps: [
          [],
          [
            webStep({ status_codes: '200,300-399', required: 'a', timeout: '1m' }),
            webStep({ no: 2, name: 'b', posts: 'c' }),
          ],
          [webStep(), webStep({ no: 2 })],
          [webStep({ url: '' })],
          [webStep({ status_codes: 'x' })],
        ],
        tags,
      }),
      { authentication: 1, http_user: 'a', http_password: 'b' },
    ],
  },
};

const medium = (type, sendto, more) => [{ mediatypeid: ref('mediatype', type), sendto, ...more }];
const rightOn = (id, permission) => [{ id, permission }];

const users = {
  role: {
    base: { name: 'dx new', type: 1 },
    changes: each({
      name: names('dx user', 255),
      type: [3, 4],
      rules: [
        { 'api.access': 0 },
        { 'api.mode': 1, api: ['host.get'] },
        { 'actions.default_access': 0 },
        { actions: [{ name: 'edit_maps', status: 0 }] },
        { actions: [{ name: 'fly', status: 0 }] },
        { ui: [{ name: 'monitoring.maps', status: 0 }] },
        { 'services.read.mode': 0, 'services.read.list': refs('service', 'serviceid', 'top') },
      ],
    }),
  },
  usergroup: {
    base: { name: 'dx new' },
    changes: each({
      name: names('dx users', 64),
      gui_access: [1, 3, 4],
      users_status: bit,
      debug_mode: bit,
      hostgroup_rights: [
        [],
        rightOn(ref('hostgroup', 'one'), 3),
        rightOn(ref('hostgroup', 'one'), 1),
        rightOn(MISSING, 2),
      ],
      templategroup_rights: [[], rightOn(ref('templategroup', 'others'), 2)],
      tag_filters: [
        [],
        [{ groupid: ref('hostgroup', 'one'), tag: 'a', value: 'b' }],
        [{ groupid: ref('hostgroup', 'one'), tag: '', value: 'b' }],
      ],
      users: [[], refs('user', 'userid', 'gone'), [{ userid: MISSING }]],
    }),
  },
  user: {
    base: {
      username: 'dx new',
      passwd: PASSWORD,
      roleid: ref('role', 'user'),
      usrgrps: refs('usergroup', 'usrgrpid', 'off'),
    },
    changes: each({
      username: names('dx user', 100),
      passwd: ['short', 'password'],
      roleid: [ref('role', 'admin'), MISSING],
      usrgrps: [[], refs('usergroup', 'usrgrpid', 'off', 'users')],
      autologout: ['0', '90s', '89s'],
      refresh: ['1m', '0'],
      rows_per_page: [1, 0],
      theme: ['dark-theme'],
      timezone: ['Europe/Riga'],
      medias: [
        [],
        medium('mail', ['b@localhost.test', 'c@localhost.test']),
        medium('hook', 'a', { active: 1, period: '1-5,09:00-18:00' }),
        medium('hook', ''),
        medium('hook', 'a', { severity: 64 }),
        medium('hook', 'a', { period: 'x' }),
      ],
    }),
  },
  token: {
    base: { name: 'dx new', userid: ref('user', 'admin') },
    changes: each({ name: names('dx second', 64), description, status: bit, expires_at: [0, 2e9, 'x'] }),
  },
  mediatype: {
    base: { name: 'dx new', type: 4, status: 1, script: 'return 1;' },
    changes: [
      ...each({
        name: names('dx mail', 100),
        script: [''],
        maxsessions: [0, 100, 101],
        maxattempts: [100, 0],
        attempt_interval: ['0', '1h', '61m'],
        timeout: ['1m', '61s'],
        process_tags: bit,
        parameters: [[], [{ name: 'a', value: 'b' }]],
        message_templates: [[], [{ eventsource: 0, recovery: 1, subject: 'a' }], [{ eventsource: 9, recovery: 0 }]],
      }),
      { show_event_menu: 1, event_menu_url: CLOSED_URL, event_menu_name: 'a' },
    ],
  },
};

const message = (more) => ({
  operationtype: 0,
  opmessage: { default_msg: 1 },
  opmessage_usr: refs('user', 'userid', 'admin'),
  ...more,
});
const actionFilter = (...conditions) => ({
  evaltype: 0,
  conditions: conditions.map(([conditiontype, operator, value, value2]) => ({
    conditiontype,
    operator,
    value,
    value2,
  })),
});
const period = (more) => [{ period: 3600, ...more }];
const check = (type, more) => [{ type, ports: '1', ...more }];

const alerting = {
  script: {
    base: { name: 'dx new', type: 5, scope: 2, command: 'return 1;', groupid: ref('hostgroup', 'one') },
    changes: [
      ...each({
        name: names('dx auto', 255),
        command: [''],
        scope: [1, 4, 3],
        timeout: ['1m', '0', '61s'],
        menu_path: ['a/b'],
        host_access: [3, 1],
        confirmation: ['Sure?'],
        usrgrpid: [ref('usergroup', 'users'), MISSING],
        parameters: [[], [{ name: 'a', value: 'b' }]],
      }),
      { manualinput: 1, manualinput_prompt: 'a', manualinput_validator_type: 1, manualinput_validator: 'a,b' },
      { manualinput: 1 },
    ],
  },
  action: {
    base: { name: 'dx new', eventsource: 0, status: 1, operations: [message()] },
    changes: each({
      name: names('dx page', 255),
      esc_period: ['1m', '{$A}', '0', '8d'],
      pause_suppressed: bit,
      filter: [
        actionFilter(),
        actionFilter([4, 5, '3'], [3, 2, 'a'], [4, 0, '1']),
        actionFilter([26, 0, 'a', 'b']),
        actionFilter([1, 0, hostA]),
        actionFilter([1, 0, MISSING]),
        actionFilter([4, 2, '3']),
        actionFilter([6, 4, 'x']),
        actionFilter([24, 2, 'a']),
      ],
      operations: [
        [],
        [message({ esc_step_from: 2, esc_step_to: 0, esc_period: '5m' })],
        [message({ esc_step_from: 3, esc_step_to: 2 })],
        [message({ opconditions: [{ conditiontype: 14, value: '0' }] })],
        [message({ opmessage_usr: [] })],
        [{ operationtype: 2 }],
      ],
      recovery_operations: [[], [message()], [{ operationtype: 12, opmessage: { default_msg: 1 } }]],
      update_operations: [[], [{ operationtype: 12, opmessage: { default_msg: 0, subject: 'a', message: 'b' } }]],
    }),
  },
  correlation: {
    base: {
      name: 'dx new',
      status: 1,
      filter: { evaltype: 0, conditions: [{ type: 1, tag: 'dx' }] },
      operations: [{ type: 1 }],
    },
    changes: each({
      name: names('dx close', 255),
      description,
      operations: [[], [{ type: 0 }, { type: 1 }], [{ type: 2 }]],
      filter: [
        [],
        [{ type: 2, groupid: ref('hostgroup', 'one') }],
        [{ type: 3, oldtag: 'a', newtag: 'b' }],
        [{ type: 4, tag: 'a' }],
        [{ type: 5, tag: 'a', operator: 2, value: 'b' }],
        [{ type: 0, tag: '' }],
      ].map((conditions) => ({ evaltype: 1, conditions })),
    }),
  },
  maintenance: {
    base: {
      name: 'dx new',
      active_since: 600,
      active_till: 90_000,
      groups: hostGroups('one'),
      timeperiods: period({ start_date: 600 }),
    },
    changes: each({
      name: names('dx hosts', 128),
      maintenance_type: bit,
      active_since: [1234, 99_000],
      groups: [[], hostGroups('two', 'three')],
      hosts: [[], refs('host', 'hostid', 'a'), [{ hostid: MISSING }]],
      tags: [[], [{ tag: 'a' }], [{ tag: 'a', operator: 0, value: 'b' }], [{ tag: 'a', operator: 1 }]],
      timeperiods: [
        [],
        period({ timeperiod_type: 2, every: 2, start_time: 3600 }),
        period({ timeperiod_type: 3, dayofweek: 3 }),
        period({ timeperiod_type: 3 }),
        period({ timeperiod_type: 4, month: 5, day: 31 }),
        period({ timeperiod_type: 4, month: 1, dayofweek: 1, every: 5 }),
        period({ timeperiod_type: 1 }),
      ],
    }),
  },
  service: {
    base: { name: 'dx new', algorithm: 1, sortorder: 0 },
    changes: [
      ...each({
        name: names('dx top', 128),
        algorithm: [0, 2, 3],
        sortorder: [999, 1000],
        weight: [5, -1],
        parents: [
          [],
          refs('service', 'serviceid', 'top'),
          refs('service', 'serviceid', 'leaf'),
          refs('service', 'serviceid', 'side'),
        ],
        children: [[], refs('service', 'serviceid', 'top'), [{ serviceid: MISSING }]],
        problem_tags: [[], [{ tag: 'dx', operator: 2, value: 'a' }]],
        tags,
      }),
      { propagation_rule: 1, propagation_value: 2 },
    ],
  },
  sla: {
    base: {
      name: 'dx new',
      period: 0,
      slo: 99,
      timezone: 'UTC',
      effective_date: 86_400,
      status: 1,
      service_tags: [{ tag: 'a' }],
    },
    changes: each({
      name: names('dx gold', 255),
      period: [4, 5],
      slo: ['99.9999', 0, 101],
      timezone: ['Europe/Riga', 'system', 'Mars'],
      service_tags: [[], [{ tag: 'a', operator: 2, value: 'b' }]],
      schedule: [[], [{ period_from: 60, period_to: 604_800 }], [{ period_from: 60, period_to: 60 }]],
    }),
  },
  drule: {
    base: { name: 'dx new', status: 1, iprange: '127.0.0.1', dchecks: check(8) },
    changes: each({
      name: names('dx tcp', 255),
      iprange: ['127.0.0.1-3,127.0.1.0/30', '127.0.0.300', ''],
      delay: ['1w', '0', '8d'],
      concurrency_max: [1, 1000],
      proxyid: [0, ref('proxy', 'near'), MISSING],
      dchecks: [
        [],
        check(9, { key_: 'a', uniq: 1 }),
        check(9),
        check(4, { ports: '1-3,5' }),
        check(4, { ports: 'x' }),
        check(11, { key_: '1.3', snmp_community: 'a' }),
      ],
    }),
  },
  regexp: {
    base: { name: 'dx new', expressions: [{ expression: 'a', expression_type: 0 }] },
    changes: each({
      name: names('dx words', 128),
      test_string: description,
      expressions: [
        [],
        [{ expression: 'a.b', expression_type: 1, exp_delimiter: '.' }],
        [{ expression: '(', expression_type: 3 }],
        [{ expression: 'a', expression_type: 4, case_sensitive: 1 }],
        [{ expression: '', expression_type: 0 }],
      ],
    }),
  },
  connector: {
    base: { name: 'dx new', status: 0, url: CLOSED_URL },
    changes: [
      ...each({
        name: names('dx sink', 255),
        data_type: bit,
        item_value_type: [1, 0],
        max_senders: [100, 101],
        max_attempts: [1, 5, 6],
        timeout: ['1m', '61s'],
        authtype: [0, 1, 6],
        tags: [[], [{ tag: 'a', operator: 12 }]],
      }),
      { max_attempts: 2, attempt_interval: '10s' },
      { authtype: 5, token: 'a' },
    ],
  },
};

const widget = (more) => ({ type: 'clock', width: 4, height: 2, ...more });
const pages = (...fields) => [
  [],
  [{ name: 'a', display_period: 60 }, {}],
  [{ widgets: [widget({ name: 'a', view_mode: 1 }), widget({ x: 4 })] }],
  [
    {
      widgets: [
        widget({
          fields: [
            { type: 0, name: 'a', value: 1 },
            { type: 1, name: 'b', value: 'c' },
          ],
        }),
      ],
    },
  ],
  ...fields.map((field) => [{ widgets: [widget({ fields: [{ name: 'a', ...field }] })] }]),
];
const icon = ref('image', 'icon');

const displays = {
  dashboard: {
    base: { name: 'dx new', userid: ref('user', 'admin'), pages: [{}] },
    changes: each({
      name: names('dx team', 255),
      display_period: [10, 11],
      auto_start: bit,
      private: bit,
      users: [[], [{ userid: ref('user', 'admin'), permission: 3 }], [{ userid: ref('user', 'admin'), permission: 0 }]],
      pages: [
        ...pages({ type: 3, value: hostA }, { type: 4, value: MISSING }),
        [{ widgets: [widget(), widget()] }],
        [{ widgets: [widget({ x: 70 })] }],
      ],
    }),
  },
  templatedashboard: {
    base: { name: 'new', templateid: ref('template', 'base'), pages: [{}] },
    changes: each({
      name: names('about base', 255),
      display_period: [10, 5],
      auto_start: bit,
      pages: pages(
        { type: 4, value: ref('item', 'cpu') },
        { type: 6, value: ref('graph', 'cpu') },
        { type: 4, value: MISSING },
      ),
    }),
  },
  map: {
    base: { name: 'dx new', width: 400, height: 300, userid: ref('user', 'admin') },
    changes: each({
      name: names('dx net', 128),
      width: [65_535, 65_536],
      severity_min: [5, 6],
      iconmapid: [ref('iconmap', 'icons')],
      urls: [[], [{ name: 'a', url: CLOSED_URL }], [{ name: 'a', url: '' }]],
      selements: [
        [],
        ...[
          [4, []],
          [3, hostGroups('one')],
          [1, refs('map', 'sysmapid', 'plain')],
          [0, []],
          [0, [{ hostid: MISSING }]],
        ].map(([elementtype, elements]) => [{ elementtype, elements, iconid_off: icon }]),
      ],
    }),
  },
  image: { base: { name: 'dx new', imagetype: 1, image: GIF }, changes: each({ name: names('dx icon', 64) }) },
  iconmap: {
    base: { name: 'dx new', default_iconid: icon, mappings: [{ iconid: icon, inventory_link: 1, expression: 'a' }] },
    changes: each({
      name: names('dx icons', 64),
      default_iconid: [MISSING],
      mappings: [
        [],
        ...['@dx words', '@none', '('].map((expression) => [{ iconid: icon, inventory_link: 70, expression }]),
      ],
    }),
  },
  report: {
    base: {
      name: 'dx new',
      status: 0,
      userid: ref('user', 'admin'),
      dashboardid: ref('dashboard', 'open'),
      users: refs('user', 'userid', 'admin'),
    },
    changes: [
      ...each({
        name: names('dx daily', 255),
        period: [3, 4],
        cycle: [0, 1, 2],
        start_time: [3600, 86_400],
        active_since: ['2030-01-01', '2030-02-30'],
        users: [[]],
      }),
      { cycle: 1, weekdays: 5 },
    ],
  },
};

export const INPUTS = { ...hosts, ...items, ...users, ...alerting, ...displays };
