import { availableParallelism } from 'node:os';
import { Option } from 'commander';
import {
  address,
  certificateFile,
  count,
  duration,
  filled,
  folder,
  keyFile,
  oneOf,
  type Parser,
  pattern,
  refuse,
  size,
  yesOrNo,
} from './flag-values.ts';

/** A flag of a service that is on by being there, or by `TOCSIN_<FLAG>=true`. */
const toggle = (name: string, help: string): Option => flag(`${name} [yes]`, help, yesOrNo).preset('yes');

/** Each flag can also be given as `TOCSIN_<FLAG>`. */
export function flag(usage: string, help: string, parse: Parser = filled, fallback?: string): Option {
  const option = new Option(usage, help).argParser(parse);
  option.env(`TOCSIN_${option.name().toUpperCase().replaceAll('-', '_')}`);
  return fallback === undefined ? option : option.default(parse(fallback), fallback);
}

export const dataFlag = (): Option => flag('--data <dir>', 'the folder for all state', filled, 'data');
export const natsServerFlag = (): Option => flag('--nats-server <path>', 'the nats-server program to run');
export const replicasFlag = (): Option =>
  flag('--replicas <count>', 'copies of each stream in JetStream', count(1, 5), '1');

export const serviceFlags = (): Option[] => [
  flag('--http <host:port>', 'where to serve HTTP', address, '127.0.0.1:8080'),
  ...processFlags(),
];

export const processFlags = (): Option[] => [
  dataFlag(),
  flag('--drain-timeout <time>', 'how long a stop may take', duration, '25s'),
  flag('--log-level <level>', 'the least level that is logged', oneOf('debug', 'info', 'warn', 'error'), 'info'),
  flag('--log-format <format>', 'the form of log lines', oneOf('text', 'json'), 'text'),
];

export const collectorFlags = (): Option[] => [
  flag('--trapper <host:port>', 'where to take values from senders', address, '127.0.0.1:10051'),
  flag('--pollers <count>', 'checks that may run at once', count(1, 100_000), '1000'),
  flag('--buffer-size <size>', 'the size at which the disk buffer drops its oldest values', size, '4G'),
  flag('--buffer-age <time>', 'the age at which it does so', duration, '7d'),
  flag('--syslog <host:port>', 'where to take syslog, over UDP and TCP', address),
  flag(
    '--syslog-exclude <pattern>',
    'drop the lines that match this regular expression, or this global @name',
    pattern,
  ),
  flag('--snmp-traps <host:port>', 'where to take SNMP traps', address),
  flag('--trap-communities <list>', "what traps may carry besides their host's own community, with commas", String),
  flag('--mibs <dir>', 'MIB files, for the names of OIDs', folder),
  flag('--external-scripts <dir>', 'the programs that external checks may run', folder),
  flag('--keys <dir>', 'the keys and certificates that SSH and HTTP checks name', folder),
  flag('--agent-ca <file>', "the certificate that agents' must be signed by", certificateFile),
  flag('--agent-cert <file>', 'the certificate to show to agents', certificateFile),
  flag('--agent-key <file>', 'its key', keyFile),
  toggle('--allow-commands', 'run remote commands and global scripts'),
  flag('--stats-allowed <addresses>', 'who may send zabbix.stats', String, '127.0.0.1,::1'),
];

export const engineFlags = (): Option[] => [
  flag(
    '--threads <count>',
    'threads that preprocess and evaluate',
    count(1, 256),
    String(Math.min(8, Math.max(1, availableParallelism() - 1))),
  ),
  flag('--value-cache <size>', 'memory for the values that triggers read', size, '512M'),
];

export const setupFlags = (): Option[] => [
  flag('--admin-password <password>', 'the first password of Admin; without it, one is made up and printed', String),
  toggle('--reset-admin-password', 'set that password again, though the installation exists'),
  flag('--apply <dir>', 'configuration files to apply at the start', folder),
  flag('--alert-scripts <dir>', 'the programs that media types may run', folder),
  flag('--tls-cert <file>', 'serve HTTPS with this certificate', certificateFile),
  flag('--tls-key <file>', 'its key', keyFile),
  flag(
    '--partitions <count>',
    'partitions of a new installation, and so the most threads that it can use',
    count(1, 256),
    '16',
  ),
  flag('--queue-size <size>', 'room in JetStream for values that wait', size, '4G'),
];

const sitesUrlFlag = (): Option =>
  flag('--sites-url <url>', 'where proxies reach NATS, as tls://HOST:PORT; it goes into their tokens');
const natsCaFlag = (): Option =>
  flag('--nats-ca <file>', "the certificate that NATS's must be signed by", certificateFile);
export const natsPasswordFlag = (): Option =>
  flag('--nats-password <password>', 'the password of the NATS user "tocsin"', String);

export const standaloneFlags = (): Option[] => [
  natsServerFlag(),
  flag('--sites <host:port>', 'where to let site proxies reach NATS, over TLS', address),
  sitesUrlFlag(),
];

// URLs and tokens are checked after parsing, since the parser would repeat a faulty one with its password.
export const backendFlags = (): Option[] => [
  flag('--nats <urls>', 'nats://HOST:PORT or tls://HOST:PORT, with commas between several').makeOptionMandatory(),
  natsPasswordFlag(),
  natsCaFlag(),
  flag('--clickhouse <url>', 'http[s]://[USER@]HOST:PORT[/DATABASE]').makeOptionMandatory(),
  flag('--clickhouse-password <password>', 'the password of that user', String),
  flag('--clickhouse-cluster <name>', 'make replicated tables on this ClickHouse cluster', (text) =>
    /^[A-Za-z_]\w*$/.test(text) ? text : refuse('a name of letters, digits and "_"'),
  ),
];

export const serverFlags = (): Option[] => [replicasFlag(), sitesUrlFlag()];

export const proxyFlags = (): Option[] => [
  flag('--token <token>', 'what "tocsin enrol" printed for this proxy'),
  flag('--name <name>', "the proxy's name, where NATS needs no token"),
  flag('--nats <urls>', 'where NATS is, if not where the token says'),
  natsCaFlag(),
];

export const clientFlags = (): Option[] => [
  flag('--api <url>', 'the address of a server', filled, 'http://127.0.0.1:8080'),
  flag('--user <name>', 'who signs in', filled, 'Admin'),
  flag('--admin-password <password>', 'the password of that user', String),
  flag('--api-token <token>', 'a session or API token, instead of that password'),
];
