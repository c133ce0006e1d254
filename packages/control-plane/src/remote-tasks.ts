import { type Bus, ProxyChannel } from '@tocsin/bus';
import type { ReplicatedConfig } from '@tocsin/config';
import type { RemoteTask } from '@tocsin/model';

const DEFAULT_TIMEOUT_MS = 35_000;
/** Added to a command's own timeout, for the round trip to the proxy. */
const ROUND_TRIP_MS = 5000;

/** Runs a task on a proxy, and resolves with its output. */
export function runOnProxy(bus: Bus, config: ReplicatedConfig, proxyid: number, task: RemoteTask): Promise<string> {
  const timeoutMs = task.kind === 'command' ? task.timeoutMs + ROUND_TRIP_MS : DEFAULT_TIMEOUT_MS;
  return new ProxyChannel(bus).runTask(config.tables.proxy.get(proxyid).name, task, timeoutMs);
}
