import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startClickHouse } from './support/clickhouse.ts';
import { startNats } from './support/nats.ts';
import { freePort } from './support/ports.ts';
import { cleanUp, temporaryFolder, untilCount } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

let source, backup, items, contents;
const row = (key, value, extraFields) => ({ host: 'kept', key, value, ...extraFields });

async function contentsOf(server) {
  const { hostid: hostids } = items;
  return Promise.all([
    server.api('configuration.dump'),
    ...['problem', 'event'].map((object) => server.api(`${object}.get`, { hostids, selectAcknowledges: 'extend' })),
    ...[0, 2, 3].map((history) => server.api('history.get', { hostids, history })),
    server.api('trend.get', { hostids }),
    server.api('trigger.get', { hostids }),
  ]);
}

beforeAll(async () => {
  source = await Tocsin.started('standalone', ['--partitions', '2']);
  backup = `${temporaryFolder()}/one.tocsin`;
  const macros = [{ macro: '{$KEY}', value: 'hunter2', type: 1 }];
  items = await source.host('kept', { n: {}, f: { value_type: 0 }, 'log[{$KEY}]': { value_type: 2 } }, { macros });
  await source.create('trigger', { description: 'High', expression: 'last(/kept/n)>5' });
  await source.send(
    ...['9', '1', '18446744073709551615'].map((value, step) => row('n', value, { clock: now() - 9000 + 4000 * step })),
    row('f', '0.1'),
    row('log[{$KEY}]', 'Тест é 🔔\n', { source: 'app' }),
  );
  await untilCount(3, () => source.events(items.hostid));
  await untilCount(4, () => source.api('trend.get', { hostids: items.hostid }));
  const [{ eventid }] = await source.api('problem.get', { hostids: items.hostid });
  await source.api('event.acknowledge', { eventids: eventid, action: 6, message: 'Mine' });
  contents = await contentsOf(source);
  expect(await source.tool(['backup', '--data', source.data, backup])).toMatchObject({ code: 0 });
});
afterAll(cleanUp);

test.each(['standalone', 'server'])('a backup restores to an equal %s, which keeps working', async (role) => {
  const [nats, clickhouse] = role === 'server' ? await Promise.all([startNats(), startClickHouse()]) : [];
  const backends = nats ? [...nats.flags, '--clickhouse', clickhouse.url] : [];
  const restored = await Tocsin.create(role, backends);
  const restore = () => source.tool(['restore', '--data', restored.data, ...backends, backup]);
  expect(await restore()).toMatchObject({ code: 0 });
  expect(await restore()).toMatchObject({ code: 1 });
  expect(await contentsOf(await restored.ready())).toEqual(contents);

  expect(await restored.send(row('log[hunter2]', 'x'), row('n', '8'), row('n', '0'))).toEqual({
    processed: 3,
    failed: 0,
  });
  await expect
    .poll(() => restored.events(items.hostid))
    .toEqual(['PROBLEM High', 'OK High', 'PROBLEM High', 'OK High']);
});

test('a truncated backup is refused before anything is written', async () => {
  writeFileSync(`${backup}.cut`, readFileSync(backup).subarray(0, -20));
  const { code, stderr } = await source.tool(['restore', '--data', temporaryFolder(), `${backup}.cut`]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^tocsin: .*one\.tocsin\.cut.*\n$/)]);
});

test('an enrolled proxy connects to a restored standalone with its token, and delivers what it has buffered', async () => {
  const flags = ['--sites', `127.0.0.1:${await freePort()}`, '--partitions', '1'];
  const lost = await Tocsin.started('standalone', flags);
  const proxy = await lost.startProxy('berlin');
  const { k } = await lost.host('far', { k: {} }, { proxyid: proxy.proxyid });
  const send = (value) => proxy.send({ host: 'far', key: 'k', value });
  await send('1');
  await expect.poll(() => lost.history(k)).toEqual(['1']);
  const file = `${temporaryFolder()}/sites.tocsin`;
  expect(await lost.tool(['backup', '--data', lost.data, file])).toMatchObject({ code: 0 });
  // The proxy's configuration is now ahead of the backup's.
  await lost.host('newer', { k: {} }, { proxyid: proxy.proxyid });
  expect(await proxy.send({ host: 'newer', key: 'k', value: '1' })).toMatchObject({ processed: 1 });
  await lost.stop();
  await send('2');

  const restored = await Tocsin.create('standalone', flags);
  const { code, stdout } = await lost.tool(['restore', '--data', restored.data, file]);
  expect([code, stdout]).toEqual([0, expect.not.stringContaining('enrol')]);
  expect(statSync(`${restored.data}/nats/authority.pem`).mode & 0o077).toBe(0);
  await restored.ready();
  await send('3');
  await expect.poll(() => restored.history(k), { timeout: 60_000 }).toEqual(['1', '2', '3']);
  await expect.poll(() => proxy.send({ host: 'newer', key: 'k', value: '1' })).toMatchObject({ failed: 1 });
});
