import { readFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { startWebService } from './support/mock-services.ts';
import { cleanUp } from './support/programs.ts';
import { Tocsin } from './support/tocsin.ts';

afterAll(cleanUp);

test(
  "the probe's delay grows while no alert could come, and the dead man's switch is then left alone",
  { timeout: 200_000 },
  async () => {
    const deadMansSwitch = await startWebService();
    const env = { TOCSIN_DEAD_MANS_SWITCH: `${deadMansSwitch.url}/secret-path` };
    const tocsin = await Tocsin.started('standalone', ['--partitions', '2'], env);
    const delays = async () => {
      const metrics = await tocsin.metrics();
      return [0, 1].map((partition) => metrics[`tocsin_probe_delay_seconds{partition="${partition}"}`]);
    };
    const calls = () => deadMansSwitch.requests.length;
    await expect.poll(calls).toBeGreaterThan(0);
    expect(deadMansSwitch.requests[0]).toMatchObject({ method: 'GET', url: '/secret-path' });
    const [member] = (await tocsin.api('cluster.get')).members;
    expect(Object.keys(member.figures.probe_delay_seconds)).toEqual(['0', '1']);

    const { pid } = tocsin.child;
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ');
    const nats = Number(
      children.find((child) => readFileSync(`/proc/${child}/cmdline`, 'utf8').includes('nats-server')),
    );
    process.kill(nats, 'SIGSTOP');
    try {
      const shortestDelay = async () => Math.min(...(await delays()));
      await expect.poll(shortestDelay, { timeout: 60_000 }).toBeGreaterThan(32);
      const callsWhenLate = calls();
      await expect.poll(shortestDelay).toBeGreaterThan(48);
      expect(calls()).toBe(callsWhenLate);
    } finally {
      process.kill(nats, 'SIGCONT');
    }
    const callsBefore = calls();
    await expect.poll(calls, { timeout: 60_000 }).toBeGreaterThan(callsBefore);
    expect(tocsin.stderr).not.toContain('secret-path');
  },
);
