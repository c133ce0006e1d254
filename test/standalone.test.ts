import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openTarget } from './conformance/lib/target.mjs';
import { freePort } from './support/ports.ts';
import { cleanUp, run, temporaryFolder, TOCSIN } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

let tocsin;
beforeAll(async () => (tocsin = await Tocsin.started('standalone', ['--partitions', '2'])));
afterAll(cleanUp);

async function descendantsOf(pid) {
  const { stdout } = await run('ps', ['-e', '-o', 'pid=,ppid=,stat=']);
  const rows = stdout
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/));
  const below = (parent) => rows.filter(([, ppid]) => ppid === parent).flatMap(([child]) => [child, ...below(child)]);
  return below(String(pid));
}

async function stillAlive(pids) {
  const { stdout } = await run('ps', ['-o', 'stat=', '-p', pids.join()]);
  return stdout.split('\n').filter((state) => state !== '' && !state.startsWith('Z'));
}

async function startupError(flags, env = {}) {
  const free = [
    '--http',
    `127.0.0.1:${await freePort()}`,
    '--trapper',
    `127.0.0.1:${await freePort()}`,
    '--data',
    temporaryFolder(),
  ];
  const { code, stdout, stderr } = await run(process.execPath, [TOCSIN, 'standalone', ...free, ...flags], { env });
  expect(code).toBeGreaterThan(0);
  expect(stdout).toBe('');
  expect(stderr).toMatch(/^tocsin: [^\n]+\n$/);
  return stderr;
}

test('a failed start gives its reason in one line', async () => {
  const file = join(temporaryFolder(), 'file');
  writeFileSync(file, '');
  expect(await startupError(['--http', tocsin.http])).toContain(
    `${tocsin.http}: the port is already in use. Choose another with --http`,
  );
  expect(await startupError(['--trapper', tocsin.trapper])).toContain('--trapper');
  expect(await startupError(['--data', tocsin.data])).toContain('is in use by another Tocsin');
  expect(await startupError(['--data', join(file, 'below')])).toContain('cannot write to the data folder');
  expect(await startupError(['--htpp', 'x'])).toContain('Did you mean --http?');
  expect(await startupError(['--http', '8080'])).toContain('HOST:PORT');
  expect(await startupError([], { TOCSIN_THREADS: 'many' })).toContain('TOCSIN_THREADS');
  expect(await startupError(['--nats-server', file])).toContain('2.11 or newer');
});

test('a second standalone shares the machine, and generates a password that it shows once', async () => {
  const other = await Tocsin.started('standalone', ['--partitions', '1'], { TOCSIN_ADMIN_PASSWORD: '' });
  const [, password] = /Admin, with the password (\S+) \(shown/.exec(other.stdout);
  await expect(openTarget({ api: other.url, password })).resolves.toBeDefined();
  expect(await other.stop()).toBe(0);
  await other.ready();
  expect(other.stdout + other.stderr).not.toContain(password);
  await expect(openTarget({ api: other.url, password })).resolves.toBeDefined();
  await other.stop();

  other.args.push('--reset-admin-password', '--admin-password', 'new one');
  await other.ready();
  await expect(openTarget({ api: other.url, password })).rejects.toThrow('Incorrect');
  await expect(openTarget({ api: other.url, password: 'new one' })).resolves.toBeDefined();
  expect((await run('grep', ['-rlF', 'new one', other.data])).stdout).toBe('');
  await other.stop();
});

test('after kill -9 no child is left, and nothing that was acknowledged is lost or duplicated', async () => {
  const ids = await tocsin.host('survivor', { count: {}, rate: { preprocessing: [{ type: 10 }] } });
  await tocsin.create('trigger', {
    description: 'odd {ITEM.VALUE}',
    expression: 'last(/survivor/count)=1 or last(/survivor/count)=5',
  });
  const start = now() - 100;
  const send = (n) =>
    tocsin.send(
      { host: 'survivor', key: 'count', value: n, clock: start },
      { host: 'survivor', key: 'rate', value: 10 * n * n, clock: start + n, ns: 0 },
    );

  for (const round of [0, 1, 2]) {
    const children = await descendantsOf(tocsin.child.pid);
    expect(children.length).toBeGreaterThan(0);
    await send(2 * round);
    await send(2 * round + 1);
    if (round === 1) await expect.poll(() => tocsin.events(ids.hostid)).toHaveLength(2);
    await tocsin.stop('SIGKILL');
    await expect.poll(() => stillAlive(children)).toEqual([]);
    await tocsin.ready();
  }
  await expect.poll(() => tocsin.history(ids.count)).toEqual(['0', '1', '2', '3', '4', '5']);
  await expect.poll(() => tocsin.history(ids.rate)).toEqual(['10', '30', '50', '70', '90']);
  await expect.poll(() => tocsin.events(ids.hostid)).toEqual(['PROBLEM odd 1', 'OK odd 2', 'PROBLEM odd 5']);
});

test('a nats-server that dies is restarted, and values are still accepted meanwhile', async () => {
  const ids = await tocsin.host('patient', { v: {} });
  const [nats] = await descendantsOf(tocsin.child.pid);
  expect(readFileSync(`/proc/${nats}/cmdline`, 'utf8')).toContain('nats-server');
  process.kill(Number(nats), 'SIGKILL');
  expect(await tocsin.send({ host: 'patient', key: 'v', value: '7' })).toEqual({ processed: 1, failed: 0 });
  await expect.poll(() => tocsin.history(ids.v).catch(() => [])).toEqual(['7']);
});

test('the probes answer, and SIGTERM stops the server and its children with code 0', async () => {
  for (const path of ['healthz', 'startupz', 'readyz'])
    expect((await fetch(`http://${tocsin.http}/${path}`)).status).toBe(200);
  const children = await descendantsOf(tocsin.child.pid);
  expect(await tocsin.stop()).toBe(0);
  await expect.poll(() => stillAlive(children)).toEqual([]);
});
