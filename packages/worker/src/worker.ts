import { type Address, persist, serveHttp, type Service } from '@tocsin/telemetry';
import type { EngineOptions } from '@tocsin/engine';
import { type Backends, ClusterNode } from './cluster-node.ts';

export interface WorkerOptions extends EngineOptions {
  readonly http: Address;
}

/** Returns the address of its metrics and probes. */
export async function startWorker(service: Service, options: WorkerOptions, backends: Backends): Promise<Address> {
  const http = await serveHttp(service, options);
  const node = await ClusterNode.connect(service, backends, options);
  await persist(service.telemetry, 'joining the installation', service.signal, async () => {
    await node.config.journal.catchUp();
    if (node.config.partitions === 0) throw new Error('no server has set it up yet');
  });
  await node.join();
  return http;
}
