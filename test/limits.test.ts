import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { exchange, frame } from './conformance/lib/target.mjs';
import { cleanUp, findProgram } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

afterAll(cleanUp);

test.skipIf(!findProgram('bwrap'))(
  'a full disk refuses values, loses none that it accepted, and recovers',
  async () => {
    const tocsin = await Tocsin.create('standalone', ['--partitions', '2', '--queue-size', '16M']);
    const sandbox = [
      '--die-with-parent',
      '--dev-bind',
      '/',
      '/',
      '--size',
      String(96 * 2 ** 20),
      '--tmpfs',
      tocsin.data,
    ];
    await Object.assign(tocsin, { command: 'bwrap', args: [...sandbox, tocsin.command, ...tocsin.args] }).ready();
    const inner = readFileSync(`/proc/${tocsin.child.pid}/task/${tocsin.child.pid}/children`, 'utf8').trim();
    const filler = `/proc/${inner}/root${tocsin.data}/filler`;
    const { hostid, k } = await tocsin.host('full', { k: { value_type: 4 } });
    await tocsin.create('trigger', { description: 'Last', expression: 'last(/full/k)="last"' });

    const accepted = [];
    let count = 0;
    const send = (value = `${++count}`.padEnd(3000)) =>
      tocsin.send({ host: 'full', key: 'k', value }).then(
        () => accepted.push(value.trim()) && 'taken',
        ({ message }) => message,
      );
    await send();
    expect(() => writeFileSync(filler, Buffer.alloc(96 * 2 ** 20))).toThrow('ENOSPC');
    await expect.poll(send).toContain('could not be written to disk');
    await expect(tocsin.host('new', {}, { description: 'x'.repeat(60_000) })).rejects.toThrow('could not finish');
    expect((await tocsin.metrics())['tocsin_values_dropped_total{reason="buffer_unwritable"}']).toBeGreaterThan(0);

    rmSync(filler);
    await expect.poll(() => send('last')).toBe('taken');
    await expect.poll(async () => (await tocsin.history(k, 4)).map((value) => value.trim())).toEqual(accepted);
    await expect.poll(() => tocsin.problems(hostid)).toEqual(['Last']);
    await expect.poll(() => tocsin.host('later').then(() => 'written', String)).toBe('written');
  },
);

test('values dated 1970 or far ahead are counted and explained, and neither flood the log nor create ClickHouse partitions', async () => {
  const tocsin = await Tocsin.started('standalone', ['--partitions', '2']);
  const { hostid, k } = await tocsin.host('skewed', { k: {} });
  for (let round = 0; round < 25; round++) {
    const rows = Array.from({ length: 2000 }, (_, n) => ({
      clock: (n % 2) * (now() + 40 * 86_400) + (round * 2000 + n) * 20_000,
      value: 0,
    }));
    await tocsin.send(...[...rows, { value: round }].map((row) => ({ host: 'skewed', key: 'k', ...row })));
  }
  await expect.poll(() => tocsin.history(k)).toEqual(Array.from({ length: 25 }, (_, round) => String(round)));
  expect(await tocsin.api('drop.get', { sortfield: 'reason' })).toMatchObject([
    { reason: 'too_far_ahead', count: '25000', host: 'skewed', explanation: 'the clock is too far in the future' },
    { reason: 'too_old', count: '25000', key_: 'k' },
  ]);
  expect(await tocsin.latest(hostid)).toEqual({ k: '24' });
  expect(tocsin.stderr.match(/dropped/g)).toHaveLength(2);
  const days = readdirSync(`${tocsin.data}/clickhouse/store`, { recursive: true }).flatMap(
    (path) => /\/(\d{8})_[\d_]+$/.exec(path)?.[1] ?? [],
  );
  expect(new Set(days).size).toBeOneOf([1, 2, 3, 4]);
});

test('input past the limits is refused within a small heap, and the service keeps working', async () => {
  const tocsin = await Tocsin.started('standalone', ['--partitions', '1'], {
    NODE_OPTIONS: '--max-old-space-size=256',
  });
  const { hostid } = await tocsin.host('small', { json: { preprocessing: [{ type: 12, params: '$.a' }] }, k: {} });
  const post = async (body) =>
    (await (await fetch(tocsin.url, { method: 'POST', headers: { 'content-type': 'application/json' }, body })).json())
      .error.data;
  const importing = (format, source) => tocsin.api('configuration.import', { format, source, rules: {} });

  expect(await post(`[${'0,'.repeat(2000)}0]`)).toContain('1 to 1000 requests');
  expect(await post('['.repeat(5e6))).toMatch(/JSON|nests/);
  await expect(importing('yaml', '['.repeat(1e6))).rejects.toThrow(/line 1.*nest/);
  await expect(importing('json', '{"a":'.repeat(1e5))).rejects.toThrow(/deep/);
  await expect(importing('xml', '<a>'.repeat(1e6))).rejects.toThrow(/line 1/);
  await expect(tocsin.create('trigger', { description: 'x', expression: '('.repeat(60_000) })).rejects.toThrow('32');
  await expect(
    tocsin.create('trigger', { description: 'x', zmon: { item: '/small/k', condition: '['.repeat(50_000) } }),
  ).rejects.toThrow(/deep|nest/);
  expect(
    (
      await exchange(
        tocsin.trapper,
        frame({ request: 'sender data', data: [{ host: 'small', key: 'k', value: 'x'.repeat(17 * 2 ** 20) }] }),
      )
    ).info,
  ).toContain('failed: 1');
  await tocsin.send(
    { host: 'small', key: 'json', value: '['.repeat(15 * 2 ** 20) },
    { host: 'small', key: 'k', value: 1 },
  );
  await expect.poll(() => tocsin.latest(hostid)).toEqual({ json: { error: expect.stringMatching(/deep/) }, k: '1' });
});
