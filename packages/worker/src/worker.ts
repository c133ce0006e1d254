import { type Backends, ClusterNode } from '@tocsin/cluster';
import type { EngineOptions } from '@tocsin/engine';
import type { Address } from '@tocsin/runtime';
import { retry, serveHttp, type Service } from '@tocsin/service';

export interface WorkerOptions extends EngineOptions {
  readonly http: Address;
}

/** Starts a worker, which runs only an engine. Returns the address of its metrics and probes. */
export async function startWorker(service: Service, options: WorkerOptions, backends: Backends): Promise<Address> {
  const http = await serveHttp(service, options);
  const node = await ClusterNode.connect(service, backends, options);
  await retry(service.telemetry, 'joining the installation', service.signal, async () => {
    await node.config.journal.catchUp();
    if (node.config.partitions === 0) throw new Error('no server has set up the installation yet');
  });
  await node.join();
  return http;
}
