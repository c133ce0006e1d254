import { Option } from 'commander';
import { address, duration, integer, nonEmpty, pointInTime } from './flag-values.ts';
import {
  backendFlags,
  clientFlags,
  dataFlag,
  flag,
  flagWithoutEnv,
  natsFlags,
  natsPasswordFlag,
  natsServerFlag,
  processFlags,
  replicasFlag,
} from './flags.ts';
import type { AddCommand } from './program.ts';
import { runCommand } from './run.ts';
import { addZabbixTools } from './zabbix-tools.ts';

const dryRun = (): Option[] => [new Option('--dry-run', 'show what would change, without changing anything')];

/** Adds the one-shot commands. Each loads only its own code. */
export function addTools(command: AddCommand): void {
  addConfigurationTools(command);
  addTriggerTools(command);
  addPipe(command);
  addZabbixTools(command);
  addMigrationAndBackupTools(command);
}

function addConfigurationTools(command: AddCommand): void {
  const load = (): Promise<typeof import('./commands/configuration.ts')> => import('./commands/configuration.ts');
  const applyFlags = [
    new Option('--prune', 'delete objects that this source created earlier and no longer contains'),
    flag('--source <name>', 'name of this set of files, used by --prune', nonEmpty, 'default'),
  ];
  command(
    'apply <paths...>',
    'Apply configuration from files or folders',
    [clientFlags(), dryRun(), applyFlags],
    ['deploy/templates deploy/quick-start.yaml', '--dry-run --prune monitoring/'],
  ).action((paths: string[], options) => runCommand(async () => (await load()).apply(paths, options)));
  command(
    'export [folder]',
    'Export the configuration, without secrets, as files for "tocsin apply"',
    [clientFlags()],
    ['monitoring/'],
  ).action((folder: string | undefined, options) => runCommand(async () => (await load()).exportAll(folder, options)));
  command(
    'log',
    'List the latest revisions of the configuration',
    [clientFlags(), [flag('--limit <count>', 'number of revisions to list', integer(1, 100_000), '20')]],
    ['--limit 5'],
  ).action((options) => runCommand(async () => (await import('./commands/log.ts')).log(options)));
  command(
    'rollback <revision>',
    'Roll the configuration back to a revision. The argument is a revision number from "tocsin log", not a count of steps',
    [clientFlags(), dryRun()],
    ['--dry-run 41', '41'],
  ).action((revision: string, options) => runCommand(async () => (await load()).rollback(revision, options)));
  command(
    'enrol <name>',
    'Create a proxy if it does not exist, and print a new token that replaces its earlier one',
    [clientFlags()],
    ['berlin --api http://127.0.0.1:8080'],
  ).action((name: string, options) =>
    runCommand(async () => (await import('./commands/enrolment.ts')).enrol(name, options)),
  );
  command(
    'doctor',
    'Check NATS, ClickHouse, clocks, certificates, disks and lag, and say what to do about each fault',
    [clientFlags()],
    ['--api http://127.0.0.1:8080'],
  ).action((options) => runCommand(async () => (await import('./commands/doctor.ts')).doctor(options), 2));
  const accountFlags = [
    natsPasswordFlag().makeOptionMandatory(),
    flag('--output <file>', 'write to this file instead of standard output'),
  ];
  command(
    'nats-config',
    'Print the account settings to include in the configuration of your own NATS server',
    [accountFlags],
    ['--output tocsin.conf'],
  ).action((options) => runCommand(async () => (await import('./commands/enrolment.ts')).natsConfig(options)));
  command(
    'nats-export <dir>',
    "Close Tocsin's streams in NATS, and copy them into a folder, to move them to another NATS",
    [natsFlags()],
    ['--nats nats://127.0.0.1:4222 streams'],
  ).action((dir: string, options) =>
    runCommand(async () => (await import('./commands/nats-export.ts')).natsExport(dir, options)),
  );
  command(
    'nats-import <dir>',
    'Load the streams that nats-export has copied into an empty NATS, and open them',
    [natsFlags()],
    ['--nats nats://127.0.0.1:4222 streams'],
  ).action((dir: string, options) =>
    runCommand(async () => (await import('./commands/nats-export.ts')).natsImport(dir, options)),
  );
}

function addTriggerTools(command: AddCommand): void {
  command(
    'test <files...>',
    'Run unit tests of templates and triggers, without a server',
    [],
    ['deploy/template-tests/*.yaml'],
  ).action((files: string[]) => runCommand(async () => (await import('./commands/test.ts')).test(files), 2));
  const flags = [
    flagWithoutEnv(
      '--from <time>',
      'start of the period: a duration before now, or a date and time',
      pointInTime,
      '7d',
    ),
    flagWithoutEnv('--till <time>', 'end of the period, in the same format (default: now)', pointInTime),
    flagWithoutEnv('--recovery <expression>', 'recovery expression'),
    flagWithoutEnv('--zmon <item>', 'treat the expression as a ZMON condition on this item, given as /host/key'),
    flagWithoutEnv('--trigger <id>', 'backtest this existing trigger instead of an expression'),
  ];
  const examples = [`'avg(/web1/system.cpu.load,5m)>4' --from 30d`, `"value['load'] > 4" --zmon /web1/status`];
  command(
    'backtest [expression]',
    'List the problems that an expression would have raised',
    [clientFlags(), flags],
    examples,
  ).action((expression: string | undefined, options) =>
    runCommand(async () => (await import('./commands/backtest.ts')).backtest(expression, options)),
  );
}

function addPipe(command: AddCommand): void {
  const pipeFlags = [
    flag('--trapper <host:port>', 'trapper address of the server or proxy', address, '127.0.0.1:10051'),
    flagWithoutEnv('--host <name>', 'host for lines that do not name one'),
    flagWithoutEnv('--host-groups <names>', 'comma-separated host groups for new hosts'),
    flagWithoutEnv('--host_groups <names>', '').hideHelp(),
    flagWithoutEnv('--create_item_sleep <seconds>', '').hideHelp(),
    flagWithoutEnv('--templates <names>', 'comma-separated templates for new hosts'),
    flagWithoutEnv('--applications <names>', 'comma-separated values of the "Application" tag for new items'),
    flagWithoutEnv('--pipe <path>', 'read from this named pipe until stopped'),
    new Option('--fast', 'do not create hosts or items, so no API access is needed'),
  ];
  command(
    'pipe [files...]',
    'Send tab-separated or JSON lines, creating the hosts and items that they need',
    [clientFlags(), pipeFlags],
    ['--host web1 --host-groups Web values.tsv', '--fast --pipe /run/tocsin.fifo'],
  ).action((files: string[], options) =>
    runCommand(async () => (await import('./commands/pipe.ts')).pipe(files, options)),
  );
}

function addMigrationAndBackupTools(command: AddCommand): void {
  const flags = [
    flag('--from <url>', 'URL of the Zabbix web page').makeOptionMandatory(),
    flag('--from-user <name>', 'Zabbix super admin to sign in as', nonEmpty, 'Admin'),
    flag('--from-password <password>', 'password of --from-user', String),
    flag('--from-token <token>', 'Zabbix API token, instead of a password'),
    flag('--history [time]', 'also migrate history up to this age', duration).preset('90d'),
    flag('--trends [time]', 'also migrate trends up to this age', duration).preset('1095d'),
    flag(
      '--state <file>',
      'file that records progress, so that an interrupted migration can resume',
      nonEmpty,
      'tocsin-migrate.state',
    ),
  ];
  command(
    'migrate',
    'Migrate from a running Zabbix server, through its API',
    [clientFlags(), flags, dryRun()],
    ['--from http://127.0.0.1/zabbix --dry-run', '--from http://127.0.0.1/zabbix --history 7d --trends'],
  ).action((options) => runCommand(async () => (await import('./commands/migrate.ts')).migrate(options)));
  command(
    'backup <file>',
    'Back up the configuration, problems and history of a running server to one file, or with "-" to standard output',
    [[dataFlag()]],
    ['--data /var/lib/tocsin monday.tocsin'],
  ).action((file: string, options) =>
    runCommand(async () => (await import('./commands/backup.ts')).backup(file, options)),
  );
  const targets = [
    ...processFlags(),
    natsServerFlag(),
    replicasFlag(),
    ...backendFlags().map((option) => option.makeOptionMandatory(false)),
  ];
  const examples = [
    '--data /var/lib/tocsin monday.tocsin',
    '--nats nats://127.0.0.1:4222 --clickhouse http://127.0.0.1:8123 monday.tocsin',
  ];
  command(
    'restore <file>',
    'Restore a backup, or with "-" standard input, into a new standalone data folder, or into the NATS and ClickHouse of a new cluster',
    [targets],
    examples,
  ).action((file: string, options) =>
    runCommand(async () => (await import('./commands/backup.ts')).restoreFrom(file, options)),
  );
}
