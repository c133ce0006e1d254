import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { freePort } from './support/ports.ts';
import { cleanUp, findProgram, Program, ROOT, run, temporaryFolder } from './support/programs.ts';
import { PASSWORD, startAgent, Tocsin } from './support/tocsin.ts';

const agentd = findProgram('zabbix_agentd');
const sender = findProgram('zabbix_sender');

afterAll(cleanUp);

describe.skipIf(!agentd || !sender)("with npm start, and Zabbix's own agent and sender", () => {
  let tocsin, npm, agent, web, loadFile;
  const send = (...args) => run(sender, ['-z', '127.0.0.1', '-p', tocsin.trapper.split(':')[1], ...args]);
  const item = async (itemid) => (await tocsin.api('item.get', { itemids: itemid }))[0];

  beforeAll(async () => {
    tocsin = await Tocsin.create('standalone');
    // Skip the build script: the build is current, and other tests are using it.
    const args = ['start', '--ignore-scripts', '--', ...tocsin.args.slice(2)];
    npm = new Program('npm', args, { cwd: ROOT, env: { TOCSIN_ADMIN_PASSWORD: PASSWORD } }).start();
    await npm.printed(/is ready/);

    loadFile = join(temporaryFolder(), 'load');
    writeFileSync(loadFile, '0.5');
    agent = await startAgent(agentd);
    const polled = { type: 0, delay: '1s' };
    web = await tocsin.host(
      'web',
      {
        'agent.ping': polled,
        'vfs.file.contents[{$FILE}]': { ...polled, value_type: 0 },
        'no.such.key': polled,
        bytes: { units: 'B', preprocessing: [{ type: 1, params: '{$FACTOR}' }] },
      },
      {
        name: 'Web server',
        interfaces: [agent.interface],
        macros: Object.entries({ FILE: loadFile, FACTOR: '1024', MAX: '2' }).map(([name, value]) => ({
          macro: `{$${name}}`,
          value,
        })),
      },
    );
    await tocsin.api('trigger.create', [
      { description: 'Load {ITEM.VALUE} on {HOST.NAME}', expression: 'last(/web/vfs.file.contents[{$FILE}])>{$MAX}' },
      { description: '{ITEM.VALUE} at {HOST.CONN}', expression: 'last(/web/bytes)>1M' },
    ]);
  });

  test('the agent is polled, and its refusal is the reason of an unsupported item', async () => {
    await expect.poll(async () => (await tocsin.history(web['agent.ping'])).slice(0, 2)).toEqual(['1', '1']);
    await expect.poll(() => item(web['no.such.key'])).toMatchObject({ state: '1', error: 'Unsupported item key.' });
    await expect
      .poll(() => tocsin.api('hostinterface.get', { hostids: web.hostid }))
      .toMatchObject([{ available: '1' }]);
  });

  test('a polled value opens a problem, and another resolves it', async () => {
    writeFileSync(loadFile, '7.25');
    await expect.poll(() => tocsin.problems(web.hostid)).toEqual(['Load 7.25 on Web server']);
    writeFileSync(loadFile, '1.50');
    await expect
      .poll(() => tocsin.events(web.hostid))
      .toEqual(['PROBLEM Load 7.25 on Web server', 'OK Load 1.5 on Web server']);
  });

  test("the sender's values are stored and evaluated, and it gets an error for refused values", async () => {
    expect(await send('-s', 'web', '-k', 'bytes', '-o', '2')).toMatchObject({ code: 0 });
    expect(await send('-s', 'web', '-k', 'bytes', '-o', '4096')).toMatchObject({ code: 0 });
    expect(await send('-s', 'web', '-k', 'nothing', '-o', '1')).toMatchObject({ code: 2 });
    await expect.poll(() => tocsin.history(web.bytes)).toEqual(['2048', '4194304']);
    await expect.poll(() => tocsin.problems(web.hostid)).toEqual(['4 MB at 127.0.0.1']);
  });

  test('an agent that does not answer makes its interface unavailable, with the cause', async () => {
    const interfaces = [{ ...agent.interface, port: String(await freePort()) }];
    const { hostid } = await tocsin.host('dead', { 'agent.ping': { type: 0, delay: '1s' } }, { interfaces });
    await expect
      .poll(() => tocsin.api('hostinterface.get', { hostids: hostid }))
      .toMatchObject([{ available: '2', error: expect.stringContaining('ECONNREFUSED') }]);
  });

  test('the server monitors itself, and all its own items work', async () => {
    const own = () => tocsin.api('item.get', { host: 'Tocsin server', output: ['key_', 'lastclock', 'error'] });
    await expect
      .poll(async () => (await own()).filter(({ lastclock, error }) => lastclock === '0' || error))
      .toEqual([]);
    expect((await own()).length).toBeGreaterThan(20);
  });

  test('history, events and problems survive a restart, and the open problem resolves', async () => {
    const events = await tocsin.events(web.hostid);
    const pings = await tocsin.history(web['agent.ping']);
    expect(await npm.stop()).toBe(0);
    await npm.start().printed(/is ready/);

    expect(await tocsin.events(web.hostid)).toEqual(events);
    expect(await tocsin.problems(web.hostid)).toEqual(['4 MB at 127.0.0.1']);
    expect(await tocsin.history(web.bytes)).toEqual(['2048', '4194304']);
    expect(await item(web['no.such.key'])).toMatchObject({ state: '1' });
    await expect.poll(async () => (await tocsin.history(web['agent.ping'])).length).toBeGreaterThan(pings.length + 2);
    await send('-s', 'web', '-k', 'bytes', '-o', '1');
    await expect.poll(() => tocsin.events(web.hostid)).toEqual([...events, 'OK 1 KB at 127.0.0.1']);
  });
});
