import { readdirSync, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseDuration } from '@tocsin/model';
import { regexSyntaxError } from '@tocsin/regex';
import { type Address, messageOf } from '@tocsin/runtime';
import { decodeText } from '@tocsin/utils';
import { InvalidArgumentError } from 'commander';

/** Converts the text of a flag to its value, or throws commander's InvalidArgumentError. */
export type Parser = (text: string) => unknown;

export function refuse(expectation: string): never {
  throw new InvalidArgumentError(`It must be ${expectation}.`);
}

export function address(text: string): Address {
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535) refuse('HOST:PORT, such as 127.0.0.1:8080');
  return { host: (bracketed ?? plain)!, port: Number(port) };
}

export function integer(min: number, max: number): Parser {
  return (text) =>
    /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max
      ? Number(text)
      : refuse(`an integer from ${min} to ${max}`);
}

export function size(text: string): number {
  const [, amount, unit] = /^([1-9]\d{0,5})([KMGT])(?:i?B?)$/i.exec(text) ?? refuse('a size such as 512M or 4G');
  return Number(amount) * 1024 ** ('KMGT'.indexOf(unit!.toUpperCase()) + 1);
}

export const duration: Parser = (text) => parseDuration(text) || refuse('a time such as 30s, 12h or 7d');

/** Parses a duration before now, a Unix time or a date, and returns Unix seconds. */
export function pointInTime(text: string): number {
  const ago = /^\d{9,}$/.test(text) ? undefined : parseDuration(text);
  const clock = Math.floor(ago === undefined ? Number(text) || Date.parse(text) / 1000 : Date.now() / 1000 - ago);
  return Number.isInteger(clock) ? clock : refuse('a time such as 12h or 30d, or a date such as 2026-01-05T09:00');
}

export const nonEmpty: Parser = (text) => text || refuse('a non-empty string');
export const yesOrNo: Parser = (text) =>
  /^(1|true|yes)$/i.test(text) || (/^(0|false|no|)$/i.test(text) ? false : refuse('true or false'));

export function oneOf(...words: string[]): Parser {
  return (text) => (words.includes(text) ? text : refuse(`one of ${words.join(', ')}`));
}

type PemKind = 'CERTIFICATE' | 'PRIVATE KEY' | 'X509 CRL';

function readFlagFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InvalidArgumentError(`It cannot be read: ${messageOf(error)}.`);
  }
}

function findPems(bytes: Buffer, what: PemKind): string | undefined {
  const pems = decodeText(bytes)?.match(new RegExp(`-----BEGIN [A-Z ]*${what}-----[^-]+-----END [A-Z0-9 ]+-----`, 'g'));
  return pems?.map((pem) => pem.split(/\s*\n\s*/).join('\n')).join('\n');
}

/** The value of the flag is the PEM text in the file, not the path. */
function pemFile(what: PemKind): Parser {
  return (path) => findPems(readFlagFile(path), what) ?? refuse(`a file with a ${what.toLowerCase()} in PEM`);
}

export const certificateFile = pemFile('CERTIFICATE');
export const keyFile = pemFile('PRIVATE KEY');
export const crlFile: Parser = (path) =>
  findPems(readFlagFile(path), 'X509 CRL') ?? refuse('a file with a certificate revocation list in PEM');
/** The certificates in a file, or in the files of a folder. A folder may also hold other things, such as revocation lists. */
export const certificates: Parser = (path) => {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return certificateFile(path);
  const files = readdirSync(path)
    .map((name) => resolve(path, name))
    .filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile());
  const pems = files.flatMap((file) => findPems(readFlagFile(file), 'CERTIFICATE') ?? []);
  return pems.length > 0 ? pems.join('\n') : refuse('a file or folder with certificates in PEM');
};
export const folder: Parser = (path) =>
  statSync(path, { throwIfNoEntry: false })?.isDirectory() ? resolve(path) : refuse('a folder');
export const pattern: Parser = (text) =>
  regexSyntaxError(text) ? refuse(`a regular expression: ${regexSyntaxError(text)}`) : text;
