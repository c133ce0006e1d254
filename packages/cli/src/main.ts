import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import {
  backendFlags,
  collectorFlags,
  engineFlags,
  proxyFlags,
  serverFlags,
  serviceFlags,
  setupFlags,
  workerFlags,
  standaloneFlags,
} from './flags.ts';
import { createProgram } from './program.ts';
import { runService } from './run-service.ts';
import { addTools } from './tools.ts';

export async function main(argv: readonly string[]): Promise<void> {
  await buildProgram().parseAsync(argv);
}

/** Declares every command and flag, without running anything. */
export function buildProgram(): Command {
  const { program, command } = createProgram();

  // Each command loads only its own code.
  command(
    'standalone',
    'Run a complete installation on one machine: a server, NATS and ClickHouse',
    [serviceFlags(), collectorFlags(), engineFlags(), setupFlags(), standaloneFlags()],
    ['', '--data /var/lib/tocsin --trapper 0.0.0.0:10051'],
  ).action((options) =>
    runService('server', options, async (service) => {
      // Embedded ClickHouse takes over the signal by which V8 would notice that WebAssembly has left its memory.
      setFlagsFromString('--wasm-enforce-bounds-checks');
      return (await import('./commands/standalone.ts')).standalone(service, options);
    }),
  );

  const backends = '--nats nats://127.0.0.1:4222 --clickhouse http://127.0.0.1:8123';
  command(
    'server',
    'Run a cluster server: the API, the web page, an engine, and a collector for hosts without a proxy',
    [serviceFlags(), backendFlags(), serverFlags(), collectorFlags(), engineFlags(), setupFlags()],
    [backends],
  ).action((options) =>
    runService('server', options, async (service) => (await import('./commands/cluster.ts')).server(service, options)),
  );

  command(
    'worker',
    'Run a cluster worker: an engine that processes some of the partitions',
    [serviceFlags(), backendFlags(), engineFlags(), workerFlags()],
    [`${backends} --threads 4`],
  ).action((options) =>
    runService('worker', options, async (service) => (await import('./commands/cluster.ts')).worker(service, options)),
  );

  command(
    'proxy',
    'Run a proxy, which collects values at a site and buffers them during outages',
    [serviceFlags(), proxyFlags(), collectorFlags()],
    ['--token "$(tocsin enrol berlin)" --data /var/lib/tocsin', '--name berlin --nats nats://127.0.0.1:4222'],
  ).action((options) =>
    runService('proxy', options, async (service) => (await import('./commands/proxy.ts')).proxy(service, options)),
  );

  addTools(command);
  return program;
}
