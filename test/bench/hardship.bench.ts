import { readFileSync } from 'node:fs';
import { addHealthyHost } from '../hardship/healthy-host.ts';
import { SCENARIOS } from '../hardship/scenarios.ts';
import { cleanUp } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { measureSeconds } from './measure.ts';

// `npm run bench -- hardship PATTERN` runs only the scenarios whose kind or name matches.
const pattern = new RegExp(process.argv[2] ?? '');
const peakMegabytes = (pid) => Math.round(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024);

console.log('latest alert  slowest /healthz  peak memory     took  input');
for (const [kind, scenarios] of Object.entries(SCENARIOS)) {
  for (const scenario of scenarios.filter(({ name }) => pattern.test(`${kind}: ${name}`))) {
    const server = await Tocsin.started('standalone');
    const healthy = await addHealthyHost(server);
    const prepared = await scenario.prepare?.(server);
    let seconds;
    const { alertMs, healthzMs, missingAlerts, errors } = await healthy.during(async () => {
      seconds = await measureSeconds(() => scenario.run(server, prepared));
    });
    const columns = [
      `${Math.round(alertMs)} ms`.padStart(12),
      `${Math.round(healthzMs)} ms`.padStart(16),
      `${peakMegabytes(server.child.pid)} MB`.padStart(11),
      `${seconds.toFixed(1)} s`.padStart(7),
      `${kind}: ${scenario.name}`,
    ];
    console.log(columns.join('  '));
    if (missingAlerts > 0 || errors.length > 0) console.log(`  ${missingAlerts} alerts never came.`, ...errors);
    await cleanUp();
  }
}
