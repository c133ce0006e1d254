import { VERSION } from '@tocsin/model';
import { Command, type Option } from 'commander';
import {
  backendFlags,
  clientFlags,
  collectorFlags,
  engineFlags,
  flag,
  natsPasswordFlag,
  proxyFlags,
  serverFlags,
  serviceFlags,
  setupFlags,
  standaloneFlags,
} from './flags.ts';
import { runService, runTask } from './run.ts';

export async function main(argv: readonly string[]): Promise<void> {
  const program = new Command('tocsin')
    .description('Monitoring that speaks Zabbix, built as a cluster.')
    .version(VERSION)
    .configureOutput({
      outputError: (text, write) =>
        write(
          `tocsin: ${text
            .trim()
            .replace(/^error: /, '')
            .replaceAll('\n', ' ')}\n`,
        ),
    })
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2));

  function command(name: string, description: string, flags: Option[][], examples: string[]): Command {
    const added = program.command(name).description(description);
    for (const option of flags.flat()) added.addOption(option);
    return added.addHelpText(
      'after',
      `\nExamples:\n${examples.map((example) => `  tocsin ${name} ${example}`.trimEnd()).join('\n')}`,
    );
  }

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

  command(
    'enrol',
    'Make a proxy if it is new, and print a token for it that replaces any earlier one',
    [clientFlags()],
    ['berlin --api http://127.0.0.1:8080'],
  )
    .argument('<name>', "the proxy's name")
    .action((name: string, options) => runTask(async () => (await import('./commands/sites.ts')).enrol(name, options)));

  command(
    'nats-config',
    'Print the accounts for a NATS server of your own, to be included in its configuration',
    [[natsPasswordFlag().makeOptionMandatory(), flag('--output <file>', 'write them to a file instead')]],
    ['--output tocsin.conf'],
  ).action((options) => runTask(async () => (await import('./commands/sites.ts')).natsConfig(options)));

  await program.parseAsync(argv);
}
