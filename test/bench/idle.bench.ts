import { setTimeout as sleep } from 'node:timers/promises';
import { Tocsin } from '../support/tocsin.ts';
import { cpuSeconds, measureSeconds, residentMegabytes } from './measure.ts';

const server = await Tocsin.create('standalone');
console.log(`Ready on an empty folder after ${(await measureSeconds(() => server.ready())).toFixed(1)} s`);
await sleep(30_000);
const before = cpuSeconds(server.child.pid);
await sleep(60_000);
const cpuPercent = (100 * (cpuSeconds(server.child.pid) - before)) / 60;
console.log(
  `Watching only itself: ${cpuPercent.toFixed(1)}% of a core with NATS, and ${residentMegabytes(server.child.pid)} MB`,
);
await server.stop();
console.log(`Ready again after ${(await measureSeconds(() => server.ready())).toFixed(1)} s`);
