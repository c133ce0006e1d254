import { isUtf8 } from 'node:buffer';
import { createHash, createHmac, createSign } from 'node:crypto';
import { jsonToXml, mayRunAway, parseJson, printJson, Xml } from '@tocsin/formats';
import type { HttpReply, HttpRequest } from '@tocsin/http-client';
import { truncate } from '@tocsin/model';
import { Interrupted } from '@tocsin/utils';
import { type DateFormat, formatDate, parseDate } from './dates.ts';
import type { HttpSettings } from './globals/http-request.ts';
import { headersOf, loginOf, mergeHeaders } from './http-conventions.ts';
import { requestFromThread } from './network.ts';
import { runXPath } from './xpath.ts';

/** One run of a script, as the native functions see it. */
export interface ScriptRun {
  readonly id: string;
  /** By `performance.now()`. Setting it to 0 stops the script. */
  deadline: number;
  /** Whether the script may keep its thread waiting. */
  readonly mayBlock: boolean;
  readonly verifiesTls: boolean;
  readonly log: string[];
  readonly logLevel?: number;
  /** Used in place of `NATIVES`. */
  readonly natives?: typeof NATIVES;
}

const MAX_LOG_LINES = 200;
const MAX_LOG_LINE_LENGTH = 8192;

function bytesOf(argument: unknown): Buffer {
  if (typeof argument === 'string') return Buffer.from(argument);
  if (argument instanceof Uint8Array) return Buffer.from(argument.buffer, argument.byteOffset, argument.length);
  throw new Error('an argument is missing, or is null');
}

const stringOf = (argument: unknown): string => bytesOf(argument).toString();

function requireHash(argument: unknown, ...supported: string[]): string {
  if (supported.includes(argument as string)) return argument as string;
  throw new Error(`the hash must be ${supported.join(' or ')}`);
}

/** Restores a PEM key's line breaks, which are lost when a template keeps the key in a macro. */
function asPem(text: string): string {
  return text
    .replaceAll('\\n', '\n')
    .replace(
      /^\s*(-----[^-]+-----)([^-]+)(-----[^-]+-----)\s*$/,
      (_, begin, body: string, end) => `${begin}\n${body.replace(/\s/g, '')}\n${end}\n`,
    );
}

function requireBlocking({ mayBlock }: ScriptRun): void {
  if (!mayBlock) throw new Interrupted('the script must wait, which it cannot do on this thread');
}

export function toHttpRequest(
  run: ScriptRun,
  method: string,
  url: string,
  body: unknown,
  { headers, proxy, login }: HttpSettings,
): HttpRequest {
  if (typeof method !== 'string') throw new Error('the HTTP method must be a string');
  return {
    url,
    method,
    headers: headersOf(headers, body),
    body: body === null ? undefined : bytesOf(body),
    timeoutMs: run.deadline - performance.now(),
    proxy,
    followsRedirects: true,
    login: loginOf(login),
    tls: { verifiesPeer: run.verifiesTls, verifiesHost: run.verifiesTls },
  };
}

function http(run: ScriptRun, method: string, url: string, body: unknown, settings: HttpSettings): HttpReply {
  requireBlocking(run);
  return requestFromThread(run.id, settings.session, toHttpRequest(run, method, url, body, settings));
}

/** The host functions behind a script's globals. Their arguments come from the script, and are untrusted. */
export const NATIVES: Readonly<Record<string, (run: ScriptRun, ...parameters: never[]) => unknown>> = {
  http,
  mergeHeaders: (_, redirects: HttpReply['redirects'], headers: HttpReply['headers'], asLists: boolean) =>
    mergeHeaders([...(redirects ?? []).flatMap((redirect) => redirect.headers), ...headers], asLists),
  log({ log, logLevel = Infinity }, text: string, level: number) {
    if (level <= logLevel && log.length < MAX_LOG_LINES) log.push(truncate(text, MAX_LOG_LINE_LENGTH));
  },
  sleep(run, ms: number) {
    requireBlocking(run);
    if (!(ms >= 0) || performance.now() + Number(ms) > run.deadline)
      throw new Error('the script may not sleep that long');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Number(ms));
  },
  now: () => performance.timeOrigin + performance.now(),
  parseDate: (_, text: string) => parseDate(text),
  formatDate: (_, format: DateFormat, time: number | null) => formatDate(format, time),
  toBytes: (_, data: unknown) => bytesOf(data),
  toText: (_, data: unknown) => stringOf(data),
  isUtf8: (_, data: unknown) => isUtf8(bytesOf(data)),
  toHex: (_, data: unknown) => bytesOf(data).toString('hex'),
  fromHex: (_, data: unknown) => Buffer.from(stringOf(data), 'hex'),
  btoa: (_, data: unknown) => bytesOf(data).toString('base64'),
  atob: (_, data: unknown) => Buffer.from(stringOf(data), 'base64'),
  md5: (_, data: unknown) => createHash('md5').update(bytesOf(data)).digest('hex'),
  sha256: (_, data: unknown) => createHash('sha256').update(bytesOf(data)).digest('hex'),
  hmac: (_, hash: unknown, key: unknown, data: unknown) =>
    createHmac(requireHash(hash, 'md5', 'sha256'), bytesOf(key))
      .update(bytesOf(data))
      .digest('hex'),
  sign: (_, hash: unknown, key: unknown, data: unknown) =>
    createSign(requireHash(hash, 'sha256'))
      .update(bytesOf(data))
      .sign(asPem(stringOf(key)), 'hex'),
  xmlQuery(run, text: unknown, path: unknown) {
    if (mayRunAway(stringOf(path))) requireBlocking(run);
    return runXPath(stringOf(text), stringOf(path));
  },
  xmlToJson: (_, text: unknown) => Xml.with(stringOf(text), (xml) => printJson(xml.toJson())),
  xmlFromJson: (_, text: unknown) => jsonToXml(parseJson(stringOf(text))),
};
