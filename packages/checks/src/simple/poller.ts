import { parseItemKey, quote } from '@tocsin/model';
import { sum } from '@tocsin/utils';
import { addressOr, type PollResult, portOf, type Target } from '../poller.ts';
import { type Pinger, USUAL_PING } from './ping.ts';
import { isTcpServiceUp, isUdpServiceUp } from './services.ts';

function pingSetting(given: string | undefined, name: string, usual: number, least: number, most: number): number {
  const number = given ? Number(given) : usual;
  if (Number.isInteger(number) && number >= least && number <= most) return number;
  throw new Error(`the ${name} must be from ${least} to ${most}`);
}

export async function simpleCheck(target: Target, pinger: Pinger): Promise<PollResult> {
  const { name, parameters } = parseItemKey(target.check.expandedKey);
  const [, transport, isTimed] = /^net\.(tcp|udp)\.service(\.perf)?$/.exec(name) ?? [];
  if (transport) {
    const [[service = '', address, port], start] = [parameters, performance.now()];
    const isUp = await (transport === 'tcp' ? isTcpServiceUp : isUdpServiceUp)(
      service,
      addressOr(address, target),
      port ? portOf(port) : undefined,
      target.check.timeoutSeconds * 1000,
    );
    return { value: !isUp ? '0' : isTimed ? ((performance.now() - start) / 1000).toFixed(6) : '1' };
  }
  if (!/^icmpping(loss|sec)?$/.test(name)) return { error: `Tocsin does not collect the simple check ${quote(name)}.` };

  const [address, packets, interval, size, timeout, mode] = parameters;
  const count = pingSetting(packets, 'number of packets', USUAL_PING.count, 1, 100);
  const times = await pinger.ping(addressOr(address, target), {
    count,
    intervalMs: pingSetting(interval, 'interval', USUAL_PING.intervalMs, 20, 10_000),
    bytes: pingSetting(size, 'size', USUAL_PING.bytes, 24, 65_507),
    timeoutMs: pingSetting(timeout, 'timeout', USUAL_PING.timeoutMs, 50, 60_000),
  });
  if (name === 'icmpping') return { value: String(Number(times.length > 0)) };
  if (name === 'icmppingloss')
    return { value: String((100 * (count - times.length)) / count), extra: { isNumber: true } };
  const ms = new Map([
    ['min', Math.min(...times)],
    ['max', Math.max(...times)],
    ['avg', sum(times, (each) => each) / times.length],
  ]).get(mode || 'avg');
  // 0 means that nothing came back, so a reply is never that quick.
  return ms === undefined
    ? { error: 'The mode must be min, max or avg.' }
    : { value: times.length === 0 ? '0' : Math.max(1e-6, ms / 1000).toFixed(6) };
}
