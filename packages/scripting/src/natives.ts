import { createHash, createHmac, createSign } from 'node:crypto';
import { jsonToXml, parseJson, printJson, Xml } from '@tocsin/formats';
import type { HttpLogin, HttpReply } from '@tocsin/http-client';
import { truncate } from '@tocsin/model';
import { requestFromThread } from './network.ts';

/** One run of a script, as the functions outside the sandbox see it. */
export interface Run {
  readonly id: string;
  /** By `performance.now()`. */
  readonly deadline: number;
  readonly verifiesTls: boolean;
  readonly log: string[];
}

interface HttpSettings {
  readonly session: number;
  readonly headers: readonly string[];
  readonly proxy: string;
  readonly login: readonly [mask?: number, username?: string, password?: string];
}

const MAX_LOG_LINES = 200;
const MAX_LOG_LINE_LENGTH = 8192;
const SCHEMES: Readonly<Record<number, HttpLogin['scheme']>> = { 1: 'basic', 2: 'digest', 4: 'Kerberos', 8: 'NTLM' };

function bytesOf(given: unknown): Buffer {
  const bytes = typeof given === 'string' ? given : (given as { bytes?: number[] } | null)?.bytes;
  if (bytes === undefined) throw new Error('a string or a typed array is needed');
  return Buffer.from(bytes);
}

const textIn = (given: unknown): string => bytesOf(given).toString();

function oneOf(given: unknown, ...known: string[]): string {
  if (known.includes(given as string)) return given as string;
  throw new Error(`the hash must be ${known.join(' or ')}`);
}

/** Templates keep a key in a macro, where it has lost its line breaks. */
function asPem(text: string): string {
  return text
    .replaceAll('\\n', '\n')
    .replace(
      /^\s*(-----[^-]+-----)([^-]+)(-----[^-]+-----)\s*$/,
      (_, begin, body: string, end) => `${begin}\n${body.replace(/\s/g, '')}\n${end}\n`,
    );
}

function http(
  run: Run,
  method: string,
  url: string,
  body: unknown,
  { session, headers, proxy, login: [mask, username = '', password = ''] }: HttpSettings,
): HttpReply {
  return requestFromThread(run.id, session, {
    url,
    method,
    headers: headers.map((line) => /^([^:]*):?\s*(.*)$/s.exec(line)!.slice(1) as [string, string]),
    body: body === null ? undefined : bytesOf(body),
    timeoutMs: run.deadline - performance.now(),
    proxy,
    followsRedirects: true,
    login: mask ? { scheme: SCHEMES[mask] ?? 'any', username, password } : undefined,
    tls: { verifiesPeer: run.verifiesTls, verifiesHost: run.verifiesTls },
  });
}

/** What the globals of a script call. They may be given anything. */
export const NATIVES: Readonly<Record<string, (run: Run, ...parameters: never[]) => unknown>> = {
  http,
  log: ({ log }, _level: number, text: string) =>
    void (log.length < MAX_LOG_LINES && log.push(truncate(text, MAX_LOG_LINE_LENGTH))),
  sleep({ deadline }, ms: number) {
    if (!(ms >= 0) || performance.now() + Number(ms) > deadline) throw new Error('the script may not sleep that long');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Number(ms));
  },
  same: (_, data: unknown) => textIn(data),
  bytes: (_, data: unknown) => [...bytesOf(data)],
  btoa: (_, data: unknown) => bytesOf(data).toString('base64'),
  atob: (_, data: unknown) => Buffer.from(textIn(data), 'base64').toString(),
  md5: (_, data: unknown) => createHash('md5').update(bytesOf(data)).digest('hex'),
  sha256: (_, data: unknown) => createHash('sha256').update(bytesOf(data)).digest('hex'),
  hmac: (_, hash: unknown, key: unknown, data: unknown) =>
    createHmac(oneOf(hash, 'md5', 'sha256'), bytesOf(key))
      .update(bytesOf(data))
      .digest('hex'),
  sign: (_, hash: unknown, key: unknown, data: unknown) =>
    createSign(oneOf(hash, 'sha256'))
      .update(bytesOf(data))
      .sign(asPem(textIn(key)), 'hex'),
  xmlQuery: (_, text: unknown, path: unknown) => Xml.with(textIn(text), (xml) => xml.query(textIn(path))),
  xmlToJson: (_, text: unknown) => Xml.with(textIn(text), (xml) => printJson(xml.toJson())),
  xmlFromJson: (_, text: unknown) => jsonToXml(parseJson(textIn(text))),
};
