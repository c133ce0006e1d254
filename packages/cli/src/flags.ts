import { availableParallelism } from 'node:os';
import { MAX_PARTITIONS } from '@tocsin/model';
import { Option } from 'commander';
import {
  address,
  certificateFile,
  certificates,
  duration,
  folder,
  integer,
  keyFile,
  nonEmpty,
  oneOf,
  type Parser,
  pattern,
  refuse,
  size,
  yesOrNo,
} from './flag-values.ts';

/** A boolean flag, which is enabled by its presence or by `TOCSIN_<FLAG>=true`. */
const toggle = (name: string, help: string): Option => flag(`${name} [yes]`, help, yesOrNo).preset('yes');

/** Declares a flag that can also be set by the environment variable `TOCSIN_<FLAG>`. */
export function flag(usage: string, help: string, parse: Parser = nonEmpty, fallback?: string): Option {
  const option = new Option(usage, help).argParser(parse);
  option.env(`TOCSIN_${option.name().toUpperCase().replaceAll('-', '_')}`);
  return fallback === undefined ? option : option.default(parse(fallback), fallback);
}

/** Declares a flag without an environment variable, so that a service's `TOCSIN_<FLAG>` settings cannot affect it. */
export const flagWithoutEnv = (usage: string, help: string, parse: Parser = String, fallback?: string): Option => {
  const option = new Option(usage, help).argParser(parse);
  return fallback === undefined ? option : option.default(parse(fallback), fallback);
};

export const dataFlag = (): Option => flag('--data <dir>', 'folder that holds all state', nonEmpty, 'data');
export const natsServerFlag = (): Option => flag('--nats-server <path>', 'path of the nats-server program to run');
export const replicasFlag = (): Option =>
  flag(
    '--replicas <count>',
    'number of copies that NATS keeps of each stream: 1 at first, and later as many as it has',
    integer(1, 5),
  );

export const serviceFlags = (): Option[] => [
  flag('--http <host:port>', 'address to listen on for HTTP', address, '127.0.0.1:8080'),
  ...processFlags(),
];

export const workerFlags = (): Option[] => [
  flag('--keys <dir>', 'folder of the keys and certificates that connectors use', folder),
  flag('--ca-certs <path>', 'file or folder of further CAs to trust in connectors', certificates),
];

export const processFlags = (): Option[] => [
  dataFlag(),
  flag('--drain-timeout <time>', 'time limit for a graceful shutdown', duration, '25s'),
  flag(
    '--log-level <level>',
    'lowest level to log: debug, info, warn or error',
    oneOf('debug', 'info', 'warn', 'error'),
    'info',
  ),
  flag('--log-format <format>', 'log format: text or json', oneOf('text', 'json'), 'text'),
];

export const collectorFlags = (): Option[] => [
  flag('--trapper <host:port>', 'address to listen on for senders and active agents', address, '127.0.0.1:10051'),
  flag('--pollers <count>', 'maximum number of concurrent checks', integer(1, 100_000), '1000'),
  flag('--buffer-size <size>', 'size at which the disk buffer drops its oldest values', size, '4G'),
  flag('--buffer-age <time>', 'age at which the disk buffer drops values', duration, '7d'),
  flag('--syslog <host:port>', 'address to listen on for syslog, over UDP and TCP', address),
  flag(
    '--syslog-exclude <pattern>',
    'drop syslog messages that match this regular expression, or the global one @name',
    pattern,
  ),
  flag('--snmp-traps <host:port>', 'address to listen on for SNMP traps', address),
  flag('--trap-communities <list>', "comma-separated communities to accept in traps, besides the host's own", String),
  flag('--mibs <dir>', 'folder of MIB files, used to resolve OID names', folder),
  flag('--external-scripts <dir>', 'folder of the programs that external checks may run', folder),
  flag('--keys <dir>', 'folder of the keys and certificates that SSH checks, HTTP checks and connectors use', folder),
  flag(
    '--ca-certs <path>',
    'file or folder of further CAs to trust in HTTP checks, connectors, webhooks and mail',
    certificates,
  ),
  flag('--agent-ca <file>', 'CA certificate for verifying agents and senders', certificateFile),
  flag('--agent-cert <file>', 'certificate to present to agents and senders', certificateFile),
  flag('--agent-key <file>', 'private key for --agent-cert', keyFile),
  toggle('--allow-commands', 'allow remote commands and global scripts to run'),
  flag(
    '--stats-allowed <addresses>',
    'comma-separated addresses that may request zabbix.stats',
    String,
    '127.0.0.1,::1',
  ),
];

/** One core is left for the main thread. */
const DEFAULT_THREADS = Math.min(8, Math.max(1, availableParallelism() - 1));

export const engineFlags = (): Option[] => [
  flag(
    '--threads <count>',
    'number of threads for preprocessing and triggers',
    integer(1, 256),
    String(DEFAULT_THREADS),
  ),
  flag('--value-cache <size>', 'memory limit of the value cache that triggers read', size, '512M'),
];

export const setupFlags = (): Option[] => [
  flag('--admin-password <password>', 'initial password of Admin; if omitted, one is generated and printed', String),
  toggle('--reset-admin-password', "reset Admin's password in an existing installation, as --admin-password describes"),
  flag('--apply <dir>', 'folder of configuration files to apply at startup', folder),
  flag('--alert-scripts <dir>', 'folder of the programs that script media types may run', folder),
  flag('--dead-mans-switch <url>', 'URL to request every 15 s for as long as values lead to alerts in time'),
  flag('--tls-cert <file>', 'certificate for serving HTTPS', certificateFile),
  flag('--tls-key <file>', 'private key for --tls-cert', keyFile),
  flag(
    '--partitions <count>',
    'number of partitions, which limits the total engine threads: 16 at first, and later any multiple of the present number',
    integer(1, MAX_PARTITIONS),
  ),
  flag('--queue-size <size>', 'space in JetStream for values that wait to be processed', size, '4G'),
];

const sitesUrlFlag = (): Option =>
  flag('--sites-url <url>', 'URL at which proxies reach NATS (tls://HOST:PORT), written into their tokens');
const natsCaFlag = (): Option => flag('--nats-ca <file>', 'CA certificate for verifying NATS', certificateFile);
export const natsPasswordFlag = (): Option =>
  flag('--nats-password <password>', 'password of the NATS user "tocsin"', String);

export const standaloneFlags = (): Option[] => [
  natsServerFlag(),
  flag('--sites <host:port>', 'address to listen on for proxies, which connect to NATS over TLS', address),
  sitesUrlFlag(),
];

// URLs and tokens are validated after parsing, because commander would print an invalid one, password included.
export const natsFlags = (): Option[] => [
  flag('--nats <urls>', 'comma-separated NATS URLs: nats://HOST:PORT or tls://HOST:PORT').makeOptionMandatory(),
  natsPasswordFlag(),
  natsCaFlag(),
];

export const backendFlags = (): Option[] => [
  ...natsFlags(),
  flag('--clickhouse <url>', 'ClickHouse URL: http[s]://[USER@]HOST:PORT[/DATABASE]').makeOptionMandatory(),
  flag('--clickhouse-password <password>', 'password of the ClickHouse user', String),
  flag('--clickhouse-cluster <name>', 'replicate and shard the tables over this ClickHouse cluster', (text) =>
    /^[A-Za-z_]\w*$/.test(text) ? text : refuse('a name of letters, digits and "_"'),
  ),
];

export const serverFlags = (): Option[] => [replicasFlag(), sitesUrlFlag()];

export const proxyFlags = (): Option[] => [
  flag('--token <token>', 'enrolment token of this proxy, from "tocsin enrol"'),
  flag('--name <name>', 'name of this proxy, if NATS requires no token'),
  flag('--nats <urls>', 'comma-separated NATS URLs, overriding the URL in the token'),
  natsCaFlag(),
];

export const clientFlags = (): Option[] => [
  flag('--api <url>', 'URL of a Tocsin server', nonEmpty, 'http://127.0.0.1:8080'),
  flag('--user <name>', 'user to sign in as', nonEmpty, 'Admin'),
  flag('--admin-password <password>', 'password of --user', String),
  flag('--api-token <token>', 'API token or session token, instead of a password'),
];
