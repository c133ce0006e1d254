import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { Webhooks } from './webhook.ts';

const threads = () => process.report.getReport().workers.length;

/** The server echoes a request's body, unless its path is `/silent`. */
async function setUp() {
  const requests = [];
  const server = createServer((request, response) => {
    void text(request).then((body) => {
      requests.push(body);
      response.setHeader('set-cookie', 'seen=yes');
      if (request.url !== '/silent') response.end(`${body}${request.headers.cookie ?? ''}`);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const webhooks = new Webhooks();
  onTestFinished(async () => {
    await webhooks.stop();
    server.close().closeAllConnections();
  });
  const url = `http://127.0.0.1:${server.address().port}`;
  const run = (source, owner = 1, timeoutMs = 60_000) =>
    webhooks.run(owner, `var url = JSON.parse(value).url; ${source}`, [{ name: 'url', value: url }], timeoutMs);
  return { webhooks, requests, run };
}

test('a thread is kept only while a webhook is in use', async () => {
  const { webhooks } = await setUp();
  const others = threads();
  const untilThereAre = (count) => expect.poll(threads, { timeout: 45_000, interval: 200 }).toBe(others + count);
  webhooks.keepReady(true);
  await untilThereAre(1);
  webhooks.keepReady(false);
  await untilThereAre(0);
});

test('a script that waits several times sends each request once, and keeps its times and random numbers', async () => {
  const { requests, run } = await setUp();
  const source = `
    passes = (typeof passes === 'undefined' ? 0 : passes) + 1;
    var id = [Math.random(), Date.now(), new Date().getTime(), passes].join(' '), request = new HttpRequest();
    console.log('first');
    try { request.post(url, id); } catch (error) { request.post(url, 'caught'); }
    var before = Date.now();
    Zabbix.sleep(30);
    for (var end = Date.now() + 5; Date.now() < end; );
    var echo = request.post(url, id);
    console.log('second');
    return JSON.stringify([id, echo, Date.now() - before >= 30, new Date(5) instanceof Date, typeof Date()]);`;
  const { response, log } = await run(source);
  const [id] = requests;
  expect(id).toMatch(/^0\.\d+ \d{13} \d{13} 1$/);
  expect(requests).toEqual([id, id]);
  expect(JSON.parse(response)).toEqual([id, `${id}seen=yes`, true, true, 'string']);
  expect(log).toEqual(['first', 'second']);
  await run(source);
  expect(requests[2].split(' ')[0]).not.toBe(id.split(' ')[0]);
});

test('a thousand messages wait for silent servers without a thread each, and another still goes out', async () => {
  const { requests, run } = await setUp();
  const others = threads();
  for (let index = 0; index < 1000; index++) run('new HttpRequest().get(url + "/silent")', index % 50).catch(() => {});
  await expect.poll(() => requests.length, { timeout: 45_000 }).toBe(1000);
  expect(threads() - others).toBeLessThanOrEqual(3);
  expect(await run('return new HttpRequest().post(url, "sent")', 50)).toMatchObject({ response: 'sent' });
});

test('a script that computes for long finishes, while one that never ends or takes all memory fails alone', async () => {
  const { requests, run } = await setUp();
  const failureOf = (source, timeoutMs) => run(source, 2, timeoutMs).catch(({ message }) => message);
  const slow = 'new HttpRequest().post(url, "once"); for (var end = Date.now() + 300; Date.now() < end; ); return 1';
  expect(
    await Promise.all([
      failureOf('for (;;) try { new HttpRequest().get(url + "/silent") } catch (error) {}', 500),
      failureOf('for (;;);', 500),
      failureOf('/^(a+)+$/.test(new Array(60).join("a") + "!")', 500),
      failureOf('var a = []; for (;;) a.push(new ArrayBuffer(1e7))'),
      failureOf('Zabbix.sleep(1e6)'),
      run(slow),
    ]),
  ).toMatchObject([
    ...Array(3).fill('the script took longer than 0.5 s'),
    'the script needs more than 256 MB of memory',
    expect.stringContaining('may not sleep that long'),
    { response: '1' },
  ]);
  expect(requests.filter(Boolean)).toEqual(['once']);
});
