import { existsSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hostFilter, messageOperation } from './support/action-fixtures.ts';
import { IMPORT_RULES } from './support/import-rules.ts';
import { startWebService } from './support/mock-services.ts';
import { loopbackInterface, startNginx, startSnmpd } from './support/monitored-host.ts';
import {
  cleanUp,
  findProgram,
  Program,
  ROOT,
  run,
  temporaryFolder,
  TOCSIN,
  until,
  untilCount,
} from './support/programs.ts';
import { now, PASSWORD, startAgent, Tocsin } from './support/tocsin.ts';
import { findZabbix7 } from './support/zabbix-7.ts';
import { hasZabbix, startZabbix } from './support/zabbix.ts';

const zabbix7 = hasZabbix() && findZabbix7();

describe.skipIf(!zabbix7)('beside Zabbix 7.0', () => {
  let zabbix;
  afterAll(() => Promise.resolve(zabbix?.stop()).finally(cleanUp));

  test('seeded cases agree, in a zone with daylight saving', { timeout: 300_000 }, async () => {
    const env = { TZ: 'Europe/Berlin' };
    const starting = startZabbix({
      root: zabbix7,
      hasTemplates: false,
      serverSettings: { CacheUpdateFrequency: 1 },
      env,
    });
    const tocsin = await Tocsin.started('standalone', ['--partitions', '2'], env);
    zabbix = await starting;
    const flags = {
      kind: 'expressions=200,preprocessing=400,discovery=10',
      seed: 'ci',
      shrink: '0',
      'zabbix-api': zabbix.url,
      'zabbix-trapper': zabbix.trapper,
      'tocsin-api': tocsin.url,
      'tocsin-trapper': tocsin.trapper,
      'tocsin-password': PASSWORD,
    };
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    const { code, stdout, stderr } = await run(process.execPath, ['test/differential/run.mjs', ...args], {
      cwd: ROOT,
      env,
    });
    expect(code, stdout + stderr).toBe(0);
    expect(Number(/the last (\d+) agreed in a row/.exec(stdout)[1])).toBeGreaterThan(580);
  });
});

// Official templates and media types are exported from a real Zabbix as these tests run.
describe.skipIf(!hasZabbix())('beside Zabbix', () => {
  let tocsin, zabbix;
  beforeAll(async () => {
    [tocsin, zabbix] = await Promise.all([Tocsin.started('standalone', ['--partitions', '2']), startZabbix()]);
    for (const server of [tocsin, zabbix]) server.groupid = await server.create('hostgroup', { name: 'Both' });
  });
  afterAll(() => Promise.resolve(zabbix?.stop()).finally(cleanUp));

  async function copyFromZabbix(object, filter, edit = (source) => source) {
    const ids = (await zabbix.api(`${object}.get`, { filter })).map((entry) => entry[`${object}id`]);
    const options = { [object === 'template' ? 'templates' : 'mediaTypes']: ids };
    const source = edit(await zabbix.api('configuration.export', { format: 'json', options }));
    await tocsin.api('configuration.import', { format: 'json', source, rules: IMPORT_RULES });
    return source;
  }

  /** Runs every check of a host now, and returns each item's state by key. */
  async function checkItems(server, hostids) {
    const api = (...call) => server.api(...call);
    const [rules, items] = await Promise.all(
      ['discoveryrule', 'item'].map((object) => api(`${object}.get`, { hostids })),
    );
    const polled = [...rules, ...items].filter(
      ({ type, status }) => ['0', '3', '5', '19', '20'].includes(type) && status === '0',
    );
    await api(
      'task.create',
      polled.map(({ itemid }) => ({ type: 6, request: { itemid } })),
    );
    const states = items.map(({ key_, state, lastclock }) => [
      key_,
      state === '1' ? 'failed' : lastclock === '0' ? 'silent' : 'works',
    ]);
    return Object.fromEntries(states);
  }

  // Every check of these three templates aims at the host's interface, or at a macro that is set here.
  test.skipIf(!['zabbix_agentd', 'snmpd', 'nginx', 'fping'].every(findProgram)).concurrent.for([
    [
      'Linux by Zabbix agent',
      'net.if.in["',
      async () => ({ interfaces: [(await startAgent(findProgram('zabbix_agentd'))).interface] }),
    ],
    ['Linux by SNMP', 'net.if.in[if', async () => ({ interfaces: [(await startSnmpd())()] })],
    [
      'Nginx by HTTP',
      'nginx.connections.active',
      async () => ({
        interfaces: [loopbackInterface(1, 1)],
        macros: [{ macro: '{$NGINX.STUB_STATUS.PORT}', value: `${await startNginx()}` }],
      }),
    ],
  ])(
    '"%s" gives the same items, and each item that works in Zabbix works in Tocsin',
    async ([host, sample, start], { expect: check }) => {
      await copyFromZabbix('template', { host });
      const { macros = [], interfaces } = await start();
      // So that loopback is discovered too, where a machine has no other interface.
      macros.push({ macro: '{$NET.IF.IFNAME.NOT_MATCHES}', value: '^(veth|docker|br-)' });
      const [ours, theirs] = await Promise.all(
        [tocsin, zabbix].map(async (server) => {
          const templates = await server.api('template.get', { filter: { host }, output: ['templateid'] });
          const hostid = await server.create('host', {
            host: `On ${host}`,
            groups: [{ groupid: server.groupid }],
            templates,
            interfaces,
            macros,
          });
          return () => checkItems(server, hostid);
        }),
      );
      const differences = async () => {
        const [inTocsin, inZabbix] = await Promise.all([ours(), theirs()]);
        const isReady = Object.keys(inZabbix).some((key) => key.startsWith(sample) && inZabbix[key] === 'works');
        const differs = (key) =>
          !inTocsin[key] || !inZabbix[key] || (inZabbix[key] === 'works' && inTocsin[key] !== 'works');
        return isReady
          ? Object.keys({ ...inTocsin, ...inZabbix })
              .filter(differs)
              .map((key) => [key, inTocsin[key], inZabbix[key]])
          : inZabbix;
      };
      await check.poll(differences, { interval: 3000, timeout: 90_000 }).toEqual([]);
    },
  );

  test('the official Slack and PagerDuty media types deliver a problem and its recovery', async () => {
    const service = await startWebService(({ url }, response) => {
      response.statusCode = url.includes('enqueue') ? 202 : 200;
      return { status: 'success', ok: true, ts: '1.2', channel: 'C1', permalink: 'http://127.0.0.1/p' };
    });
    const source = await copyFromZabbix('mediatype', { name: ['Slack', 'PagerDuty'] }, (text) =>
      text
        .replace(/https:\\?\/\\?\/(slack\.com|events\.pagerduty\.com)/g, service.url)
        .replaceAll('{$ZABBIX.URL}', 'http://127.0.0.1')
        .replace(/<PLACE YOUR TOKEN HERE>|<put your key>/g, 'token'),
    );
    expect(source.match(/"script":"(?:[^"\\]|\\.)*"/g).join()).not.toMatch(/https:\\?\/\\?\/\w/);

    const types = await tocsin.api('mediatype.get', { filter: { name: ['Slack', 'PagerDuty'] }, output: [] });
    await tocsin.api(
      'mediatype.update',
      types.map((type) => ({ ...type, status: 0 })),
    );
    await tocsin.api('user.update', { userid: 1, medias: types.map((type) => ({ ...type, sendto: '#alarms' })) });
    const { hostid } = await tocsin.host('paged', { k: {} });
    await tocsin.create('trigger', { description: 'It is down', expression: 'last(/paged/k)=0', priority: 4 });
    const operation = { operationtype: 0, opmessage: { default_msg: 1 }, opmessage_usr: [{ userid: 1 }] };
    await tocsin.create('action', {
      name: 'Page',
      eventsource: 0,
      filter: hostFilter(hostid),
      operations: [operation],
      recovery_operations: [operation],
    });

    const alerts = async () =>
      (await tocsin.api('alert.get', { hostids: hostid })).map(({ status, error }) => error || status);
    await tocsin.send({ host: 'paged', key: 'k', value: 0 });
    await expect.poll(alerts).toEqual(['1', '1']);
    await tocsin.send({ host: 'paged', key: 'k', value: 1 });
    await expect.poll(alerts).toEqual(['1', '1', '1', '1']);
    const bodies = (part) =>
      service.requests.filter(({ url }) => url.includes(part)).map(({ body }) => JSON.parse(body));
    expect(bodies('enqueue')).toMatchObject([
      { event_action: 'trigger', payload: { summary: 'Problem: It is down' } },
      { event_action: 'resolve' },
    ]);
    expect(bodies('chat.postMessage')).toMatchObject([{ channel: '#alarms' }]);
    expect(bodies('chat.update')).toMatchObject([{ channel: 'C1', ts: '1.2' }]);
  });

  test(
    'tocsin migrate resumes, copies objects and values, and LLD continues afterwards',
    { timeout: 300_000 },
    async () => {
      const linked = await zabbix.api('host.get', { output: ['hostid'] });
      await zabbix.api(
        'host.update',
        linked.map((host) => ({ ...host, status: 1 })),
      );
      const macros = [{ macro: '{$KEY}', value: 'hunter2', type: 1 }];
      const hostid = await zabbix.create('host', { host: 'moved', groups: [{ groupid: zabbix.groupid }], macros });
      const ruleid = await zabbix.create('discoveryrule', { hostid, name: 'Disks', key_: 'disks', type: 2 });
      await zabbix.create('itemprototype', {
        hostid,
        ruleid,
        name: 'Size {#D}',
        key_: 'size[{#D}]',
        type: 2,
        value_type: 3,
      });
      const [full, filling] = [5, 4].map((limit) => ({ expression: `last(/moved/size[{#D}])>${limit}` }));
      const triggerid = await zabbix.create('triggerprototype', { description: '{#D} is full', ...full });
      await zabbix.create('triggerprototype', { description: '{#D} fills', ...filling, dependencies: [{ triggerid }] });
      await zabbix.create('action', {
        name: 'Tell',
        eventsource: 0,
        filter: hostFilter(hostid),
        operations: [messageOperation(1, 'Hello')],
      });
      const gone = await zabbix.create('service', { name: 'Gone', algorithm: 1, sortorder: 0 });
      await zabbix.api('service.delete', [gone]);
      const serviceid = await zabbix.create('service', {
        name: 'Shop',
        algorithm: 1,
        sortorder: 0,
        problem_tags: [{ tag: 'a' }],
      });
      const rules = { 'services.read.mode': 0, 'services.read.list': [{ serviceid }] };
      await zabbix.create('role', { name: 'Shopkeeper', type: 1, rules });
      const kinds = { load: 0, count: 3 };
      for (const [key_, value_type] of Object.entries(kinds))
        await zabbix.create('item', { hostid, name: key_, key_, type: 2, value_type });
      const period = { active_since: 1e9, active_till: 1e9 + 7200, timeperiods: [{ period: 3600, start_date: 1e9 }] };
      await zabbix.create('maintenance', { name: 'Long ago', hosts: [{ hostid }], ...period });
      await until('discovery', () =>
        zabbix.send({ host: 'moved', key: 'disks', value: '[{"{#D}":"a"},{"{#D}":"b"}]' }),
      );
      const rows = ['1', '18446744073709551615', '3'].map((value, step) => ({
        host: 'moved',
        key: 'size[a]',
        value,
        clock: now() - 7200 + 3600 * step,
        ns: 5,
      }));
      await until('the discovered item', () => zabbix.send(...rows));
      // The oldest hour is migrated only as a trend. Zabbix writes a trend when a value of a later hour arrives.
      const hour = now() - (now() % 3600);
      const series = [50, 3].flatMap((age) => [1, 2, 8].map((value) => ({ value, clock: hour - 3600 * age + value })));
      const trendsOf = async (server, key_) => {
        const [{ itemid: itemids }] = await server.api('item.get', { host: 'moved', filter: { key_ } });
        const trends = await server.api('trend.get', { itemids, time_till: hour - 3 * 3600 });
        const numbers = trends.map((trend) =>
          [trend.clock, trend.num, trend.value_min, trend.value_avg, trend.value_max].map(Number),
        );
        return numbers.sort(([a], [b]) => a - b);
      };
      for (const key of Object.keys(kinds)) {
        await zabbix.send(
          ...[...series, { value: 1, clock: hour - 3600 }].map((row) => ({ host: 'moved', key, ...row })),
        );
        await untilCount(2, () => trendsOf(zabbix, key));
      }
      await untilCount(10, () => zabbix.api('history.get', { hostids: hostid }));

      const target = await Tocsin.started('standalone', ['--partitions', '2']);
      const cwd = temporaryFolder();
      const migrate = (...flags) =>
        target.tool(['migrate', '--from', zabbix.url, '--history', '1d', '--trends', '3d', ...flags], {
          cwd,
          env: { TOCSIN_FROM_PASSWORD: 'zabbix' },
        });
      const before = await target.api('apiinfo.changes');
      expect((await migrate('--dry-run')).stdout).toContain('dry run');
      expect((await target.api('apiinfo.changes')).configuration).toBe(before.configuration);
      const env = { TOCSIN_ADMIN_PASSWORD: PASSWORD, TOCSIN_FROM_PASSWORD: 'zabbix' };
      const interrupted = new Program(
        process.execPath,
        [TOCSIN, 'migrate', '--api', target.url, '--from', zabbix.url],
        {
          cwd,
          env,
        },
      ).start();
      await interrupted.printed(/templates: [1-9]\d+ of/);
      await interrupted.stop('SIGKILL');
      expect(existsSync(`${cwd}/tocsin-migrate.state`)).toBe(true);
      const { code, stdout, stderr } = await migrate();
      expect([code, stderr, existsSync(`${cwd}/tocsin-migrate.state`)]).toEqual([0, '', false]);
      expect(stdout).toContain('The value of the secret macro {$KEY} on "moved"');
      expect(stdout.match(/^ {2}- The (?!value|password|action .* is disabled).*/gm)).toBeNull();

      const listing = async (server, object, fields, query) =>
        (await server.api(`${object}.get`, { output: fields, ...query }))
          .map((row) => fields.map((name) => row[name]).join(' | '))
          .sort();
      const live = { templated: false };
      for (const [object, fields, query] of [
        ['template', ['host', 'name']],
        ['host', ['host', 'name', 'status']],
        ['item', ['key_', 'type', 'flags', 'value_type'], live],
        ['item', ['key_', 'delay'], { ...live, filter: { type: [0, 3, 5, 15, 19, 20] } }],
        ['trigger', ['description', 'priority', 'flags'], live],
        ['usermacro', ['macro'], { filter: { type: 1 } }],
        ...[
          'hostgroup',
          'action',
          'mediatype',
          'usergroup',
          'role',
          'script',
          'drule',
          'map',
          'service',
          'maintenance',
          'regexp',
        ].map((kind) => [kind, ['name']]),
        ['user', ['username']],
      ]) {
        const ours = new Set(await listing(target, object, fields, query));
        if (object === 'hostgroup') for (const name of await listing(target, 'templategroup', fields)) ours.add(name);
        expect(
          (await listing(zabbix, object, fields, query)).filter((row) => !ours.has(row)),
          object,
        ).toEqual([]);
      }
      const [{ hostid: hostids }] = await target.api('host.get', { filter: { host: 'moved' } });
      const dependent = await target.api('trigger.get', { hostids, dependent: true, selectDependencies: 'extend' });
      expect(
        dependent.map(({ description, dependencies: [on] }) => `${description}: ${on.description}`).sort(),
      ).toEqual(['a fills: a is full', 'b fills: b is full']);
      const values = ['clock', 'ns', 'value'];
      expect(await listing(target, 'history', values, { hostids })).toEqual(
        await listing(zabbix, 'history', values, { hostids: hostid, time_from: hour - 86_400 }),
      );
      for (const key of Object.keys(kinds))
        expect(await trendsOf(target, key), key).toEqual(await trendsOf(zabbix, key));
      const [[shop], [role]] = await Promise.all([
        target.api('service.get'),
        target.api('role.get', { filter: { name: 'Shopkeeper' }, selectRules: 'extend' }),
      ]);
      expect(role.rules['services.read.list']).toEqual([{ serviceid: shop.serviceid }]);
      expect(await listing(target, 'action', ['status'], { filter: { status: 0 } })).toEqual([]);

      await target.send({ host: 'moved', key: 'disks', value: '[{"{#D}":"a"},{"{#D}":"b"},{"{#D}":"c"}]' });
      await expect
        .poll(() => listing(target, 'item', ['key_', 'lastvalue'], { hostids, search: { key_: 'size' } }))
        .toEqual(['size[a] | 3', 'size[b] | 0', 'size[c] | 0']);
    },
  );
});
