import { readFileSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { decodeText, parseDuration } from '@tocsin/model';
import { regexFault } from '@tocsin/regex';
import { type Address, messageOf } from '@tocsin/telemetry';
import { InvalidArgumentError, Option } from 'commander';

type Parser = (text: string) => unknown;

function refuse(expectation: string): never {
  throw new InvalidArgumentError(`It must be ${expectation}.`);
}

function address(text: string): Address {
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535) refuse('HOST:PORT, such as 127.0.0.1:8080');
  return { host: (bracketed ?? plain)!, port: Number(port) };
}

function count(min: number, max: number): Parser {
  return (text) =>
    /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : refuse(`from ${min} to ${max}`);
}

function size(text: string): number {
  const [, amount, unit] = /^([1-9]\d{0,5})([KMGT])(?:i?B?)$/i.exec(text) ?? refuse('a size such as 512M or 4G');
  return Number(amount) * 1024 ** ('KMGT'.indexOf(unit!.toUpperCase()) + 1);
}

const duration: Parser = (text) => parseDuration(text) || refuse('a time such as 30s, 12h or 7d');
const filled: Parser = (text) => text || refuse('given');
const yesOrNo: Parser = (text) =>
  /^(1|true|yes)$/i.test(text) || (/^(0|false|no|)$/i.test(text) ? false : refuse('true or false'));

function oneOf(...words: string[]): Parser {
  return (text) => (words.includes(text) ? text : refuse(`one of ${words.join(', ')}`));
}

function pemFile(what: 'CERTIFICATE' | 'PRIVATE KEY'): Parser {
  return (path) => {
    let bytes: Buffer;
    try {
      bytes = readFileSync(path);
    } catch (error) {
      throw new InvalidArgumentError(`It cannot be read: ${messageOf(error)}.`);
    }
    const pems = decodeText(bytes)?.match(new RegExp(`-----BEGIN [A-Z ]*${what}-----[^-]+-----END [A-Z ]+-----`, 'g'));
    return pems?.map((pem) => pem.split(/\s*\n\s*/).join('\n')).join('\n') ?? refuse(`a file with a ${what.toLowerCase()} in PEM`);
  };
}

const [certificateFile, keyFile] = [pemFile('CERTIFICATE'), pemFile('PRIVATE KEY')];
const folder: Parser = (path) => (statSync(path, { throwIfNoEntry: false })?.isDirectory() ? resolve(path) : refuse('a folder'));
const pattern: Parser = (text) => (regexFault(text) ? refuse(`a regular expression: ${regexFault(text)}`) : text);

/** A flag that is on by being there. */
export const toggle = (name: string, help: string): Option => flag(`${name} [yes]`, help, yesOrNo).preset('yes');

/** Each flag can also be given as `TOCSIN_<FLAG>`. */
export function flag(usage: string, help: string, parse: Parser = filled, fallback?: string): Option {
  const option = new Option(usage, help).argParser(parse);
  option.env(`TOCSIN_${option.name().toUpperCase().replaceAll('-', '_')}`);
  return fallback === undefined ? option : option.default(parse(fallback), fallback);
}

export const serviceFlags = (): Option[] => [
  flag('--http <host:port>', 'where to serve HTTP', address, '127.0.0.1:8080'),
  flag('--data <dir>', 'the folder for all state', filled, 'data'),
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
  flag('--syslog-exclude <pattern>', 'drop the lines that match this regular expression, or this global @name', pattern),
  flag('--snmp-traps <host:port>', 'where to take SNMP traps', address),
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
  flag('--nats-server <path>', 'the nats-server program to run'),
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

export const serverFlags = (): Option[] => [
  flag('--replicas <count>', 'copies of each stream in JetStream', count(1, 5), '1'),
  sitesUrlFlag(),
];

export const proxyFlags = (): Option[] => [
  flag('--token <token>', 'what "tocsin enrol" printed for this proxy'),
  flag('--name <name>', "the proxy's name, where NATS needs no token"),
  flag('--nats <urls>', 'where NATS is, if not where the token says'),
  natsCaFlag(),
];

export const clientFlags = (): Option[] => [
  flag('--api <url>', 'the address of a server', filled, 'http://127.0.0.1:8080'),
  flag('--admin-password <password>', 'the password of Admin', String),
  flag('--api-token <token>', 'a session or API token, instead of that password'),
];
