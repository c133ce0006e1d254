import { join } from 'node:path';
import { type EmbeddedNatsOptions, startEmbeddedNats } from '@tocsin/embedded-nats';
import { claimDataFolder } from '@tocsin/runtime';
import { type ServerBackends, type ServerOptions, startServer } from '@tocsin/server';
import type { Service } from '@tocsin/service';
import { EmbeddedDatabase } from '@tocsin/storage';
import { serverBanner } from '../banner.ts';

type Options = Omit<ServerOptions, 'replicas'> & EmbeddedNatsOptions;

export async function standalone(service: Service, flags: Options): Promise<string> {
  const options = { ...flags, data: claimDataFolder(flags.data) };
  let sitesUrl: string | undefined;
  const running = await startServer(service, options, async () => {
    const backends = await embeddedBackends(service, options);
    sitesUrl = options.sites && backends.sites.url;
    return backends;
  });
  return serverBanner(running, options, sitesUrl);
}

export async function embeddedBackends(service: Service, options: EmbeddedNatsOptions): Promise<ServerBackends> {
  const { nats, sites } = await startEmbeddedNats(service, options);
  const database = await EmbeddedDatabase.open(join(options.data, 'clickhouse'));
  service.onDrain('ClickHouse', () => database.close());
  return { nats, sites, database };
}
