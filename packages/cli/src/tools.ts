import { Option } from 'commander';
import {
  address,
  certificateFile,
  count,
  duration,
  filled,
  keyFile,
  moment,
  oneOf,
  type Parser,
} from './flag-values.ts';
import {
  backendFlags,
  clientFlags,
  dataFlag,
  flag,
  natsPasswordFlag,
  natsServerFlag,
  processFlags,
  replicasFlag,
} from './flags.ts';
import type { AddCommand } from './program.ts';
import { runTask } from './run.ts';

const dryRun = (): Option[] => [new Option('--dry-run', 'say what would change, and change nothing')];
/** A flag of Zabbix's own tools, which no variable of a service's environment may set. */
const plain = (usage: string, help: string, parse: Parser = String, fallback?: string): Option => {
  const option = new Option(usage, help).argParser(parse);
  return fallback === undefined ? option : option.default(parse(fallback), fallback);
};

const tlsFlags = (): Option[] => [
  plain('--tls-connect <way>', 'unencrypted, psk or cert', oneOf('unencrypted', 'psk', 'cert')),
  plain('--tls-psk-identity <identity>', 'the identity of the pre-shared key'),
  plain('--tls-psk-file <file>', 'the key, in hexadecimal'),
  plain('--tls-ca-file <file>', "the certificate that the peer's must be signed by", certificateFile),
  plain('--tls-cert-file <file>', 'the certificate to show', certificateFile),
  plain('--tls-key-file <file>', 'its key', keyFile),
];

/** The commands that end by themselves. Each loads only its own code. */
export function addTools(command: AddCommand): void {
  addConfigurationTools(command);
  addTriggerTools(command);
  addSendingTools(command);
  addMovingTools(command);
}

function addConfigurationTools(command: AddCommand): void {
  const load = (): Promise<typeof import('./commands/configuration.ts')> => import('./commands/configuration.ts');
  const applyFlags = [
    new Option('--prune', 'delete what this source has made before and no longer holds'),
    flag('--source <name>', 'the name of this set of files, for --prune', filled, 'default'),
  ];
  command(
    'apply <paths...>',
    'Make the configuration what some files or folders say',
    [clientFlags(), dryRun(), applyFlags],
    ['deploy/templates deploy/quick-start.yaml', '--dry-run --prune monitoring/'],
  ).action((paths: string[], options) => runTask(async () => (await load()).apply(paths, options)));
  command(
    'export [folder]',
    'Write the configuration, without its secrets, as files that "apply" takes',
    [clientFlags()],
    ['monitoring/'],
  ).action((folder: string | undefined, options) => runTask(async () => (await load()).exportAll(folder, options)));
  command(
    'log',
    'List the latest revisions of the configuration',
    [clientFlags(), [flag('--limit <count>', 'how many', count(1, 100_000), '20')]],
    ['--limit 5'],
  ).action((options) => runTask(async () => (await load()).log(options)));
  command(
    'rollback <revision>',
    'Put the configuration back as it was after a revision',
    [clientFlags(), dryRun()],
    ['--dry-run 41', '41'],
  ).action((revision: string, options) => runTask(async () => (await load()).rollback(revision, options)));
  command(
    'enrol <name>',
    'Make a proxy if it is new, and print a token for it that replaces any earlier one',
    [clientFlags()],
    ['berlin --api http://127.0.0.1:8080'],
  ).action((name: string, options) => runTask(async () => (await import('./commands/sites.ts')).enrol(name, options)));
  const natsFlags = [natsPasswordFlag().makeOptionMandatory(), flag('--output <file>', 'write them to a file instead')];
  command(
    'nats-config',
    'Print the accounts for a NATS server of your own, to be included in its configuration',
    [natsFlags],
    ['--output tocsin.conf'],
  ).action((options) => runTask(async () => (await import('./commands/sites.ts')).natsConfig(options)));
}

function addTriggerTools(command: AddCommand): void {
  command(
    'test <files...>',
    'Run unit tests of templates and triggers, without a server',
    [],
    ['deploy/template-tests/*.yaml'],
  ).action((files: string[]) => runTask(async () => (await import('./commands/test.ts')).test(files), 2));
  const flags = [
    plain('--from <time>', 'how long ago to begin, or a date and time', moment, '7d'),
    plain('--till <time>', 'the same for the end', moment),
    plain('--recovery <expression>', 'a recovery expression'),
    plain('--zmon <item>', 'take the expression as a ZMON condition on this /host/key'),
    plain('--trigger <id>', 'replay this trigger instead'),
  ];
  const examples = [`'avg(/web1/system.cpu.load,5m)>4' --from 30d`, `"['load'] > 4" --zmon /web1/status`];
  command(
    'backtest [expression]',
    'List the problems that an expression would have raised',
    [clientFlags(), flags],
    examples,
  ).action((expression: string | undefined, options) =>
    runTask(async () => (await import('./commands/backtest.ts')).backtest(expression, options)),
  );
}

function addSendingTools(command: AddCommand): void {
  const port = count(1, 65_535);
  const pipeFlags = [
    flag('--trapper <host:port>', 'where to send the values', address, '127.0.0.1:10051'),
    plain('--host <name>', 'the host of the lines that name none'),
    plain('--host-groups <names>', 'the groups of a new host, with commas between'),
    plain('--host_groups <names>', '').hideHelp(),
    plain('--create_item_sleep <seconds>', '').hideHelp(),
    plain('--templates <names>', 'the templates of a new host'),
    plain('--applications <names>', 'the "Application" tags of a new item'),
    plain('--pipe <path>', 'read this named pipe until stopped'),
    new Option('--fast', 'create nothing, and so need no API'),
  ];
  command(
    'pipe [files...]',
    'Send tab-separated or JSON lines, creating the hosts and items that they need',
    [clientFlags(), pipeFlags],
    ['--host web1 --host-groups Web values.tsv', '--fast --pipe /run/tocsin.fifo'],
  ).action((files: string[], options) =>
    runTask(async () => (await import('./commands/pipe.ts')).pipe(files, options)),
  );

  const sourceFlag = (): Option => plain('-I, --source-address <address>', 'the address to connect from');
  const sendFlags = [
    plain('-z, --zabbix-server <host>', 'the server or proxy (default: 127.0.0.1)'),
    plain('-p, --port <port>', 'its trapper port (default: 10051)', port),
    sourceFlag(),
    plain('-s, --host <name>', 'the host that the value is of'),
    plain('-k, --key <key>', 'the key of the item'),
    plain('-o, --value <value>', 'the value'),
    plain('-i, --input-file <file>', 'lines of "host key value", or - for standard input'),
    plain('-c, --config <file>', "an agent's configuration, for the server, the host and TLS"),
    plain('-t, --timeout <seconds>', 'how long to wait', count(1, 600), '60'),
    new Option('-T, --with-timestamps', 'each line has a clock before its value'),
    new Option('-N, --with-ns', 'and nanoseconds after that'),
    new Option('-r, --real-time', 'send each line as it comes, which is always so'),
    new Option('-v, --verbose', 'say why a value is refused, which is always so'),
  ];
  command(
    'send',
    'Send values, as zabbix_sender does',
    [sendFlags, tlsFlags()],
    ['-s web1 -k queue.length -o 12', '-T -i values.txt'],
  ).action((options) => runTask(async () => (await import('./commands/send.ts')).send(options)));

  const getFlags = [
    plain('-s, --host <address>', 'where the agent is').makeOptionMandatory(),
    plain('-p, --port <port>', 'its port', port, '10050'),
    sourceFlag(),
    plain('-k, --key <key>', 'what to ask for').makeOptionMandatory(),
    plain('-t, --timeout <seconds>', 'how long to wait', count(1, 600), '30'),
  ];
  command(
    'get',
    'Ask an agent for a value, as zabbix_get does',
    [getFlags, tlsFlags()],
    ['-s 127.0.0.1 -k system.uptime'],
  ).action((options) => runTask(async () => (await import('./commands/send.ts')).get(options)));
}

function addMovingTools(command: AddCommand): void {
  const flags = [
    flag('--from <url>', "the address of Zabbix's web interface").makeOptionMandatory(),
    flag('--from-user <name>', 'a super admin there', filled, 'Admin'),
    flag('--from-password <password>', 'the password of that user', String),
    flag('--from-token <token>', 'an API token, instead'),
    flag('--history [time]', 'carry history too, as far back as this', duration).preset('90d'),
    flag('--trends [time]', 'carry trends too, as far back as this', duration).preset('1095d'),
    flag(
      '--state <file>',
      'where a run notes how far it is, so that it can be resumed',
      filled,
      'tocsin-migrate.state',
    ),
  ];
  command(
    'migrate',
    'Move a running Zabbix in, through its API',
    [clientFlags(), flags, dryRun()],
    ['--from http://127.0.0.1/zabbix --dry-run', '--from http://127.0.0.1/zabbix --history 7d --trends'],
  ).action((options) => runTask(async () => (await import('./commands/migrate.ts')).migrate(options)));
  command(
    'backup <file>',
    'Write configuration, problems and history to one file, from a running server',
    [[dataFlag()]],
    ['--data /var/lib/tocsin monday.tocsin'],
  ).action((file: string, options) =>
    runTask(async () => (await import('./commands/backup.ts')).backup(file, options)),
  );
  const targets = [
    ...processFlags(),
    natsServerFlag(),
    replicasFlag(),
    ...backendFlags().map((each) => each.makeOptionMandatory(false)),
  ];
  const examples = [
    '--data /var/lib/tocsin monday.tocsin',
    '--nats nats://127.0.0.1:4222 --clickhouse http://127.0.0.1:8123 monday.tocsin',
  ];
  command(
    'restore <file>',
    'Fill a new standalone folder, or the NATS and ClickHouse of a new cluster, from a backup',
    [targets],
    examples,
  ).action((file: string, options) =>
    runTask(async () => (await import('./commands/backup.ts')).restoreFrom(file, options)),
  );
}
