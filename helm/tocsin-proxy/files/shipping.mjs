// A proxy is ready even while it is cut off, so this waits for JetStream to acknowledge another of its values.
import { setTimeout as sleep } from 'node:timers/promises';

async function shipped() {
  const metrics = await (await fetch(process.env.METRICS)).text();
  return Number(/^tocsin_values_shipped_total (\S+)$/m.exec(metrics)?.[1] ?? 0);
}

const before = await shipped();
for (const deadline = Date.now() + 120_000; (await shipped()) <= before; await sleep(250)) {
  if (Date.now() > deadline) throw new Error('the proxy shipped nothing in two minutes: its log says why');
}
console.log('The proxy ships values');
