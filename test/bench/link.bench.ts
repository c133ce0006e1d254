import { until } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { createHostsInBulk, createTemplate } from './load.ts';
import { measureSeconds } from './measure.ts';

// Each measurement ends when a value for the last host, processed with the changed configuration, is in history.
const server = await Tocsin.started('standalone');
const { templateid, itemids } = await createTemplate(server, 'Base');
const hosts = await createHostsInBulk(server, 10_000);
const { host, hostid } = hosts.at(-1);

async function measure(label, change, expected) {
  const call = await measureSeconds(change);
  const rest = await measureSeconds(async () => {
    await server.send({ host, key: 'v0', value: '1' });
    await until('the value', async () => (await server.latest(hostid)).v0 === expected);
  });
  console.log(`${label}: the call took ${call.toFixed(2)} s, and a value was in history ${rest.toFixed(2)} s later`);
}

const link = { templates: [{ templateid }], hosts: hosts.map((target) => ({ hostid: target.hostid })) };
await measure('100 items and 30 triggers linked to 10,000 hosts', () => server.api('host.massadd', link), '1');
await new Promise((resolve) => setTimeout(resolve, 10_000));
const edit = { itemid: itemids[0], preprocessing: [{ type: 1, params: '2' }] };
await measure('One of the items edited', () => server.api('item.update', edit), '2');
