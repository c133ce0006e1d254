import { VERSION } from '@tocsin/model';
import { Command, type Option } from 'commander';
import { collectorFlags, engineFlags, serviceFlags, setupFlags, standaloneFlags } from './flags.ts';
import { runService } from './run-service.ts';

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
      (await import('./standalone.ts')).startStandalone(service, options),
    ),
  );

  await program.parseAsync(argv);
}
