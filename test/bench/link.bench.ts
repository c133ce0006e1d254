import { until } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { createMany, createTemplate } from './load.ts';
import { secondsOf } from './measure.ts';

// Each time runs until a value for the last host has been through the changed configuration, into history.
const server = await Tocsin.started('standalone');
const { templateid, itemids } = await createTemplate(server, 'Base');
const hosts = await createMany(server, 10_000);
const { host, hostid } = hosts.at(-1);

async function measure(what, change, expected) {
  const call = await secondsOf(change);
  const rest = await secondsOf(async () => {
    await server.send({ host, key: 'v0', value: '1' });
    await until('the value', async () => (await server.latest(hostid)).v0 === expected);
  });
  console.log(`${what}: the call took ${call.toFixed(2)} s, and a value was in history ${rest.toFixed(2)} s later`);
}

const link = { templates: [{ templateid }], hosts: hosts.map((each) => ({ hostid: each.hostid })) };
await measure('100 items and 30 triggers linked to 10,000 hosts', () => server.api('host.massadd', link), '1');
await new Promise((resolve) => setTimeout(resolve, 10_000));
const edit = { itemid: itemids[0], preprocessing: [{ type: 1, params: '2' }] };
await measure('One of the items edited', () => server.api('item.update', edit), '2');
