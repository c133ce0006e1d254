import { afterAll, beforeAll, expect, test } from 'vitest';
import { startWebService } from './support/mock-services.ts';
import { cleanUp } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

let tocsin;
beforeAll(async () => (tocsin = await Tocsin.started('standalone', ['--partitions', '2'])));
afterAll(cleanUp);

/** Creates a connector for whatever has the tag `name`, and a receiver for it. */
async function connect(name, fields = {}, answer?) {
  const { url, requests } = await startWebService(answer);
  const connectorid = await tocsin.create('connector', { name, url, tags: [{ tag: name, operator: 12 }], ...fields });
  const lines = () => requests.flatMap(({ body }) => body.match(/.+\n/g));
  return { connectorid, requests, lines, records: () => lines().map((line) => JSON.parse(line)) };
}

const tagged = (name) => ({ tags: [{ tag: name, value: '' }] });
const dropped = async (reason) => (await tocsin.metrics())[`tocsin_values_dropped_total{reason="${reason}"}`];

test('values that pass the filters are streamed after preprocessing, with or without history', async () => {
  await tocsin.api('usermacro.createglobal', { macro: '{$TOKEN}', value: 'hunter22', type: 1 });
  const { requests, lines, records } = await connect('values', { item_value_type: 12, authtype: 5, token: '{$TOKEN}' });
  const items = {
    big: { ...tagged('values'), name: 'Count of {$WHAT}', history: '0', preprocessing: [{ type: 4, params: 'x' }] },
    log: { ...tagged('values'), value_type: 2 },
    text: { ...tagged('values'), value_type: 4 },
    untagged: {},
  };
  const ids = await tocsin.host('values', items, { name: 'Visible', macros: [{ macro: '{$WHAT}', value: 'bits' }] });
  const clock = now();
  const row = (key, value) => ({ host: 'values', key, value, clock, ns: 7 });
  await tocsin.send(row('text', 'a'), row('untagged', 1), row('big', 'x18446744073709551615'), row('log', 'a\n"b"'));
  await expect.poll(lines).toHaveLength(2);

  const head = `{"host":{"host":"values","name":"Visible"},"groups":["Tests of ${tocsin.http}"],"item_tags":[{"tag":"values","value":""}]`;
  expect(lines()).toEqual([
    `${head},"itemid":${ids.big},"name":"Count of bits","clock":${clock},"ns":7,"value":18446744073709551615,"type":3}\n`,
    `${head},"itemid":${ids.log},"name":"log","clock":${clock},"ns":7,"timestamp":0,"source":"","severity":0,"eventid":0,"value":"a\\n\\"b\\"","type":2}\n`,
  ]);
  expect(requests[0]).toMatchObject({
    method: 'POST',
    headers: { 'content-type': 'application/x-ndjson', authorization: 'Bearer hunter22' },
  });

  await tocsin.api('item.update', { itemid: ids.untagged, ...tagged('values') });
  await tocsin.send({ host: 'values', key: 'untagged', value: 2 });
  await expect.poll(() => records().at(-1)).toMatchObject({ name: 'untagged', value: 2 });
});

test('a problem and its recovery are streamed, and an acknowledgement is not', async () => {
  const { requests, records } = await connect('events', { data_type: 1, authtype: 1, username: 'a', password: 'b' });
  const { hostid } = await tocsin.host('events', { k: {} });
  const trigger = { expression: 'last(/events/k)>0', priority: 4 };
  await tocsin.api('trigger.create', [
    { ...trigger, description: 'Untagged' },
    { ...trigger, description: 'High', ...tagged('events') },
  ]);
  await tocsin.send({ host: 'events', key: 'k', value: 1 });
  await expect.poll(records).toHaveLength(1);
  await tocsin.api('event.acknowledge', { eventids: records()[0].eventid, action: 2 });
  await tocsin.send({ host: 'events', key: 'k', value: 0 });
  await expect.poll(records).toHaveLength(2);

  const events = await tocsin.api('event.get', { hostids: hostid, filter: { name: 'High' }, sortfield: 'eventid' });
  const [problem, recovery] = events.map(({ clock, ns, eventid }) => ({ clock: +clock, ns: +ns, eventid: +eventid }));
  const place = { hosts: [{ host: 'events', name: 'events' }], groups: [`Tests of ${tocsin.http}`] };
  expect(records()).toEqual([
    { ...problem, value: 1, name: 'High', severity: 4, ...place, ...tagged('events') },
    { ...recovery, value: 0, p_eventid: problem.eventid },
  ]);
  expect(requests[0].headers.authorization).toBe(`Basic ${btoa('a:b')}`);
});

test('a receiver that hangs delays no other, and what it misses is counted', async () => {
  const ofAll = { tags: [{ tag: 'all', operator: 12 }] };
  const withStatus = (status) => (_, response) => void response.writeHead(status).end();
  const retried = { ...ofAll, max_attempts: 2, attempt_interval: '0s' };
  const hanging = await connect('hanging', { ...ofAll, timeout: '60s' }, () => undefined);
  const slow = await connect('slow', { ...retried, timeout: '1s' }, () => undefined);
  const busy = await connect('busy', retried, withStatus(503));
  const refusing = await connect('refusing', retried, withStatus(401));
  const working = await connect('working', ofAll);
  await tocsin.host('all', { k: tagged('all') });
  await tocsin.send({ host: 'all', key: 'k', value: 1 });

  await expect.poll(() => dropped('connector_failed')).toBe(3);
  expect([hanging, slow, busy, refusing, working].map(({ requests }) => requests.length)).toEqual([1, 2, 2, 1, 1]);
  expect((await tocsin.metrics()).tocsin_connector_queue_records).toBe(1);
  await tocsin.api('connector.update', { connectorid: hanging.connectorid, status: 0 });
  expect(await dropped('connector_stopped')).toBe(1);
  expect((await tocsin.metrics()).tocsin_connector_queue_records).toBe(0);
});

test('events that wait when the server crashes are streamed after its restart, in order', async () => {
  let isHanging = true;
  const { requests, records } = await connect('crash', { data_type: 1, timeout: '60s' }, () =>
    isHanging ? undefined : {},
  );
  const { hostid } = await tocsin.host('crash', { k: {} });
  await tocsin.api('trigger.create', { description: 'High', expression: 'last(/crash/k)>0', ...tagged('crash') });
  const send = (...values) => tocsin.send(...values.map((value) => ({ host: 'crash', key: 'k', value })));
  await send(1);
  await expect.poll(records).toHaveLength(1);
  await send(0, 1);
  await expect.poll(() => tocsin.events(hostid)).toHaveLength(3);
  await tocsin.stop('SIGKILL');
  isHanging = false;
  requests.length = 0;
  await tocsin.ready();
  await send(0);
  await expect.poll(() => records().map(({ value }) => value)).toEqual([1, 0, 1, 0]);
});

test('an enabled report says that it is not sent', async () => {
  const dashboardid = await tocsin.create('dashboard', { name: 'Wall', pages: [{}] });
  await tocsin.create('report', { name: 'Daily', dashboardid, users: [{ userid: 1 }] });
  expect(await tocsin.api('report.get')).toMatchObject([{ state: '2', info: expect.stringContaining('does not') }]);
});
