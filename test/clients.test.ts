import { afterAll, beforeAll, expect, test } from 'vitest';
import { loopbackInterface, writeTestFile } from './support/monitored-host.ts';
import { cleanUp, findProgram, run, temporaryFolder, untilCount } from './support/programs.ts';
import { now, PASSWORD, Tocsin } from './support/tocsin.ts';

let tocsin, web;
beforeAll(async () => {
  tocsin = await Tocsin.started('standalone', ['--partitions', '2']);
  const tags = [{ tag: 'Application', value: 'CPU' }];
  const items = { load: { value_type: 0, tags }, syslog: { value_type: 2 } };
  web = await tocsin.host('web', items, { interfaces: [loopbackInterface(1, 10_050, '127.0.0.5')] });
  await tocsin.create('trigger', {
    description: 'Load on {HOST.NAME}',
    expression: 'last(/web/load)>1',
    priority: 3,
    tags,
  });
  await tocsin.send({ host: 'web', key: 'load', value: '2.5' });
  await untilCount(1, () => tocsin.history(web.load, 0));
  await untilCount(1, () => tocsin.problems(web.hostid));
});
afterAll(cleanUp);

test.skipIf(!findProgram('/usr/lib/python3/dist-packages/pyzabbix'))(
  'pyzabbix logs in, creates and reads objects, and gets errors',
  async () => {
    const script = `
from pyzabbix import ZabbixAPI, ZabbixAPIException
zabbix = ZabbixAPI("http://${tocsin.http}")
zabbix.login("Admin", "${PASSWORD}")
[group] = zabbix.hostgroup.create(name="Python")["groupids"]
zabbix.host.create(host="snake", groups=[{"groupid": group}])
print(zabbix.api_version(), zabbix.host.get(groupids=group)[0]["host"], zabbix.item.get(itemids=${web.load})[0]["lastvalue"])
try: zabbix.hostgroup.create(name="Python")
except ZabbixAPIException as error: print("taken" in str(error))`;
    expect(await run('/usr/bin/python3', ['-c', script])).toMatchObject({ code: 0, stdout: '7.0.0 snake 2.5\nTrue\n' });
  },
);

test.skipIf(!findProgram('ansible-playbook'))('an Ansible playbook changes nothing on its second run', async () => {
  const folder = temporaryFolder();
  const macros = [{ macro: '{$A}', value: '1' }];
  const play = {
    hosts: 'all',
    gather_facts: false,
    vars: {
      ansible_connection: 'httpapi',
      ansible_network_os: 'community.zabbix.zabbix',
      ansible_httpapi_port: Number(tocsin.http.split(':')[1]),
      ansible_python_interpreter: '/usr/bin/python3',
      ansible_user: 'Admin',
      ansible_httpapi_pass: PASSWORD,
    },
    tasks: Object.entries({
      group: { host_groups: ['Played'] },
      template: { template_name: 'Base', template_groups: ['Played'], macros },
      host: {
        host_name: 'played',
        host_groups: ['Played'],
        link_templates: ['Base'],
        interfaces: [{ type: 1, main: 1, useip: 1, ip: '127.0.0.1', port: '10050' }],
        tags: [{ tag: 'by', value: 'ansible' }],
        ipmi_username: 'u',
        ipmi_password: 'pw',
        inventory_mode: 'manual',
        inventory_zabbix: { location: 'Here' },
        macros,
      },
      proxy: { proxy_name: 'played', description: 'Far', proxy_address: '127.0.0.1' },
      proxy_info: { proxy_name: 'played', proxy_hosts: true },
      housekeeping: { hk_events_trigger: '400d' },
      script: {
        name: 'Log in',
        script_type: 'ssh',
        command: 'ls',
        authtype: 'password',
        username: 'u',
        password: 'pw',
      },
      user: { username: 'played', usrgrps: ['Zabbix administrators'], passwd: PASSWORD, role_name: 'User role' },
    }).map(([module, settings]) => ({ [`community.zabbix.zabbix_${module}`]: settings })),
  };
  const playbook = writeTestFile(folder, 'play.yaml', JSON.stringify([play]));
  const playOnce = async () =>
    (await run('ansible-playbook', ['-i', '127.0.0.1,', playbook], { env: { HOME: folder, LC_ALL: 'C.UTF-8' } }))
      .stdout;
  expect(await playOnce()).toMatch(/ok=8 +changed=7/);
  expect(await playOnce()).toMatch(/ok=8 +changed=0/);
});

test('the API calls of the Grafana plugin work', async () => {
  const groupids = [tocsin.groupid];
  const hostids = [web.hostid];
  const itemids = [web.load];
  const proxyid = await tocsin.create('proxy', { name: 'edge', operating_mode: 0 });
  const period = { time_from: now() - 7200, time_till: now() + 60 };
  const extras = { selectAcknowledges: 'extend', selectSuppressionData: 'extend', selectTags: 'extend' };
  const problems = {
    source: '0',
    object: '0',
    groupids,
    hostids,
    ...extras,
    sortfield: ['eventid'],
    sortorder: 'DESC',
    limit: 1001,
  };
  const tags = [{ tag: 'Application', value: 'CPU', operator: 1 }];
  const calls = [
    [
      'hostgroup.get',
      { output: ['name', 'groupid'], sortfield: 'name', with_hosts: true, groupids },
      [{ groupid: tocsin.groupid }],
    ],
    [
      'host.get',
      { groupids, output: ['hostid', 'name', 'host'], sortfield: 'name', selectTags: 'extend' },
      [{ name: 'web', tags: [] }],
    ],
    [
      'item.get',
      {
        hostids,
        applicationids: null,
        output: ['itemid', 'name', 'key_', 'value_type', 'hostid', 'status', 'state', 'units', 'valuemapid', 'delay'],
        webitems: true,
        monitored: true,
        filter: { value_type: [0, 3] },
        selectHosts: ['hostid', 'name'],
        selectTags: 'extend',
        tags,
        evaltype: 2,
        sortfield: 'name',
      },
      [{ key_: 'load', value_type: '0', valuemapid: '0', state: '0', hosts: [{ name: 'web' }] }],
    ],
    ['item.get', { itemids, output: ['lastvalue'] }, [{ lastvalue: '2.5' }]],
    [
      'history.get',
      { output: 'extend', history: '0', itemids, ...period, sortfield: 'clock', sortorder: 'ASC' },
      [{ value: '2.5', clock: expect.any(String), ns: expect.any(String) }],
    ],
    [
      'trend.get',
      { output: 'extend', itemids, ...period, trend: '0', sortfield: 'clock' },
      [{ num: '1', value_avg: '2.5' }],
    ],
    ['valuemap.get', { output: 'extend', selectMappings: 'extend', hostids }, []],
    ['usermacro.get', { output: 'extend', hostids, selectHosts: ['host'] }, []],
    ['usermacro.get', { output: 'extend', globalmacro: true }, []],
    [
      'problem.get',
      {
        ...problems,
        recent: false,
        severities: [3],
        symptom: false,
        tags,
        evaltype: 0,
        search: { name: 'Load*' },
        searchWildcardsEnabled: true,
      },
      [{ name: 'Load on web', acknowledges: [], suppression_data: [] }],
    ],
    [
      'event.get',
      { ...problems, ...period, value: 1, selectHosts: 'extend' },
      [{ value: '1', hosts: [{ host: 'web' }] }],
    ],
    [
      'trigger.get',
      {
        hostids,
        ...Object.fromEntries(['Description', 'Data', 'Expression', 'Comment'].map((part) => [`expand${part}`, true])),
        ...Object.fromEntries(
          ['HostGroups', 'Hosts', 'Items', 'LastEvent', 'Tags'].map((part) => [`select${part}`, 'extend']),
        ),
        monitored: true,
        skipDependent: true,
        withLastEventUnacknowledged: true,
        filter: { value: 1 },
        min_severity: 2,
      },
      [
        {
          description: 'Load on web',
          expression: 'last(/web/load)>1',
          hostgroups: [{}],
          items: [{ lastvalue: '2.5' }],
          lastEvent: { value: '1' },
        },
      ],
    ],
    ['trigger.get', { hostids, countOutput: true, filter: { value: 1 } }, '1'],
    ['script.get', { output: 'extend', filter: { scope: 2 } }, []],
    ['proxy.get', { output: ['proxyid', 'name'], filter: { name: 'edge' } }, [{ proxyid, name: 'edge' }]],
    ...['alert', 'service', 'sla'].map((object) => [`${object}.get`, { output: 'extend' }, []]),
  ];
  for (const [method, params, reply] of calls)
    await expect.poll(async () => [method, await tocsin.api(method, params)]).toMatchObject([method, reply]);

  const [{ eventid: eventids }] = await tocsin.api('problem.get', { hostids });
  await tocsin.api('event.acknowledge', { eventids, message: 'Seen', action: 14, severity: 5 });
  expect(await tocsin.api('problem.get', problems)).toMatchObject([
    { severity: '5', acknowledges: [{ message: 'Seen' }] },
  ]);
});

test('the API calls of scripts that route syslog and link maps to it work', async () => {
  const [{ hostid }] = await tocsin.api('hostinterface.get', { output: ['ip', 'hostid'], filter: { ip: '127.0.0.5' } });
  const search = { key_: 'syslog', type: 2, status: 0 };
  expect(await tocsin.api('item.get', { output: ['itemid'], hostids: hostid, search, limit: 1 })).toEqual([
    { itemid: web.syslog },
  ]);
  expect(await tocsin.api('host.get', { hostids: [hostid], output: ['host', 'proxy_hostid'] })).toMatchObject([
    { proxy_hostid: '0' },
  ]);

  await tocsin.create('map', {
    name: 'Net',
    width: 400,
    height: 300,
    selements: [{ elementtype: 0, elements: [{ hostid }] }],
  });
  const [map] = await tocsin.api('map.get', { selectSelements: 'extend' });
  map.selements[0].urls.push({ name: 'Syslog', url: `history.php?itemid=${web.syslog}` });
  await tocsin.api('map.update', map);
  expect(await tocsin.api('map.get', { selectSelements: 'extend' })).toMatchObject([
    { selements: [{ urls: [{ name: 'Syslog' }] }] },
  ]);
});
