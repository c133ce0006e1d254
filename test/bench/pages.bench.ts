import { openPage } from '../support/browser.ts';
import { until } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { createHostsInBulk, createTemplate, range } from './load.ts';
import { measureSeconds, percentile } from './measure.ts';

// 10,000 hosts with 20 items each, and 5,000 open problems. Measures from navigation until the rows are rendered.
const server = await Tocsin.started('standalone');
const { templateid } = await createTemplate(server, 'Base', { items: 20, triggers: 6 });
const hosts = await createHostsInBulk(server, 10_000, () => ({ templates: [{ templateid }] }));
await server.send(...range(5000).map((n) => ({ host: hosts[2 * n].host, key: `v${n % 6}`, value: 1000 })));
await until('the problems', async () => (await server.metrics()).tocsin_problems >= 5000);

const page = await openPage(server);
for (const path of [
  '/problems',
  '/problems?severity=4,5&q=high',
  '/hosts',
  '/hosts?q=99&troubled=1',
  `/hosts/${hosts[0].hostid}`,
  '/config/hosts',
  '/config/templates',
  '/audit',
  '/health',
]) {
  const times = [];
  for (const _ of range(5)) {
    await page.goto('about:blank');
    times.push(
      await measureSeconds(() =>
        page.goto(path).then(() => page.waitForFunction(() => document.querySelector('tbody tr'))),
      ),
    );
  }
  console.log(`${path}: median ${percentile(times, 0.5).toFixed(2)} s, slowest ${percentile(times, 1).toFixed(2)} s`);
}
