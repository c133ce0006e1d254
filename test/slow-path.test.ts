import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test } from 'vitest';
import { range } from './bench/load.ts';
import { cleanUp } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

const LONG = { timeout: 300_000 };
const BEFORE_RELEASE = { ...LONG, tags: ['release'] };
const step = (type, params = '') => ({ type, params, error_handler: 0 });
const script = (source) => step(21, source);

afterEach(cleanUp);

test('values that wait on the slow path survive a kill and a restart, once each and in order', LONG, async () => {
  const tocsin = await Tocsin.started('standalone', ['--partitions', '2']);
  // Consecutive hosts are in different partitions, so the second trigger gets the values forwarded.
  const other = await tocsin.host('other', { k: {} });
  const slow = await tocsin.host('slow', { k: { preprocessing: [script('Zabbix.sleep(50); return value'), step(9)] } });
  await tocsin.send({ host: 'other', key: 'k', value: 1, clock: now() - 200 });
  const description = '{ITEM.VALUE}';
  await tocsin.create('trigger', { description, expression: 'last(/slow/k)>0', type: 1 });
  await tocsin.create('trigger', {
    description: 'with {ITEM.VALUE2}',
    expression: 'last(/other/k)=1 and last(/slow/k)>0',
    type: 1,
  });
  const start = now() - 150;
  await tocsin.send(...range(101).map((n) => ({ host: 'slow', key: 'k', value: n * n, clock: start + n })));

  const eventsOf = async (hostid) => (await tocsin.events(hostid)).map((event) => event.slice('PROBLEM '.length));
  const ownEvents = async () => (await eventsOf(slow.hostid)).filter((name) => !name.startsWith('with'));
  for (const signal of ['SIGKILL', 'SIGTERM', 'SIGKILL']) {
    const before = (await ownEvents()).length;
    await expect.poll(async () => (await ownEvents()).length).toBeGreaterThan(Math.min(99, before + 10));
    await tocsin.stop(signal);
    await tocsin.ready();
  }

  const changes = range(100).map((n) => String(2 * n + 1));
  await expect.poll(ownEvents).toEqual(changes);
  await expect.poll(() => eventsOf(other.hostid)).toEqual(changes.map((change) => `with ${change}`));
  await expect.poll(() => tocsin.history(slow.k)).toEqual(changes);
});

test('an item is not silent while its values wait', async () => {
  const tocsin = await Tocsin.started('standalone', ['--partitions', '1']);
  const { hostid } = await tocsin.host('h', { k: { preprocessing: [script('Zabbix.sleep(1500); return value')] } });
  await tocsin.send(...range(8).map((ns) => ({ host: 'h', key: 'k', value: ns, clock: now(), ns })));
  await tocsin.create('trigger', { description: 'silent after {ITEM.VALUE}', expression: 'nodata(/h/k,3s)=1' });
  await expect.poll(() => tocsin.problems(hostid)).toEqual(['silent after 7']);
});

test(
  'a step that hangs an engine thread moves to the slow path, and the partition goes on',
  BEFORE_RELEASE,
  async () => {
    const tocsin = await Tocsin.started('standalone', ['--partitions', '1']);
    // The script earns trust with good values. Its loop then neither allocates nor reaches QuickJS's check of the time.
    const source = `if (value !== 'bad') return value;
    var text = 'x'.repeat(4e6), wanted = 'x'.repeat(1000) + 'y'; for (;;) text.indexOf(wanted);`;
    const { hostid } = await tocsin.host('h', { k: { value_type: 4, preprocessing: [script(source)] }, plain: {} });
    // On a busy machine a good value may be out of time too, and the script then loses its trust.
    for (let attempt = 1; !tocsin.stderr.includes('an engine thread died'); attempt++) {
      for (const value of range(40)) {
        await tocsin.send({ host: 'h', key: 'k', value });
        await sleep(50);
      }
      await tocsin.send({ host: 'h', key: 'k', value: 'bad' }, { host: 'h', key: 'plain', value: attempt });
      const expected = { k: { error: expect.stringContaining('took longer than') }, plain: String(attempt) };
      await expect.poll(() => tocsin.latest(hostid), { timeout: 120_000 }).toEqual(expected);
    }
    expect(tocsin.stderr).toContain('cause="it hung for 10 s"');
  },
);

test.each(['SIGABRT', 'SIGSEGV'])('a standalone that crashes with %s ends', async (signal) => {
  const tocsin = await Tocsin.started('standalone', ['--partitions', '1']);
  const { k } = await tocsin.host('h', { k: {} });
  await tocsin.send({ host: 'h', key: 'k', value: 1 });
  await expect.poll(() => tocsin.history(k)).toEqual(['1']);
  tocsin.signal(signal);
  await expect.poll(() => tocsin.child.signalCode).toBe(signal);
});

test('a value dated ahead does not silence a heartbeat', async () => {
  const tocsin = await Tocsin.started('standalone', ['--partitions', '1']);
  const { k } = await tocsin.host('h', { k: { preprocessing: [step(20, '3s')] } });
  const clocks = [29 * 86_400, -20, -19, -16].map((offset) => now() + offset);
  await tocsin.send(...clocks.map((clock) => ({ host: 'h', key: 'k', value: 1, clock })));
  const stored = async () =>
    (await tocsin.api('history.get', { itemids: k, sortfield: 'clock' })).map(({ clock }) => Number(clock));
  await expect.poll(stored).toEqual([clocks[1], clocks[3], clocks[0]]);
});
