import { setTimeout as sleep } from 'node:timers/promises';
import { messageOperation, webhook } from '../support/action-fixtures.ts';
import { startWebService } from '../support/mock-services.ts';
import { Tocsin } from '../support/tocsin.ts';
import { createHostsInBulk, createTemplate, range, sendSteadily } from './load.ts';
import { residentMegabytes } from './measure.ts';

// 10,000 values a second, and every second a problem or its end with a webhook, an edit and some reads.
const minutes = Number(process.argv[2] ?? 30);
const server = await Tocsin.started('standalone');
const pager = await startWebService();
const { templateid } = await createTemplate(server, 'Base');
const hosts = await createHostsInBulk(server, 500, () => ({ templates: [{ templateid }] }));
const mediatypeid = await server.create('mediatype', webhook('Pager', pager.url));
await server.api('user.update', { userid: 1, medias: [{ mediatypeid, sendto: 'x' }] });
await server.create('action', { name: 'Page', eventsource: 0, operations: [messageOperation(1, '{EVENT.NAME}')] });
await server.host('flapping', { k: { preprocessing: [{ type: 21, params: 'return value % 2' }] } });
await server.create('trigger', { description: 'Odd', expression: 'last(/flapping/k)=1' });

const stop = sendSteadily(server, hosts, () => 10_000);
for (const minute of range(minutes)) {
  const sizes = [];
  for (const second of range(60)) {
    const { hostid } = hosts[(minute * 60 + second) % hosts.length];
    await Promise.all([
      server.send({ host: 'flapping', key: 'k', value: second }),
      server.api('host.update', { hostid, description: `${minute}:${second}` }),
      server.latest(hostid),
      sleep(1000),
    ]);
    sizes.push(residentMegabytes(server.child.pid));
  }
  const heap = Math.round((await server.metrics()).tocsin_heap_bytes / 2 ** 20);
  console.log(
    `Minute ${minute + 1}: ${Math.min(...sizes)} to ${Math.max(...sizes)} MB with ClickHouse, main heap ${heap} MB`,
  );
}
console.log(`${await stop()} values, ${pager.requests.length} messages`);
