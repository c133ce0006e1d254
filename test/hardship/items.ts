import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { range } from '../bench/load.ts';
import { startWebService } from '../support/mock-services.ts';
import { until } from '../support/programs.ts';
import { now } from '../support/tocsin.ts';

const SLOW_PATTERN = String.raw`^(\w+\s?)+$`;
const SLOW_TEXT = `${'a'.repeat(40)}!`;
const step = (type, params = '') => ({ type, params, error_handler: 0 });
const script = (source) => step(21, source);
const textItem = (...preprocessing) => ({ value_type: 4, preprocessing });

let hosts = 0;

/** A host with these items, which is deleted afterwards, along with whatever still waits. */
function onHost(name, items, run) {
  return {
    name,
    isLong: Object.keys(items).length > 1000,
    prepare: async (server) => {
      const host = `bad ${++hosts}`;
      const ids = await server.host(host, typeof items === 'function' ? await items() : items);
      const send = (key, values) => server.send(...values.map((value) => ({ host, key, value })));
      return { host, ids, send };
    },
    run: async (server, prepared) => {
      await run(server, prepared);
      await server.api('host.delete', [prepared.ids.hostid]);
    },
  };
}

const costly = (scenario) => ({ ...scenario, isCostly: true });

const untilErrors = (server, hostid, count) =>
  until(`${count} items to fail`, async () => {
    const errors = Object.values(await server.latest(hostid)).flatMap(({ error }) => error ?? []);
    return errors.length === count && errors;
  });

/** Each item gets the values, and must fail with the error. */
const failing = (name, items, values, error) =>
  onHost(name, items, async (server, { ids, send }) => {
    for (const key of Object.keys(items)) await send(key, values());
    for (const message of await untilErrors(server, ids.hostid, Object.keys(items).length))
      assert.match(message, error);
  });

const copies = (count, itemOf) => Object.fromEntries(range(count).map((n) => [`k${n}`, itemOf(n)]));

/** A trigger on a text item that gets these values at once. */
const withTrigger = (name, expression, values, check) =>
  onHost(name, { k: textItem() }, async (server, { host, send }) => {
    const triggerid = await server.create('trigger', { description: name, expression: expression(`/${host}/k`) });
    await send('k', values());
    await until('the trigger', async () => check((await server.api('trigger.get', { triggerids: triggerid }))[0]));
    await sleep(2000);
  });

export const ITEMS = [
  { name: 'nothing, for comparison', run: () => sleep(2000) },
  failing(
    'a greedy JSONPath on 1 MB',
    { k: textItem(step(12, '$..*..*')) },
    () => [`${'['.repeat(200)}"${'x'.repeat(1e6)}"${']'.repeat(200)}`],
    /step 1 \(JSONPath\).*longer than 64 MiB/,
  ),
  failing(
    'a replacement that makes a gigabyte',
    { k: textItem(step(25, `x\n${'y'.repeat(1000)}`)) },
    () => ['x'.repeat(1e6)],
    /step 1 \(replace\).*longer than 64 MiB/,
  ),
  costly(
    failing(
      '16 MB of empty JSON objects',
      { k: textItem(step(12, '$[0]')) },
      () => [`[${'{},'.repeat(5e6)}{}]`],
      /step 1 \(JSONPath\).*(MB of memory|longer than 10 s)/,
    ),
  ),
  onHost(
    'a slow regular expression on 1,000 values',
    { k: textItem(step(5, `${SLOW_PATTERN}\n\\1`)), other: textItem(step(5, '(.)\n\\1')) },
    async (server, { ids, send }) => {
      await send('k', Array(1000).fill(SLOW_TEXT));
      await send('other', ['quick']);
      await until('the quick item', async () => (await server.latest(ids.hostid)).other === 'q');
      assert.match((await untilErrors(server, ids.hostid, 1))[0], /too many steps/);
      const slow = await until('the item to show as slow', async () => {
        const [item] = await server.api('item.get', { itemids: ids.k, selectSlowQueue: 'extend' });
        return item.slowQueue[0];
      });
      assert.equal(slow.stage, 'steps');
      await sleep(2000);
    },
  ),
  failing(
    'four endless scripts',
    copies(4, (n) => textItem(script(`var disk = 'sd${n}'; while (true) {}`))),
    () => ['1'],
    /longer than 3 s/,
  ),
  failing(
    'scripts that loop over slow built-in calls',
    {
      growing: textItem(script("var a = []; for (;;) a.push(new Array(1e6).join('x') + a.length)")),
      searching: textItem(script("var s = 'x'.repeat(1e7); for (;;) s.indexOf('y')")),
      matching: textItem(script(`return /${SLOW_PATTERN}/.test(value)`)),
    },
    () => [SLOW_TEXT],
    /longer than 3 s|MB of memory/,
  ),
  onHost(
    'a script that waits 200 ms for each of 25 values',
    async () => {
      const { url } = await startWebService((_, response) => void setTimeout(() => response.end('+'), 200));
      return { k: textItem(script(`return value + new HttpRequest().get('${url}')`)) };
    },
    async (server, { host, ids }) => {
      await server.send(...range(25).map((n) => ({ host, key: 'k', value: n, clock: now() - 25 + n })));
      await until('all values', async () => (await server.history(ids.k, 4)).length === 25);
      assert.deepEqual(
        await server.history(ids.k, 4),
        range(25).map((n) => `${n}+`),
      );
    },
  ),
  costly(
    onHost(
      '2,000 values of 2 ms each',
      { k: { preprocessing: [script('for (var end = Date.now() + 2; Date.now() < end; ); return value'), step(9)] } },
      async (server, { host, ids }) => {
        await server.send(...range(2000).map((n) => ({ host, key: 'k', value: 3 * n, clock: now() - 2000 + n })));
        await until('all values', async () => (await server.history(ids.k)).length === 1999);
        assert.deepEqual(new Set(await server.history(ids.k)), new Set(['3']));
      },
    ),
  ),
  onHost('8 MB of JSON for 500 dependent items', { all: textItem() }, async (server, { ids, send }) => {
    const dependent = (n) => ({
      hostid: ids.hostid,
      name: `d${n}`,
      key_: `d${n}`,
      type: 18,
      master_itemid: ids.all,
      value_type: 3,
      preprocessing: [step(12, `$.m${n}.n`)],
    });
    await server.api('item.create', range(500).map(dependent));
    const members = range(8000).map((n) => [`m${n}`, { n, padding: 'x'.repeat(1000) }]);
    await send('all', [JSON.stringify(Object.fromEntries(members))]);
    await until('all items', async () => (await server.latest(ids.hostid)).d499 === '499');
  }),
  onHost(
    '5,000 items of one host with a script and a trigger each',
    copies(5000, () => ({ preprocessing: [script('for (var n = 0; n < 5000; n++); return value')] })),
    async (server, { host, ids }) => {
      const triggerOf = (n) => ({ description: `k${n}`, expression: `avg(/${host}/k${n},1h)=4999` });
      for (const first of range(10))
        await server.api(
          'trigger.create',
          range(500).map((n) => triggerOf(500 * first + n)),
        );
      await server.send(...range(5000).map((n) => ({ host, key: `k${n}`, value: n })));
      await until('the last item', async () => (await server.problems(ids.hostid)).includes('k4999'));
    },
  ),
  {
    name: 'an endless script on each of 200 hosts',
    isCostly: true,
    prepare: async (server) => {
      const hostids = [];
      for (const n of range(200))
        hostids.push((await server.host(`looping ${n}`, { k: textItem(script(`for (;;) ${n};`)) })).hostid);
      return hostids;
    },
    run: async (server, hostids) => {
      await server.send(...range(200).map((n) => ({ host: `looping ${n}`, key: 'k', value: 1 })));
      await until('the first error', async () => (await server.latest(hostids)).k?.error);
      assert.ok((await server.metrics())['tocsin_process_busy_seconds_total{type="slow preprocessing"}'] > 0);
      await server.api('host.delete', hostids);
    },
  },
  withTrigger(
    'a trigger with a slow regular expression on 1,000 values',
    (item) => `find(${item},,"regexp","${SLOW_PATTERN.replaceAll('\\', '\\\\')}")=1`,
    () => Array(1000).fill(SLOW_TEXT),
    ({ error }) => error.includes('too many steps'),
  ),
  withTrigger(
    'a trigger that counts distinct values among 30,000',
    (item) => `countunique(${item},1h)>=2000`,
    () => range(30_000).map((n) => `value ${n}`),
    ({ value }) => value === '1',
  ),
  costly(
    onHost('a trigger whose period holds 180 MB', { k: textItem() }, async (server, { host, ids, send }) => {
      for (const batch of range(30))
        await send(
          'k',
          range(100).map((n) => `${batch} ${n} `.padEnd(60_000, 'x')),
        );
      await until(
        'all values',
        async () => (await server.api('history.get', { itemids: ids.k, history: 4, countOutput: true })) === '3000',
      );
      const triggerid = await server.create('trigger', { description: 'all', expression: `count(/${host}/k,1d)>0` });
      await server.create('trigger', { description: 'last', expression: `last(/${host}/k)="end"` });
      await send('k', ['end']);
      await until('the other trigger', async () => (await server.problems(ids.hostid)).includes('last'));
      const [{ error }] = await server.api('trigger.get', { triggerids: triggerid });
      assert.match(error, /too many values in the period/);
    }),
  ),
  costly(
    onHost('a trigger whose period holds a million numbers', { k: {} }, async (server, { host, ids }) => {
      const start = now() - 1e6;
      for (const batch of range(20))
        await server.send(
          ...range(50_000).map((n) => ({ host, key: 'k', value: 1, clock: start + 50_000 * batch + n })),
        );
      await until(
        'all values',
        async () => (await server.api('history.get', { itemids: ids.k, countOutput: true })) === '1000000',
      );
      await server.create('trigger', { description: 'all', expression: `sum(/${host}/k,30d)=1000001` });
      await server.send({ host, key: 'k', value: 1 });
      await until('the trigger', async () => (await server.problems(ids.hostid)).includes('all'));
    }),
  ),
  onHost('a formula over another host with a slow pattern', { k: textItem() }, async (server, { host, send }) => {
    await send(
      'k',
      range(500).map((n) => `${'a'.repeat(15)}!${n}`),
    );
    const params = `count(/${host}/k,1h,"regexp","${SLOW_PATTERN.replaceAll('\\', '\\\\')}")`;
    const { hostid } = await server.host(`${host} reader`, { k: { type: 15, delay: '1s', params } });
    await sleep(3000);
    await until('the formula', async () => (await server.latest(hostid)).k === '0');
    await server.api('host.delete', [hostid]);
  }),
  withTrigger(
    'a trigger with a runaway XPath on 20 values',
    (item) => `xmlxpath(last(${item}),"count(//*[count(//*[count(//*) > 1]) > 1])")>0`,
    () => range(20).map((n) => `<a n="${n}">${'<b/>'.repeat(5000)}</a>`),
    ({ error }) => error.includes('XPath took longer'),
  ),
];
