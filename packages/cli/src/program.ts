import { VERSION } from '@tocsin/model';
import { Command, type Option } from 'commander';

export type AddCommand = (name: string, description: string, flags: Option[][], examples: string[]) => Command;

/** Creates the empty program, and a function that adds commands. A usage error prints one line and exits with 2. */
export function createProgram(): { program: Command; command: AddCommand } {
  const program = new Command('tocsin')
    .description('Monitoring that speaks Zabbix, built as a cluster.')
    .version(VERSION)
    .enablePositionalOptions()
    .configureOutput({
      outputError(text, write) {
        const message = text.trim().replace(/^error: /, '');
        write(`tocsin: ${message.replaceAll('\n', ' ')}\n`);
      },
    })
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2));

  const command: AddCommand = (usage, description, flags, examples) => {
    const added = program.command(usage).description(description);
    for (const option of flags.flat()) added.addOption(option);
    return added.addHelpText(
      'after',
      `\nExamples:\n${examples.map((example) => `  tocsin ${added.name()} ${example}`.trimEnd()).join('\n')}`,
    );
  };
  return { program, command };
}
