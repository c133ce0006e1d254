import { join } from 'node:path';
import { type ServerOptions, startServer } from '@tocsin/server';
import { EmbeddedDatabase } from '@tocsin/storage';
import type { Service } from '@tocsin/telemetry';
import { serverBanner } from '../banner.ts';
import { claimDataFolder } from '../data-folder.ts';
import { type EmbeddedNatsOptions, startEmbeddedNats } from '../embedded-nats/embedded-nats.ts';

type Options = Omit<ServerOptions, 'replicas'> & EmbeddedNatsOptions;

export async function standalone(service: Service, given: Options): Promise<string> {
  const options = { ...given, data: claimDataFolder(given.data), replicas: 1 };
  let sitesUrl: string | undefined;
  const running = await startServer(service, options, async () => {
    const { nats, sites } = await startEmbeddedNats(service, options);
    sitesUrl = options.sites && sites.url;
    const database = await EmbeddedDatabase.open(join(options.data, 'clickhouse'));
    service.onDrain('ClickHouse', () => database.close());
    return { nats, sites, database };
  });
  return serverBanner(running, options, sitesUrl);
}
