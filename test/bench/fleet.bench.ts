// What a simulated fleet on an official template costs Zabbix, and then Tocsin.
//
//   npm run bench -- fleet [--mix active|passive|snmp] [--hosts N] [--seconds N] [--zabbix FOLDER | --template FILE]
//
// Zabbix is the installed one, or the one whose Debian packages are unpacked in FOLDER. It also supplies the template.
// With --template, a JSON export of that template, only Tocsin runs.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { run, temporaryFolder } from '../support/programs.ts';
import { PASSWORD, Tocsin } from '../support/tocsin.ts';
import { startZabbix } from '../support/zabbix.ts';
import { MIXES } from './fleet/mixes.mjs';

const text = { type: 'string' };
const { values } = parseArgs({
  options: { mix: { ...text, default: 'active' }, hosts: text, seconds: text, zabbix: text, template: text },
});
const { zabbix: root, template = join(temporaryFolder(), 'template.json'), ...fleetOptions } = values;

/** Zabbix's defaults, but with caches and a database that are sized for the fleet. */
const ZABBIX = {
  serverSettings: {
    CacheUpdateFrequency: 10,
    StartTrappers: 5,
    CacheSize: '1G',
    HistoryCacheSize: '512M',
    HistoryIndexCacheSize: '128M',
    TrendCacheSize: '256M',
    ValueCacheSize: '2G',
    FpingLocation: '/usr/bin/fping',
    ...(root && { AllowSoftwareUpdateCheck: 0 }),
  },
  postgresFlags: ['--shared_buffers=2GB', '--max_wal_size=8GB', '--synchronous_commit=off'],
};

async function runFleet(name, { url: api, trapper }, options) {
  const flags = Object.entries({ api, trapper, template, ...fleetOptions, ...options }).map(
    ([flag, value]) => `--${flag}=${value}`,
  );
  const { code, stdout, stderr } = await run(process.execPath, [`${import.meta.dirname}/fleet/fleet.mjs`, ...flags]);
  if (code !== 0) throw new Error(stdout + stderr);
  console.log(name, stdout.trim());
}

if (values.template === undefined) {
  const zabbix = await startZabbix({ root, ...ZABBIX });
  const [{ templateid }] = await zabbix.api('template.get', { filter: { host: MIXES[values.mix].template } });
  const options = { templates: [templateid] };
  writeFileSync(template, await zabbix.api('configuration.export', { format: 'json', options }));
  await runFleet('Zabbix', zabbix, { password: 'zabbix', pids: zabbix.pids.join() });
  await zabbix.stop();
}
const tocsin = await Tocsin.started('standalone');
await runFleet('Tocsin', tocsin, {
  password: PASSWORD,
  pids: tocsin.child.pid,
  metrics: `http://${tocsin.http}/metrics`,
});
