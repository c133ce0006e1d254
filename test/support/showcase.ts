import { loopback } from './machine.ts';
import { untilThereAre } from './programs.ts';
import { onlyHost, startWebService, tell, webhook } from './stand-ins.ts';
import { now } from './tocsin.ts';

const HOSTS = ['web-01', 'web-02', 'web-03', 'db-01', 'db-02', 'cache-01', 'queue-01', 'edge-router'];

/** By key: the item, and its value by the host's number and the minutes before now. */
const ITEMS = {
  cpu: [
    { name: 'CPU utilization', units: '%' },
    (host, age) => (host === 0 && age < 22 ? 93 : 24 + 5 * host) + 5 * Math.sin(age / 7 + host) + (age % 3),
  ],
  memory: [
    { name: 'Available memory', units: 'B' },
    (host, age) => (host === 5 ? 2e8 + age * 8e6 : 6e9 + 3e8 * Math.cos(age / 20)),
  ],
  disk: [
    { name: 'Space used on /var', units: '%' },
    (host, age) => (host === 3 ? 96 : host === 1 ? 83 : 41) - age / 25,
  ],
  in: [
    { name: 'Bits received on eth0', units: 'bps' },
    (host, age) => 4e7 + 2e7 * Math.sin(age / 11 + host) + 1e6 * (age % 5),
  ],
  out: [{ name: 'Bits sent on eth0', units: 'bps' }, (host, age) => 9e7 + 3e7 * Math.sin(age / 13 + host)],
  up: [{ name: 'Service state', value_type: 3 }, (host, age) => Number(host !== 6 || age > 4)],
};

const TRIGGERS = [
  ['CPU is over 90% busy for five minutes', 'min(/Server/cpu,5m)>{$CPU.MAX}', 3, 'cpu'],
  ['/var is nearly full', 'last(/Server/disk)>95', 4, 'storage'],
  ['/var is over 80% full', 'last(/Server/disk)>80 and last(/Server/disk)<=95', 2, 'storage'],
  ['Less than 512 MB of memory is left', 'max(/Server/memory,5m)<512M', 2, 'memory'],
  ['The service is down', 'last(/Server/up)=0', 5, 'service'],
];

/** A small shop with two hours of made-up values. Returns the address of every page. */
export async function fillShowcase(server) {
  const groups = [{ groupid: await server.create('hostgroup', { name: 'Production' }) }];
  const hostid = await server.create('template', {
    host: 'Server',
    groups,
    macros: [{ macro: '{$CPU.MAX}', value: '90', description: 'In per cent.' }],
  });
  const valuemapid = await server.create('valuemap', {
    hostid,
    name: 'State',
    mappings: [
      { value: '0', newvalue: 'Down' },
      { value: '1', newvalue: 'Up' },
    ],
  });
  const own = {};
  for (const [key_, [fields]] of Object.entries<object[]>({ ...ITEMS, syslog: [{ name: 'Syslog', value_type: 2 }] })) {
    const tags = [{ tag: 'component', value: { in: 'network', out: 'network', up: 'service' }[key_] ?? key_ }];
    own[key_] = await server.create('item', {
      hostid,
      key_,
      type: 2,
      value_type: 0,
      tags,
      ...(key_ === 'up' && { valuemapid }),
      ...fields,
    });
  }
  const { triggerids } = await server.api(
    'trigger.create',
    TRIGGERS.map(([description, expression, priority]) => ({
      description,
      expression,
      priority,
      opdata: '{ITEM.LASTVALUE1}',
      manual_close: 1,
    })),
  );
  for (const [name, keys] of Object.entries({
    Processor: ['cpu'],
    'Traffic on eth0': ['in', 'out'],
    Memory: ['memory'],
  }))
    await server.create('graph', { name, gitems: keys.map((key) => ({ itemid: own[key] })) });
  const widgets = [
    { type: 'graph', fields: [{ type: 'GRAPH', name: 'graphid', value: { name: 'Traffic on eth0' } }] },
    { type: 'item', fields: [{ type: 'ITEM', name: 'itemid', value: { key: 'memory' } }] },
    { type: 'itemhistory', fields: [{ type: 'ITEM', name: 'columns.0.itemid', value: { key: 'syslog' } }] },
    { type: 'honeycomb', name: 'Network', fields: [{ type: 'STRING', name: 'items.0', value: 'Bits * on eth0' }] },
    {
      type: 'graphprototype',
      fields: [{ type: 'GRAPH_PROTOTYPE', name: 'graphid.0', value: { name: 'Disk {#DISK}' } }],
    },
    { type: 'clock' },
    { type: 'problems' },
  ];
  await server.create('templatedashboard', { templateid: hostid, name: 'Overview', pages: [{ widgets }] });
  const ruleid = await server.create('discoveryrule', { hostid, name: 'Disks', key_: 'disks', type: 2 });

  const ids = [];
  for (const [number, host] of HOSTS.entries()) {
    const fields = {
      groups,
      templates: [{ templateid: hostid }],
      interfaces: [loopback(1, 10_050, `127.0.1.${number + 1}`)],
      tags: [{ tag: 'role', value: host.split('-')[0] }],
    };
    ids.push(
      await server.create('host', {
        host,
        ...fields,
        macros: number === 0 ? [{ macro: '{$CPU.MAX}', value: '85' }] : [],
      }),
    );
  }
  const mediatypeid = await server.create('mediatype', webhook('Pager', (await startWebService()).url));
  await server.api('user.update', { userid: 1, medias: [{ mediatypeid, sendto: 'on-call' }] });
  const actionid = await server.create('action', {
    name: 'Page for the web servers',
    eventsource: 0,
    filter: onlyHost(ids[0]),
    operations: [tell(1, '{EVENT.NAME}')],
  });
  await server.create('action', {
    name: 'Page for the database',
    eventsource: 0,
    filter: onlyHost(ids[3]),
    operations: [tell(1, '{EVENT.NAME}')],
  });
  const children = [];
  for (const [name, value] of Object.entries({ Storefront: 'web', Orders: 'db', Network: 'edge' }))
    children.push({
      serviceid: await server.create('service', {
        name,
        algorithm: 2,
        problem_tags: [{ tag: 'role', value }],
        tags: [{ tag: 'sla' }],
      }),
    });
  await server.create('service', { name: 'Shop', algorithm: 2, children });
  await server.create('sla', { name: 'Gold', period: 2, slo: 99.9, service_tags: [{ tag: 'sla' }] });
  const selements = [
    [7, 376, 20, 3],
    [0, 140, 150, 1],
    [1, 376, 150, 1],
    [2, 612, 150, 1],
    [3, 258, 290, 8],
    [6, 494, 290, 1],
  ].map(([host, x, y, iconid_off], place) => ({
    selementid: place + 1,
    elementtype: 0,
    elements: [{ hostid: ids[host] }],
    label: '{HOST.NAME}',
    x,
    y,
    iconid_off,
  }));
  const links = ['12', '13', '14', '25', '35', '36', '46'].map(([selementid1, selementid2]) => ({
    selementid1,
    selementid2,
  }));
  const sysmapid = await server.create('map', { name: 'Shop', width: 800, height: 400, selements, links });

  for (const [number, host] of HOSTS.entries()) {
    const rows = Array.from({ length: 120 }, (_, step) => 119 - step).flatMap((age) => [
      ...Object.entries(ITEMS).map(([key, [, valueAt]]) => ({
        host,
        key,
        value: String(Number(valueAt(number, age).toFixed(2))),
        clock: now() - 60 * age,
      })),
      {
        host,
        key: 'syslog',
        clock: now() - 60 * age,
        value:
          age % 7
            ? `daemon.info nginx[812]: GET /cart/${age} 200`
            : 'daemon.err nginx[812]: upstream timed out while reading the response',
      },
    ]);
    await server.send(...rows);
  }
  await server.send({ host: 'web-04', key: 'cpu', value: '1' }, { host: 'web-02', key: 'in', value: 'n/a' });
  await untilThereAre(5, () => server.api('problem.get', { hostids: ids }));
  await untilThereAre(120, () => server.api('history.get', { hostids: ids.at(-1), history: 2 }));
  const [{ eventid }] = await server.api('problem.get', { hostids: ids[0] });
  await server.api('event.acknowledge', { eventids: eventid, action: 6, message: 'The cache is being rebuilt.' });
  const onFirst = async (key_) =>
    (await server.api('item.get', { hostids: ids[0], filter: { key_ } })).map(({ itemid }) => itemid).join();
  const [map] = await server.api('map.get', { selectSelements: 'extend' });
  const lists =
    'hosts templates host-groups macros regexps network-discovery proxies actions media-types maintenance services slas users user-groups tokens roles scripts correlations template-groups';

  return {
    problems: '/problems',
    problem: `/problems/${eventid}`,
    hosts: '/hosts',
    ...Object.fromEntries(
      ['latest', 'graphs', 'dashboards', 'macros'].map((view) => [`host-${view}`, `/hosts/${ids[0]}?view=${view}`]),
    ),
    graphs: `/graphs?items=${await onFirst(['cpu', 'out'])}`,
    logs: `/logs?items=${await onFirst('syslog')}&q=nginx`,
    services: '/services',
    maps: '/maps',
    map: `/maps/${sysmapid}?element=${map.selements[1].selementid}`,
    health: '/health',
    audit: '/audit',
    import: '/config/import',
    settings: '/config/settings',
    ...Object.fromEntries(lists.split(' ').map((name) => [`list-${name}`, `/config/${name}`])),
    ...Object.fromEntries(
      ['items', 'triggers', 'graphs'].map((name) => [`list-${name}`, `/config/${name}?hostid=${hostid}`]),
    ),
    ...Object.fromEntries(
      Object.entries({
        hosts: ids[0],
        templates: hostid,
        items: own.cpu,
        triggers: triggerids[0],
        'discovery-rules': ruleid,
        regexps: 1,
        actions: actionid,
        'media-types': mediatypeid,
        maintenance: 'new',
        users: 1,
        'user-groups': 1,
        maps: sysmapid,
      }).map(([name, id]) => [`edit-${name}`, `/config/${name}/${id}`]),
    ),
  };
}

const named = (name, fields) => ({ name, ...fields });
const pair = (name, value) => [{ name, value }];
const tags = [{ tag: 'team', value: 'ops' }];
const macros = [
  { macro: '{$USER}', value: 'monitor', description: 'Read-only.' },
  { macro: '{$PASSWORD}', type: 1, value: 'hidden' },
];
const either = (...conditions) => ({
  evaltype: 3,
  formula: 'B or D',
  conditions: conditions.map((each, place) => ({ ...each, formulaid: 'BD'[place] })),
});

/**
 * One object for each form, full of secrets and of settings that the form does not show. None of it is ever run.
 * Returns the address of each one's form.
 */
export async function fillEveryForm(server) {
  const paths = {};
  async function add(list, object, fields, query = '', method = `${object}.create`) {
    const [[id]] = Object.values(await server.api(method, fields));
    paths[`${list} ${fields.name ?? fields.host ?? fields.description ?? fields.macro ?? fields.username}`] =
      `/config/${list}/${id}${query}`;
    return id;
  }
  const groupid = await add('host-groups', 'hostgroup', named('Staging'));
  const templateGroups = [{ groupid: await add('template-groups', 'templategroup', named('Appliances')) }];
  const proxyid = await add('proxies', 'proxy', named('branch', { description: 'In the basement.' }));
  const templateid = await add('templates', 'template', {
    host: 'Hypervisor',
    groups: templateGroups,
    macros,
    tags,
    vendor_name: 'Us',
    vendor_version: '1',
  });
  const onTemplate = [{ hostid: templateid }, `?hostid=${templateid}`];
  const addOwn = (list, object, fields) => add(list, object, { ...fields, ...onTemplate[0] }, onTemplate[1]);

  const valuemapid = await addOwn(
    'value-maps',
    'valuemap',
    named('Power', {
      mappings: [
        { type: 3, value: '1-3', newvalue: 'On' },
        { type: 5, newvalue: 'Off' },
      ],
    }),
  );
  const itemid = await addOwn(
    'items',
    'item',
    named('Status page', {
      key_: 'status',
      type: 19,
      value_type: 3,
      delay: '1m;10s/1-5,09:00-18:00',
      url: 'http://127.0.0.1:1/',
      request_method: 1,
      posts: '{}',
      post_type: 2,
      headers: pair('Accept', 'text/plain'),
      query_fields: pair('full', '1'),
      authtype: 1,
      username: 'monitor',
      password: 'hidden',
      http_proxy: 'http://127.0.0.1:2',
      allow_traps: 1,
      inventory_link: 3,
      valuemapid,
      tags,
      preprocessing: [
        { type: 5, params: 'up (\\d+)\n\\1', error_handler: 2, error_handler_params: '0' },
        { type: 19, params: '' },
      ],
    }),
  );
  const triggerid = await add(
    'triggers',
    'trigger',
    {
      description: 'It is off',
      expression: 'last(/Hypervisor/status)<{$LEAST}',
      recovery_mode: 1,
      recovery_expression: 'min(/Hypervisor/status,5m)>0',
      correlation_mode: 1,
      correlation_tag: 'team',
      url_name: 'Runbook',
      tags,
    },
    onTemplate[1],
  );
  await add(
    'graphs',
    'graph',
    named('Power', {
      graphtype: 1,
      ymax_type: 2,
      ymax_itemid: itemid,
      gitems: [
        { itemid, color: 'FF0000', calc_fnc: 1 },
        { itemid, calc_fnc: 4, sortorder: 1 },
      ],
    }),
    onTemplate[1],
  );
  await addOwn(
    'web-scenarios',
    'httptest',
    named('Sign in', {
      retries: 3,
      authentication: 1,
      http_user: 'monitor',
      http_password: 'hidden',
      variables: pair('{user}', 'monitor'),
      tags,
      steps: [
        named('Form', {
          no: 1,
          url: 'http://127.0.0.1:1/',
          posts: pair('user', '{user}'),
          headers: pair('Accept', '*/*'),
          follow_redirects: 0,
        }),
        named('Raw', {
          no: 2,
          url: 'http://127.0.0.1:1/',
          posts: 'a=1\nb=2',
          variables: pair('{id}', 'regex:id=(\\d+)'),
        }),
      ],
    }),
  );

  const ruleid = await addOwn(
    'discovery-rules',
    'discoveryrule',
    named('Guests', {
      key_: 'guests',
      type: 18,
      master_itemid: itemid,
      enabled_lifetime_type: 0,
      enabled_lifetime: '1d',
      lld_macro_paths: [{ lld_macro: '{#VM}', path: '$.name' }],
      filter: either({ macro: '{#VM}', value: '^prod' }, { macro: '{#KEEP}', operator: 12 }),
      overrides: [
        named('Quiet tests', {
          step: 1,
          stop: 1,
          filter: { conditions: [{ macro: '{#VM}', value: 'test' }] },
          operations: [
            { operationobject: 1, operator: 2, value: 'off', opseverity: { severity: 1 }, optag: tags },
            { operationobject: 0, opperiod: { delay: '1h' }, opdiscover: { discover: 1 } },
          ],
        }),
      ],
    }),
  );
  const ofRule = `?hostid=${templateid}&ruleid=${ruleid}`;
  const prototypeid = await add(
    'item-prototypes',
    'itemprototype',
    named('State of {#VM}', {
      hostid: templateid,
      ruleid,
      key_: 'vm[{#VM}]',
      type: 2,
      value_type: 3,
      discover: 1,
      tags,
    }),
    ofRule,
  );
  await add(
    'trigger-prototypes',
    'triggerprototype',
    { description: '{#VM} is off', expression: 'last(/Hypervisor/vm[{#VM}])=0', dependencies: [{ triggerid }], tags },
    ofRule,
  );
  await add(
    'graph-prototypes',
    'graphprototype',
    named('Guest {#VM}', { gitems: [{ itemid: prototypeid, drawtype: 5 }, { itemid }] }),
    ofRule,
  );
  await add(
    'host-prototypes',
    'hostprototype',
    {
      ruleid,
      host: '{#VM}',
      groupLinks: [{ groupid }],
      groupPrototypes: [named('Guests/{#POOL}')],
      macros,
      tags,
      custom_interfaces: 1,
      interfaces: [{ ...loopback(2, 161), details: { version: '2', bulk: '0', community: '{$SNMP_COMMUNITY}' } }],
    },
    ofRule,
  );

  const v3 = {
    securityname: 'monitor',
    securitylevel: 2,
    authpassphrase: 'hidden one',
    privpassphrase: 'hidden two',
    contextname: 'vlan',
  };
  const hostid = await add('hosts', 'host', {
    host: 'rack-01',
    status: 1,
    proxyid,
    groups: [{ groupid }],
    templates: [{ templateid }],
    macros,
    tags,
    interfaces: [
      { ...loopback(1, 10_050), dns: 'localhost' },
      { ...loopback(2, 161), details: { version: 3, bulk: 0, ...v3 } },
    ],
    inventory_mode: 0,
    inventory: { location: 'Oslo' },
    tls_accept: 3,
    tls_psk_identity: 'rack',
    tls_psk: 'ab'.repeat(16),
    ipmi_password: 'hidden',
  });
  const [inherited] = await server.api('item.get', { hostids: hostid, filter: { key_: 'status' } });
  paths['items inherited'] = `/config/items/${inherited.itemid}`;
  await add('macros', 'usermacro', { macro: '{$TOKEN}', type: 1, value: 'hidden' }, '', 'usermacro.createglobal');
  await add(
    'regexps',
    'regexp',
    named('Pools', {
      test_string: 'a',
      expressions: [{ expression_type: 1, expression: 'a/b', exp_delimiter: '/', case_sensitive: 1 }],
    }),
  );
  await add(
    'network-discovery',
    'drule',
    named('Loopback', {
      status: 1,
      iprange: '127.0.0.1',
      concurrency_max: 2,
      dchecks: [
        {
          type: 13,
          ports: '161',
          key_: '1.3.6.1.2.1.1.5.0',
          uniq: 1,
          host_source: 3,
          ...Object.fromEntries(Object.entries(v3).map(([name, value]) => [`snmpv3_${name}`, value])),
        },
      ],
    }),
  );

  const mediatypeid = await add(
    'media-types',
    'mediatype',
    named('Mail', {
      type: 0,
      status: 1,
      smtp_server: '127.0.0.1',
      smtp_email: 'tocsin@example.com',
      smtp_helo: 'tocsin',
      smtp_authentication: 1,
      username: 'tocsin',
      passwd: 'hidden',
      message_templates: [{ eventsource: 0, recovery: 1, subject: 'Over', message: 'It is\nover.' }],
    }),
  );
  await add(
    'media-types',
    'mediatype',
    named('Siren', {
      type: 1,
      status: 1,
      exec_path: 'siren',
      parameters: ['-v', '{ALERT.SUBJECT}'].map((value, sortorder) => ({ value, sortorder })),
    }),
  );
  const roleid = await add(
    'roles',
    'role',
    named('Night shift', {
      type: 1,
      rules: {
        'ui.default_access': 0,
        'api.mode': 0,
        api: ['*.delete', 'user.*'],
        actions: [named('edit_maps', { status: 0 }), named('close_problems', { status: 0 })],
      },
    }),
  );
  const usrgrpid = await add(
    'user-groups',
    'usergroup',
    named('Operators', {
      gui_access: 1,
      hostgroup_rights: [{ id: groupid, permission: 3 }],
      templategroup_rights: [{ id: templateGroups[0].groupid, permission: 2 }],
      tag_filters: [{ groupid, ...tags[0] }],
    }),
  );
  const userid = await add('users', 'user', {
    username: 'night',
    passwd: 'long enough to pass',
    roleid,
    usrgrps: [{ usrgrpid }],
    timezone: 'Europe/Oslo',
    medias: [
      {
        mediatypeid,
        sendto: ['a@example.com', '"Desk, night" <b@example.com>'],
        severity: 48,
        period: '1-5,18:00-24:00',
      },
    ],
  });
  paths['profile Admin'] = '/config/profile/1';
  await add('tokens', 'token', named('Deployments', { expires_at: 4_000_000_017 }));
  const scriptid = await add(
    'scripts',
    'script',
    named('Restart', {
      type: 2,
      command: 'restart\nstatus',
      username: 'ops',
      password: 'hidden',
      menu_path: 'Repair',
      groupid,
    }),
  );
  await add(
    'actions',
    'action',
    named('Escalate', {
      eventsource: 0,
      status: 1,
      pause_symptoms: 0,
      filter: either(
        { conditiontype: 26, operator: 2, value2: 'team', value: 'ops' },
        { conditiontype: 4, operator: 5, value: '4' },
      ),
      operations: [
        tell(userid, 'Wake up', {
          esc_period: '10m',
          esc_step_from: 2,
          esc_step_to: 0,
          opconditions: [{ conditiontype: 14, value: '0' }],
        }),
        { operationtype: 1, opcommand: { scriptid }, opcommand_hst: [], opcommand_grp: [{ groupid }] },
      ],
      recovery_operations: [{ operationtype: 11, opmessage: { default_msg: 0, subject: 'Over' } }],
    }),
  );
  await add(
    'correlations',
    'correlation',
    named('One for each team', {
      status: 1,
      filter: either({ type: 3, oldtag: 'team', newtag: 'team' }, { type: 2, operator: 1, groupid }),
      operations: [{ type: 1 }],
    }),
  );
  await add(
    'maintenance',
    'maintenance',
    named('Patch night', {
      active_since: 4_000_000_017,
      active_till: 4_100_000_017,
      groups: [{ groupid }],
      tags: [{ ...tags[0], operator: 0 }],
      timeperiods: [{ timeperiod_type: 4, month: 5, dayofweek: 2, every: 2, start_time: 3617, period: 5400 }],
    }),
  );
  await add(
    'services',
    'service',
    named('Guests', {
      algorithm: 1,
      weight: 5,
      problem_tags: [{ ...tags[0], operator: 2 }],
      tags,
      status_rules: [{ type: 0, limit_value: 2, limit_status: 2, new_status: 4 }],
    }),
  );
  await add(
    'slas',
    'sla',
    named('Office hours', {
      period: 1,
      slo: 99.5,
      status: 0,
      service_tags: tags,
      schedule: [{ period_from: 115_200, period_to: 147_600 }],
    }),
  );
  await add(
    'maps',
    'map',
    named('Rack', {
      width: 400,
      height: 200,
      severity_min: 2,
      userGroups: [{ usrgrpid, permission: 2 }],
      selements: [
        {
          selementid: 1,
          elementtype: 0,
          elements: [{ hostid }],
          label: '{HOST.NAME}\n{HOST.IP}',
          urls: [named('Wiki', { url: '/hosts' })],
        },
        { selementid: 2, elementtype: 4, iconid_off: 5, x: 200, label: 'Outside' },
      ],
      links: [{ selementid1: 1, selementid2: 2, color: '00AA00', drawtype: 2 }],
    }),
  );
  return paths;
}
