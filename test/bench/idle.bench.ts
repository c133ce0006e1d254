import { setTimeout as sleep } from 'node:timers/promises';
import { Tocsin } from '../support/tocsin.ts';
import { cpuSeconds, residentMegabytes, secondsOf } from './measure.ts';

const server = await Tocsin.create('standalone');
console.log(`Ready on an empty folder after ${(await secondsOf(() => server.ready())).toFixed(1)} s`);
await sleep(30_000);
const before = cpuSeconds(server.child.pid);
await sleep(60_000);
const share = (100 * (cpuSeconds(server.child.pid) - before)) / 60;
console.log(
  `Watching only itself: ${share.toFixed(1)}% of a core with NATS, and ${residentMegabytes(server.child.pid)} MB`,
);
await server.stop();
console.log(`Ready again after ${(await secondsOf(() => server.ready())).toFixed(1)} s`);
