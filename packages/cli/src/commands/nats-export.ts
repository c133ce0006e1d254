import { Bus } from '@tocsin/bus';
import { exportStreams, importStreams } from '@tocsin/installation';
import { StartupError } from '@tocsin/runtime';
import { Service } from '@tocsin/service';
import { createLogger } from '@tocsin/telemetry';
import { natsOf, type NatsOptions } from './cluster.ts';

const CONNECT_TIMEOUT_MS = 30_000;

export const natsExport = (folder: string, options: NatsOptions): Promise<string> =>
  withBus(options, (bus) => exportStreams(bus, folder));

export const natsImport = (folder: string, options: NatsOptions): Promise<string> =>
  withBus(options, (bus) => importStreams(bus, folder));

async function withBus(options: NatsOptions, work: (bus: Bus) => Promise<string>): Promise<string> {
  const { telemetry } = new Service('server', createLogger({ logLevel: 'warn', logFormat: 'text' }));
  const timeout = AbortSignal.timeout(CONNECT_TIMEOUT_MS);
  const bus = await Bus.connect(natsOf(options), telemetry, timeout).catch((error: unknown) => {
    throw timeout.aborted ? new StartupError('cannot reach NATS. Check --nats, --nats-password and --nats-ca.') : error;
  });
  try {
    return await work(bus);
  } finally {
    await bus.close();
  }
}
