import { setTimeout as sleep } from 'node:timers/promises';
import { hostFilter, messageOperation, webhook } from '../support/action-fixtures.ts';
import { startWebService } from '../support/mock-services.ts';
import { until } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { createHostsInBulk, createTemplate, range, sendSteadily } from './load.ts';
import { measureSeconds, percentile } from './measure.ts';

const server = await Tocsin.started('standalone');
const pager = await startWebService();
const { templateid } = await createTemplate(server, 'Base', { triggers: 100 });
const hosts = await createHostsInBulk(server, 500, () => ({ templates: [{ templateid }] }));
const mediatypeid = await server.create('mediatype', webhook('Pager', pager.url));
await server.api('user.update', { userid: 1, medias: [{ mediatypeid, sendto: 'x' }] });

const { hostid } = await server.host('probe', { k: {} });
await server.create('trigger', { description: '{ITEM.VALUE}', expression: 'last(/probe/k)>=0', type: 1 });
await server.create('action', {
  name: 'Page',
  eventsource: 0,
  filter: hostFilter(hostid),
  operations: [messageOperation(1, '{EVENT.NAME}')],
});

const stop = sendSteadily(server, hosts, () => 20_000);
await sleep(10_000);
const sentAt = [];
for (const value of range(300)) {
  sentAt.push(performance.now());
  await Promise.all([server.send({ host: 'probe', key: 'k', value }), sleep(97)]);
}
await until('all messages', () => pager.requests.length === sentAt.length);
await stop();
const delays = pager.requests.map(({ body, at }) => Math.round(at - sentAt[JSON.parse(body).subject]));
console.log(
  `Value to webhook beside 20,000 values a second: median ${percentile(delays, 0.5)} ms, 99th percentile ${percentile(delays, 0.99)} ms`,
);

// Every problem is tested against all actions. One host in five matches one, whose first step is an hour away.
await server.api(
  'action.create',
  range(100).map((n) => ({
    name: `Team ${n}`,
    eventsource: 0,
    filter: {
      evaltype: 0,
      conditions: [{ conditiontype: 3, operator: 2, value: 'high' }, ...hostFilter(hosts[n].hostid).conditions],
    },
    operations: [messageOperation(1, 'late', { esc_step_from: 2 })],
  })),
);
async function storm(value, open) {
  for (const { host } of hosts) await server.send(...range(100).map((n) => ({ host, key: `v${n}`, value })));
  await until(`${open} problems`, async () => (await server.metrics()).tocsin_problems === open + sentAt.length, 300);
}
const opening = await measureSeconds(() => storm('1000', 50_000));
const closing = await measureSeconds(() => storm('-1000', 0));
console.log(
  `50,000 problems against 100 actions: opened in ${opening.toFixed(1)} s, resolved in ${closing.toFixed(1)} s`,
);
