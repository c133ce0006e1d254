import { parseItemKey, quote } from '@tocsin/model';
import { sum } from '@tocsin/utils';
import { parsePort, type PollResult, type PollTarget, targetAddress } from '../poller.ts';
import { DEFAULT_PING, type Pinger } from './ping.ts';
import { isTcpServiceUp, isUdpServiceUp } from './services.ts';

function parsePingSetting(
  parameter: string | undefined,
  name: string,
  fallback: number,
  min: number,
  max: number,
): number {
  const number = parameter ? Number(parameter) : fallback;
  if (Number.isInteger(number) && number >= min && number <= max) return number;
  throw new Error(`the ${name} must be an integer from ${min} to ${max}`);
}

/** Polls a simple check: `net.tcp.service`, `net.udp.service`, their `.perf` forms, and the `icmpping` keys. */
export async function simpleCheck(target: PollTarget, pinger: Pinger): Promise<PollResult> {
  const { name, parameters } = parseItemKey(target.check.expandedKey);
  const [, transport, isTimed] = /^net\.(tcp|udp)\.service(\.perf)?$/.exec(name) ?? [];
  if (transport) {
    const [service = '', address, port] = parameters;
    const start = performance.now();
    const isUp = await (transport === 'tcp' ? isTcpServiceUp : isUdpServiceUp)(
      service,
      targetAddress(address, target),
      port ? parsePort(port) : undefined,
      target.check.timeoutSeconds * 1000,
    );
    if (!isUp) return { value: '0' };
    return { value: isTimed ? ((performance.now() - start) / 1000).toFixed(6) : '1' };
  }
  if (!/^icmpping(loss|sec)?$/.test(name)) return { error: `Tocsin does not collect the simple check ${quote(name)}.` };

  const [address, packets, interval, size, timeout, mode] = parameters;
  const count = parsePingSetting(packets, 'number of packets', DEFAULT_PING.count, 1, 100);
  const times = await pinger.ping(targetAddress(address, target), {
    count,
    intervalMs: parsePingSetting(interval, 'interval', DEFAULT_PING.intervalMs, 20, 10_000),
    bytes: parsePingSetting(size, 'size', DEFAULT_PING.bytes, 24, 65_507),
    timeoutMs: parsePingSetting(timeout, 'timeout', DEFAULT_PING.timeoutMs, 50, 60_000),
  });
  if (name === 'icmpping') return { value: String(Number(times.length > 0)) };
  if (name === 'icmppingloss')
    return { value: String((100 * (count - times.length)) / count), extra: { isNumber: true } };
  const ms = new Map([
    ['min', Math.min(...times)],
    ['max', Math.max(...times)],
    ['avg', sum(times, (time) => time) / times.length],
  ]).get(mode || 'avg');
  if (ms === undefined) return { error: 'The mode must be min, max or avg.' };
  // The value 0 means that no reply came, so a real time is at least one microsecond.
  return { value: times.length === 0 ? '0' : Math.max(1e-6, ms / 1000).toFixed(6) };
}
