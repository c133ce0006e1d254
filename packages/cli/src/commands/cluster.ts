import { type BusOptions, CLUSTER_USER } from '@tocsin/bus';
import type { Backends } from '@tocsin/cluster';
import { claimDataFolder, parseNatsUrls, parseUrl, StartupError } from '@tocsin/runtime';
import { type ServerOptions, startServer } from '@tocsin/server';
import type { Service } from '@tocsin/service';
import { RemoteDatabase } from '@tocsin/storage';
import { startWorker, type WorkerOptions } from '@tocsin/worker';
import { banner, serverBanner } from '../banner.ts';

export interface NatsOptions {
  readonly nats: string;
  readonly natsPassword?: string;
  readonly natsCa?: string;
}

export interface BackendOptions extends NatsOptions {
  readonly clickhouse: string;
  readonly clickhousePassword?: string;
  readonly clickhouseCluster?: string;
}

export async function server(
  service: Service,
  flags: ServerOptions & BackendOptions & { sitesUrl?: string },
): Promise<string> {
  const { sitesUrl, natsCa } = flags;
  if (sitesUrl !== undefined) parseNatsUrls('--sites-url', sitesUrl);
  const backends = { ...backendsOf(flags), sites: { url: sitesUrl, ca: natsCa } };
  const options = { ...flags, data: claimDataFolder(flags.data) };
  return serverBanner(await startServer(service, options, async () => backends), options, sitesUrl);
}

export async function worker(service: Service, options: WorkerOptions & BackendOptions): Promise<string> {
  return banner('Tocsin worker', await startWorker(service, options, backendsOf(options)));
}

export function natsOf(options: NatsOptions): BusOptions {
  const [first] = parseNatsUrls('--nats', options.nats);
  const password = options.natsPassword || decodeURIComponent(first!.password) || undefined;
  return { url: options.nats, user: password && CLUSTER_USER, password, ca: options.natsCa };
}

export function backendsOf(options: BackendOptions): Backends {
  const nats = natsOf(options);
  const { href, pathname } = parseUrl('--clickhouse', options.clickhouse, ['http', 'https']);
  if (!/^\/([A-Za-z_]\w*)?$/.test(pathname))
    throw new StartupError('the database in --clickhouse must be a name of letters, digits and "_".');
  return {
    nats,
    database: new RemoteDatabase({
      url: href,
      password: options.clickhousePassword,
      cluster: options.clickhouseCluster,
    }),
  };
}
