import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { hostFilter, messageOperation, webhook } from './support/action-fixtures.ts';
import { Cluster } from './support/cluster.ts';
import { startMailServer, startWebService } from './support/mock-services.ts';
import { startSshd, writeTestFile } from './support/monitored-host.ts';
import { freePort } from './support/ports.ts';
import { cleanUp, findProgram, temporaryFolder } from './support/programs.ts';
import { now, startAgent, Tocsin } from './support/tocsin.ts';

let tocsin, scripts;
beforeAll(async () => {
  scripts = temporaryFolder();
  tocsin = await Tocsin.started('standalone', ['--partitions', '2', '--alert-scripts', scripts]);
  await tocsin.host('first');
});
afterAll(cleanUp);

async function userWith(username, mediaType, sendto = username, fields = {}, server = tocsin) {
  const medias = [{ mediatypeid: await server.create('mediatype', mediaType), sendto }];
  return server.create('user', { username, roleid: 3, usrgrps: [{ usrgrpid: 1 }], medias, ...fields });
}

/** Creates a host whose trigger fires on any value but "ok", and an action. Returns a function that sends values. */
async function createAlertingHost(host, action, trigger = {}, server = tocsin) {
  const { hostid } = await server.host(host, { k: { value_type: 4 } });
  await server.create('trigger', {
    description: '{ITEM.VALUE}',
    expression: `last(/${host}/k)<>"ok"`,
    priority: 4,
    ...trigger,
  });
  if (action) await server.create('action', { name: host, eventsource: 0, filter: hostFilter(hostid), ...action });
  return Object.assign((...values) => server.send(...values.map((value) => ({ host, key: 'k', value }))), { hostid });
}

const subjects = ({ requests }) => requests.map(({ body }) => JSON.parse(body).subject);

test('mail goes over TLS with a login, and a line break in a name adds no header', async () => {
  const { port, mails } = await startMailServer('hunter2');
  const smtp = { smtp_server: '127.0.0.1', smtp_port: port, smtp_email: 'tocsin@example.com', smtp_security: 1 };
  const type = { name: 'Mail', type: 0, ...smtp, smtp_authentication: 1, username: 'tocsin', passwd: 'hunter2' };
  const userid = await userWith('reader', type, ['reader@example.com']);
  const send = await createAlertingHost('mailed', {
    operations: [messageOperation(userid, '{EVENT.NAME}', {}, 'On {HOST.NAME}')],
  });
  await send('down\r\nBcc: other@example.com');
  await expect
    .poll(() => mails)
    .toMatchObject([{ to: ['reader@example.com'], secure: true, body: expect.stringContaining('On mailed') }]);
  expect(mails[0].headers.filter((line) => line.includes('other@'))).toEqual([expect.stringMatching(/^Subject: down/)]);

  const [{ mediatypeid }] = await tocsin.api('mediatype.get', { filter: { name: 'Mail' } });
  await tocsin.api('mediatype.update', { mediatypeid, passwd: 'wrong' });
  expect(await tocsin.api('mediatype.test', { mediatypeid, sendto: 'a@example.com' })).toMatchObject({
    response: 'failed',
    value: expect.stringContaining('No such login'),
  });
});

test('a failing media type is retried and blocks no other, and the event explains who was notified', async () => {
  let failures = 1;
  const flaky = await startWebService((_, response) => (response.statusCode = failures-- > 0 ? 500 : 200) && '');
  const dead = await startWebService(() => undefined);
  const live = await startWebService();
  const outsiders = [{ usrgrpid: await tocsin.create('usergroup', { name: 'Outsiders' }) }];
  const users = [
    await userWith('dead', webhook('Dead', dead.url, { timeout: '60s' })),
    await userWith('flaky', webhook('Flaky', flaky.url, { attempt_interval: '1s' })),
    await userWith('live', webhook('Live', live.url)),
    await userWith('outsider', webhook('Other', live.url), 'x', { roleid: 1, usrgrps: outsiders }),
  ];
  const send = await createAlertingHost('hooked', {
    operations: users.map((userid) => messageOperation(userid, 'hello')),
  });
  const filter = { evaltype: 0, conditions: [{ conditiontype: 4, operator: 5, value: '5' }] };
  await tocsin.create('action', {
    name: 'Disasters',
    eventsource: 0,
    filter,
    operations: [messageOperation(users[2], 'never')],
  });
  await send('down');
  await expect.poll(() => [dead, flaky, live].map(subjects)).toEqual([['hello'], ['hello', 'hello'], ['hello']]);

  const [{ eventid }] = await tocsin.api('problem.get', { hostids: send.hostid });
  const explainAction = async (name) =>
    (await tocsin.api('event.explain', { eventid })).actions.find((action) => action.name === name);
  const reasons = async () =>
    Object.fromEntries((await explainAction('hooked')).users.map((user) => [user.username, user.reason]));
  await expect.poll(reasons).toEqual({
    dead: expect.stringContaining('waiting to be sent'),
    flaky: 'Step 1: sent by Flaky to flaky.',
    live: 'Step 1: sent by Live to live.',
    outsider: expect.stringContaining('not notified'),
  });
  expect((await explainAction('Disasters')).verdict).toBe('Conditions not met: the severity is at least "Disaster".');
});

test('a script gets its arguments verbatim, and Alertmanager gets a problem and its recovery with the same labels', async () => {
  const manager = await startWebService();
  writeTestFile(scripts, 'note', ['#!/bin/sh', `printf %s "$1" > ${scripts}/out`], 0o700);
  const users = [
    await userWith('scripted', {
      name: 'Note',
      type: 1,
      exec_path: 'note',
      parameters: [{ value: '{ALERT.SUBJECT}' }],
    }),
    await userWith('managed', { name: 'Manager', type: 100, parameters: [{ name: 'url', value: manager.url }] }),
  ];
  const send = await createAlertingHost('other ways', {
    operations: users.map((userid) => messageOperation(userid, '{EVENT.NAME}')),
    recovery_operations: [messageOperation(users[1], 'over')],
  });
  await send('$(id); "x"');
  await expect.poll(() => readFileSync(`${scripts}/out`, 'utf8')).toBe('$(id); "x"');
  await send('ok');
  await expect.poll(() => manager.requests).toMatchObject([{ url: '/api/v2/alerts' }, {}]);
  const [[opened], [ended]] = manager.requests.map(({ body }) => JSON.parse(body));
  expect(ended.labels).toEqual({ ...opened.labels, severity: 'high', host: 'other ways' });
  expect([opened, ended].map(({ endsAt }) => Date.parse(endsAt) > Date.now())).toEqual([true, false]);
});

test('the macros of a message see the value that has just fired, also after the trigger was disabled', async () => {
  const pager = await startWebService();
  const userid = await userWith('curious', webhook('Curious', pager.url));
  const { hostid } = await tocsin.host('asked', { k: {}, other: {} });
  const triggerid = await tocsin.create('trigger', {
    description: 'High',
    event_name: '{ITEM.VALUE} by {?last(//{ITEM.KEY})}',
    expression: 'last(/asked/k)>5',
    recovery_mode: 1,
    recovery_expression: 'count(/asked/k,#9)>0',
  });
  const text = `{ITEM.VALUE} {?last(/{HOST.HOST}/{ITEM.KEY})} {?sum(//k,1h)} {TRIGGER.KEY} {TRIGGER.EXPRESSION.EXPLAIN}
    {FUNCTION.RECOVERY.VALUE1} {TRIGGER.EXPRESSION.RECOVERY.EXPLAIN}`.replace(/\s+/g, ' ');
  const operations = [messageOperation(userid, text)];
  const filter = hostFilter(hostid);
  await tocsin.create('action', { name: 'asked', eventsource: 0, filter, operations, recovery_operations: operations });
  for (const [index, value] of [7, 1, 9].entries()) {
    await tocsin.send({ host: 'asked', key: 'k', value });
    await expect.poll(() => pager.requests).toHaveLength(index + 1);
  }
  expect(subjects(pager)).toEqual(['7 7 7 k 7>5 1 1>0', '1 1 8 k 1>5 2 2>0', '9 9 17 k 9>5 3 3>0']);
  expect(await tocsin.problems(hostid)).toEqual(['9 by 9']);

  await tocsin.api('trigger.update', { triggerid, status: 1 });
  await tocsin.send({ host: 'asked', key: 'other', value: 1 });
  await expect.poll(() => tocsin.latest(hostid)).toHaveProperty('other');
  await tocsin.api('trigger.update', { triggerid, status: 0 });
  await tocsin.send({ host: 'asked', key: 'k', value: 2 });
  await expect.poll(() => subjects(pager)[3]).toMatch(/^2 2 19 k /);
});

test('an escalation waits while a trigger that it depends on has a problem', async () => {
  const pager = await startWebService();
  const userid = await userWith('patient', webhook('Patient', pager.url));
  const sendUpstream = await createAlertingHost('router');
  const dependencies = await tocsin.api('trigger.get', { hostids: sendUpstream.hostid, output: [] });
  const operations = [messageOperation(userid, 'still down', { esc_step_to: 0 })];
  const send = await createAlertingHost('behind', { esc_period: '1s', operations }, { dependencies });
  await send('down');
  await expect.poll(() => pager.requests.length).toBeGreaterThan(0);
  await sendUpstream('down');
  const [{ eventid }] = await tocsin.api('problem.get', { hostids: send.hostid });
  const explanation = async () => JSON.stringify(await tocsin.api('event.explain', { eventid }));
  await expect.poll(explanation).toContain('is paused because a trigger that it depends on has a problem');

  const steps = async () => Number(await tocsin.api('alert.get', { eventids: eventid, countOutput: true }));
  const before = await steps();
  await sleep(3000);
  expect(await steps()).toBe(before);
  await sendUpstream('ok');
  await expect.poll(steps).toBeGreaterThan(before);
  await send('ok');
});

test('commands are off unless the operator turns them on', async () => {
  const scriptid = await tocsin.create('script', { name: 'Id', type: 0, scope: 2, execute_on: 1, command: 'id' });

  const { hostid } = await tocsin.host('commanded');
  await expect(tocsin.api('script.execute', { scriptid, hostid })).rejects.toThrow('--allow-commands');
});

const lacksPrograms = !findProgram('sshd') || !findProgram('zabbix_agentd');

test.skipIf(lacksPrograms)(
  'a macro stays text in a command on the server, a proxy, an agent and over SSH',
  async () => {
    const flags = ['--allow-commands', '--partitions', '1', '--sites', `127.0.0.1:${await freePort()}`];
    const server = await Tocsin.started('standalone', flags);
    const keys = temporaryFolder();
    const { proxyid } = await server.startProxy('site', ['--allow-commands', '--keys', keys]);
    const agent = await startAgent('zabbix_agentd', ['AllowKey=system.run[*]']);
    const ran = `${temporaryFolder()}/ran`;
    const text = `'"$(touch ${ran})" \`touch ${ran}\` \\" & é\nE\n;touch ${ran} #\\`;
    await server.api('usermacro.createglobal', { macro: '{$SHOUT}', value: '| tr a-z A-Z' });
    const macros = [
      { macro: '{$TEXT}', value: text },
      { macro: '{$OPTIONS}', value: '-x {HOST.HOST}' },
    ];
    const fields = { description: text, macros, proxyid, interfaces: [agent.interface] };
    const { hostid } = await server.host('shell', {}, fields);
    const command = `cat <<'E'\n{HOST.DESCRIPTION}\nE\nprintf '<%s>' "{$TEXT}" {$OPTIONS}; echo loud {$SHOUT}`;
    const { port, username } = await startSshd(keys);
    for (const [name, script] of Object.entries({
      agent: { type: 0, execute_on: 0 },
      server: { type: 0, execute_on: 1 },
      proxy: { type: 0, execute_on: 2 },
      SSH: { type: 2, port: String(port), username, authtype: 1, publickey: 'id.pub', privatekey: 'id' },
    })) {
      const scriptid = await server.create('script', { name, scope: 2, command, ...script });
      await expect
        .poll(async () => [name, (await server.api('script.execute', { scriptid, hostid })).value])
        .toEqual([name, `${text}\n<${text}><-x><shell>LOUD`]);
    }
    expect(existsSync(ran)).toBe(false);
  },
);

test('applying files keeps the templates of Email, and takes rights as the API does', async () => {
  const file = writeTestFile(temporaryFolder(), 'mail.yaml', [
    'zabbix_export: { version: "7.0", host_groups: [{ name: Both }], template_groups: [{ name: Both }] }',
    'tocsin:',
    '  media_types: [{ name: Email, type: 0, smtp_server: 127.0.0.1, smtp_email: tocsin@example.com }]',
    '  user_groups:',
    '    - name: Applied',
    '      hostgroup_rights: [{ id: Both, permission: 3 }]',
    '      templategroup_rights: [{ id: Both, permission: 2 }]',
  ]);
  const email = () => tocsin.api('mediatype.get', { filter: { name: 'Email' }, selectMessageTemplates: 'extend' });
  const [{ message_templates }] = await email();
  expect(await tocsin.tool(['apply', file])).toMatchObject({ code: 0, stderr: '' });
  expect(message_templates).toHaveLength(8);
  expect(await email()).toMatchObject([
    { smtp_server: '127.0.0.1', status: '0', message_format: '0', message_templates },
  ]);
  const idOf = async (object) => (await tocsin.api(`${object}.get`, { filter: { name: 'Both' } }))[0].groupid;
  const selects = { selectHostGroupRights: 'extend', selectTemplateGroupRights: 'extend' };
  expect(await tocsin.api('usergroup.get', { filter: { name: 'Applied' }, ...selects })).toMatchObject([
    {
      hostgroup_rights: [{ id: await idOf('hostgroup'), permission: '3' }],
      templategroup_rights: [{ id: await idOf('templategroup'), permission: '2' }],
    },
  ]);
});

test('problems overtake a slow host unless they depend on it, and a crash meanwhile loses and doubles none', async () => {
  const server = await Tocsin.started('standalone', ['--partitions', '1']);
  const multiple = { type: 1 };
  const slowName = String.raw`{ITEM.VALUE} {{ITEM.VALUE}.regsub("^(\w+\s?)+$", \1)}`;
  const slow = await createAlertingHost('slow', undefined, { ...multiple, event_name: slowName }, server);
  const quick = await createAlertingHost('quick', undefined, multiple, server);
  const dependencies = await server.api('trigger.get', { hostids: slow.hostid, output: [] });
  const behind = await createAlertingHost('behind', undefined, { dependencies }, server);
  const values = Array.from({ length: 30 }, (_, index) => `${'a'.repeat(40)}${index}!`);
  await slow(...values, 'ok');
  await behind('down');
  await quick('one', 'two');
  await expect.poll(() => server.events(quick.hostid), { interval: 20 }).toHaveLength(2);
  await server.stop('SIGKILL');
  await server.start().ready();

  await expect.poll(() => server.events(behind.hostid), { timeout: 90_000 }).toEqual(['PROBLEM down']);
  expect(await server.events(quick.hostid)).toEqual(['PROBLEM one', 'PROBLEM two']);
  expect(await server.events(slow.hostid)).toEqual([
    ...values.map((value) => `PROBLEM ${value} *UNKNOWN*`),
    'OK ok ok',
  ]);
  const lastId = async ({ hostid }) => Number((await server.api('event.get', { hostids: hostid })).at(-1).eventid);
  expect(await lastId(quick)).toBeLessThan(await lastId(slow));
});

test('three error lines in one second give three problems, each with its own line', async () => {
  const { hostid } = await tocsin.host('logs', { log: { value_type: 2 } });
  await tocsin.create('trigger', {
    description: '{ITEM.VALUE}',
    expression: 'find(/logs/log,,"like","error")=1',
    type: 1,
  });
  const lines = ['error a', 'error b', 'error c'];
  const clock = now();
  await tocsin.send(...lines.map((value) => ({ host: 'logs', key: 'log', value, clock })));
  await expect.poll(() => tocsin.problems(hostid)).toEqual(lines);
});

test('a service follows its problems, and its SLA counts the outage', async () => {
  const tags = [{ tag: 'part', value: 'till' }];
  const send = await createAlertingHost('till', undefined, { tags });
  const child = await tocsin.create('service', { name: 'Till', algorithm: 2, problem_tags: tags });
  const serviceids = await tocsin.create('service', {
    name: 'Shop',
    algorithm: 2,
    children: [{ serviceid: child }],
    tags,
  });
  const slaid = await tocsin.create('sla', { name: 'Gold', period: 4, slo: 99.9, service_tags: tags });
  const status = async () => (await tocsin.api('service.get', { serviceids }))[0].status;
  await send('down');
  await expect.poll(status).toBe('4');
  await expect
    .poll(async () => (await tocsin.api('sla.getsli', { slaid, periods: 1 })).sli[0][0].downtime)
    .toBeGreaterThan(0);
  await send('ok');
  await expect.poll(status).toBe('-1');
});

test('killing the leader in mid-escalation loses no step', async () => {
  const { servers } = await Cluster.start({ workers: 0, proxies: 0, partitions: 2 });
  const pager = await startWebService();
  const leaderFlags = await Promise.all(servers.map(async (server) => (await server.metrics()).tocsin_leader));
  const [leader, other] = leaderFlags[0] === 1 ? servers : servers.toReversed();
  const userid = await userWith('paged', webhook('Pager', pager.url), 'x', {}, other);
  const steps = [1, 2, 3, 4];
  const operations = steps.map((step) =>
    messageOperation(userid, `step ${step}`, { esc_step_from: step, esc_step_to: step }),
  );
  const action = { esc_period: '2s', operations, recovery_operations: [messageOperation(userid, 'over')] };
  const send = await createAlertingHost('paging', action, {}, other);
  await send('down');
  await expect.poll(() => subjects(pager)).toContain('step 2');
  await leader.stop('SIGKILL');
  await expect.poll(() => subjects(pager)).toContain('step 4');
  await send('ok');
  // The step that was sent as the leader died may come twice.
  await expect.poll(() => [...new Set(subjects(pager))]).toEqual([...steps.map((step) => `step ${step}`), 'over']);
  expect(subjects(pager).length).toBeLessThanOrEqual(6);
});
