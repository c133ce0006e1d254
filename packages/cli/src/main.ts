import {
  backendFlags,
  collectorFlags,
  engineFlags,
  proxyFlags,
  serverFlags,
  serviceFlags,
  setupFlags,
  standaloneFlags,
} from './flags.ts';
import { createProgram } from './program.ts';
import { runService } from './run.ts';
import { addTools } from './tools.ts';

export async function main(argv: readonly string[]): Promise<void> {
  const { program, command } = createProgram();

  // Each command loads only its own code.
  command(
    'standalone',
    'Run a whole installation: a server, NATS and ClickHouse',
    [serviceFlags(), collectorFlags(), engineFlags(), setupFlags(), standaloneFlags()],
    ['', '--data /var/lib/tocsin --trapper 0.0.0.0:10051'],
  ).action((options) =>
    runService('server', options, async (service) =>
      (await import('./commands/standalone.ts')).standalone(service, options),
    ),
  );

  const backends = '--nats nats://127.0.0.1:4222 --clickhouse http://127.0.0.1:8123';
  command(
    'server',
    'Run a server of a cluster: the API, an engine, and collection for hosts without a proxy',
    [serviceFlags(), backendFlags(), serverFlags(), collectorFlags(), engineFlags(), setupFlags()],
    [backends],
  ).action((options) =>
    runService('server', options, async (service) => (await import('./commands/cluster.ts')).server(service, options)),
  );

  command(
    'worker',
    'Run an engine that takes its share of the partitions',
    [serviceFlags(), backendFlags(), engineFlags()],
    [`${backends} --threads 4`],
  ).action((options) =>
    runService('worker', options, async (service) => (await import('./commands/cluster.ts')).worker(service, options)),
  );

  command(
    'proxy',
    'Collect at a site, and buffer through outages',
    [serviceFlags(), proxyFlags(), collectorFlags()],
    ['--token "$(tocsin enrol berlin)" --data /var/lib/tocsin', '--name berlin --nats nats://127.0.0.1:4222'],
  ).action((options) =>
    runService('proxy', options, async (service) => (await import('./commands/proxy.ts')).proxy(service, options)),
  );

  addTools(command);
  await program.parseAsync(argv);
}
