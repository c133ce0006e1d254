import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { BusyMeter } from './busy.ts';
import { meterThreads } from './thread-time.ts';

const cpuSeconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;

test('the time of the main thread, and the CPU time of any other thread, show in the busy rates', async () => {
  const meters = [];
  const busySeconds = (wanted) =>
    meters.reduce((total, [type, meter]) => total + (type === wanted ? meter.seconds : 0), 0);
  const meter = (type) => meters[meters.push([type, new BusyMeter()]) - 1][1];
  const update = meterThreads({ meter, busySeconds }, 'trapper');
  const measure = async (work) => {
    const read = () => ({ main: busySeconds('trapper'), other: busySeconds('other threads'), cpu: cpuSeconds() });
    update();
    const before = read();
    await work();
    update();
    return Object.fromEntries(Object.entries(read()).map(([name, seconds]) => [name, seconds - before[name]]));
  };

  const blocked = await measure(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200));
  expect(blocked.main).toBeGreaterThan(0.19);

  const spin = 'const { user } = process.cpuUsage(); while (process.cpuUsage().user < user + 2e6);';
  const { main, other, cpu } = await measure(() => once(new Worker(spin, { eval: true }), 'exit'));
  expect(cpu).toBeGreaterThan(2);
  // Up to a second may be set against time in which the main thread was busy without using CPU.
  expect(main + other).toBeGreaterThanOrEqual(cpu - 1.01);
  expect(other).toBeLessThanOrEqual(cpu + 0.01);
});
