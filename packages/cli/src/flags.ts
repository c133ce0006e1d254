import { availableParallelism } from 'node:os';
import { parseDuration } from '@tocsin/model';
import type { Address } from '@tocsin/telemetry';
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
  flag('--reset-admin-password [yes]', 'set that password again, though the installation exists', yesOrNo).preset(
    'yes',
  ),
  flag(
    '--partitions <count>',
    'partitions of a new installation, and so the most threads that it can use',
    count(1, 256),
    '16',
  ),
  flag('--queue-size <size>', 'room in JetStream for values that wait', size, '4G'),
];

export const standaloneFlags = (): Option[] => [flag('--nats-server <path>', 'the nats-server program to run')];
