import { join } from 'node:path';
import { VERSION } from '@tocsin/model';
import { type RunningServer, type ServerOptions, startServer } from '@tocsin/server';
import { EmbeddedDatabase } from '@tocsin/storage';
import { formatAddress, type Service } from '@tocsin/telemetry';
import { claimDataFolder } from './data-folder.ts';
import { type EmbeddedNatsOptions, startEmbeddedNats } from './embedded-nats/embedded-nats.ts';

export type StandaloneOptions = Omit<ServerOptions, 'replicas'> & EmbeddedNatsOptions;

export async function startStandalone(service: Service, given: StandaloneOptions): Promise<string> {
  const options = { ...given, data: claimDataFolder(given.data), replicas: 1 };
  const running = await startServer(service, options, async () => {
    const nats = await startEmbeddedNats(service, options);
    const database = await EmbeddedDatabase.open(join(options.data, 'clickhouse'));
    service.onDrain('ClickHouse', () => database.close());
    return { nats, database };
  });
  return serverBanner(running, options);
}

export function serverBanner({ http, trapper, generatedPassword }: RunningServer, options: ServerOptions): string {
  const password = generatedPassword
    ? `the password ${generatedPassword} (shown only this once)`
    : 'the password that was set at the first start (--reset-admin-password sets a new one)';
  return [
    `Tocsin ${VERSION} is ready.`,
    `  API      http://${formatAddress(http)}/api_jsonrpc.php`,
    `  Metrics  http://${formatAddress(http)}/metrics`,
    `  Trapper  ${formatAddress(trapper)}`,
    `  Data     ${options.data}`,
    `  Sign in as Admin, with ${password}`,
    '',
  ].join('\n');
}
