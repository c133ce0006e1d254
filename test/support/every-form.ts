import { messageOperation } from './action-fixtures.ts';
import { loopbackInterface } from './monitored-host.ts';

const named = (name, fields) => ({ name, ...fields });
const pair = (name, value) => [{ name, value }];
const tags = [{ tag: 'team', value: 'ops' }];
const macros = [
  { macro: '{$USER}', value: 'monitor', description: 'Read-only.' },
  { macro: '{$PASSWORD}', type: 1, value: 'hidden' },
];
const customFilter = (...conditions) => ({
  evaltype: 3,
  formula: 'B or D',
  conditions: conditions.map((condition, index) => ({ ...condition, formulaid: 'BD'[index] })),
});

/**
 * Creates an object per form, full of secrets and of settings that the form does not show. None of them ever runs.
 * Returns the path of each object's form.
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
  const templateQuery = `?hostid=${templateid}`;
  const addToTemplate = (list, object, fields) => add(list, object, { ...fields, hostid: templateid }, templateQuery);

  const valuemapid = await addToTemplate(
    'value-maps',
    'valuemap',
    named('Power', {
      mappings: [
        { type: 3, value: '1-3', newvalue: 'On' },
        { type: 5, newvalue: 'Off' },
      ],
    }),
  );
  const itemid = await addToTemplate(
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
    templateQuery,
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
    templateQuery,
  );
  await addToTemplate(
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

  const ruleid = await addToTemplate(
    'discovery-rules',
    'discoveryrule',
    named('Guests', {
      key_: 'guests',
      type: 18,
      master_itemid: itemid,
      enabled_lifetime_type: 0,
      enabled_lifetime: '1d',
      lld_macro_paths: [{ lld_macro: '{#VM}', path: '$.name' }],
      filter: customFilter({ macro: '{#VM}', value: '^prod' }, { macro: '{#KEEP}', operator: 12 }),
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
  const ruleQuery = `?hostid=${templateid}&ruleid=${ruleid}`;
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
    ruleQuery,
  );
  await add(
    'trigger-prototypes',
    'triggerprototype',
    { description: '{#VM} is off', expression: 'last(/Hypervisor/vm[{#VM}])=0', dependencies: [{ triggerid }], tags },
    ruleQuery,
  );
  await add(
    'graph-prototypes',
    'graphprototype',
    named('Guest {#VM}', { gitems: [{ itemid: prototypeid, drawtype: 5 }, { itemid }] }),
    ruleQuery,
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
      interfaces: [
        { ...loopbackInterface(2, 161), details: { version: '2', bulk: '0', community: '{$SNMP_COMMUNITY}' } },
      ],
    },
    ruleQuery,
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
      { ...loopbackInterface(1, 10_050), dns: 'localhost' },
      { ...loopbackInterface(2, 161), details: { version: 3, bulk: 0, ...v3 } },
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
      filter: customFilter(
        { conditiontype: 26, operator: 2, value2: 'team', value: 'ops' },
        { conditiontype: 4, operator: 5, value: '4' },
      ),
      operations: [
        messageOperation(userid, 'Wake up', {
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
      filter: customFilter({ type: 3, oldtag: 'team', newtag: 'team' }, { type: 2, operator: 1, groupid }),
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
