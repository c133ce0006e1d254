import type { Bus, Membership } from '@tocsin/bus';
import { retry, type Service } from '@tocsin/service';
import type { BufferWriter } from '../buffer/buffer-writer.ts';
import { OtherServers } from './other-servers.ts';
import { SharedLogPositions } from './shared-log-positions.ts';

/** What a server's collector needs to work with those of the other servers. */
export interface ClusterDeps {
  readonly bus: Bus;
  readonly membership: Membership;
  /** How many copies NATS keeps. */
  readonly replicas: number;
}

/** Shares what the writer stores beside the values: log positions and `ns` counters. The caller starts the result. */
export async function joinCluster(
  service: Service,
  { bus, membership, replicas }: ClusterDeps,
  writer: BufferWriter,
): Promise<OtherServers> {
  const otherServers = new OtherServers(bus, membership);
  const positions = new SharedLogPositions(bus, writer.positions, otherServers);
  await retry(service.telemetry, 'reading log positions', service.signal, () => positions.load(replicas));
  service.onDrain('the log positions', positions.start());

  otherServers.onChange((index, count) => writer.timestamps.shareWithServers(index, count));
  otherServers.on('counters', (counters) => writer.timestamps.restore(counters));
  writer.onWritten = (entry) => {
    otherServers.tell('counters', entry.counters);
    positions.share(entry.positions);
  };
  return otherServers;
}
