import { readFile } from 'node:fs/promises';
import { parseJsonDocument, printJson, Xml } from '@tocsin/formats';
import { Cookies, headerOf, type HttpReply, type HttpRequest, sendHttp } from '@tocsin/http-client';
import {
  type Check,
  type CheckSettings,
  isInRanges,
  type Pair,
  PostType,
  REQUEST_METHODS,
  RetrieveMode,
} from '@tocsin/model';
import { fileIn } from '@tocsin/runtime';
import type { PollResult } from '../poller.ts';

type Connection = Pick<
  CheckSettings,
  'http_proxy' | 'verify_peer' | 'verify_host' | 'ssl_cert_file' | 'ssl_key_file' | 'ssl_key_password'
>;

const SCHEMES = [undefined, 'basic', 'NTLM', 'Kerberos', 'digest'] as const;
const CONTENT_TYPES: Readonly<Record<number, string>> = {
  [PostType.JSON]: 'application/json',
  [PostType.XML]: 'application/xml',
};

/** What an item and a web scenario have alike. */
export async function connectionOf(
  given: Connection,
  auth: number,
  username: string,
  password: string,
  keys: string | undefined,
): Promise<Pick<HttpRequest, 'proxy' | 'tls' | 'login'>> {
  const [cert, key] = await Promise.all(
    [given.ssl_cert_file, given.ssl_key_file || given.ssl_cert_file].map(async (name) =>
      name ? readFile(fileIn(keys, '--keys', name)) : undefined,
    ),
  );
  const scheme = SCHEMES[auth];
  return {
    proxy: given.http_proxy,
    tls: {
      verifiesPeer: given.verify_peer === 1,
      verifiesHost: given.verify_host === 1,
      cert,
      key,
      passphrase: given.ssl_key_password || undefined,
    },
    login: scheme && { scheme, username, password },
  };
}

export const formOf = (fields: readonly Pair[]): string =>
  fields.map(({ name, value }) => `${encodeURIComponent(name)}=${encodeURIComponent(value)}`).join('&');

export function withQuery(url: string, fields: readonly Pair[]): string {
  return fields.length === 0
    ? url
    : url.replace(/#.*|$/s, (fragment) => `${url.includes('?') ? '&' : '?'}${formOf(fields)}${fragment}`);
}

export function statusFault(codes: string, { status }: HttpReply): string | undefined {
  return codes.trim() === '' || isInRanges(codes.replaceAll(' ', ''), status)
    ? undefined
    : `response code "${status}" did not match any of the required status codes "${codes}"`;
}

export function contentOf(mode: number, reply: HttpReply): string {
  const { redirects = [], body } = reply;
  const head = [...redirects, reply]
    .map(
      ({ statusLine, headers }) =>
        `${[statusLine, ...headers.map((header) => header.join(': '))].join('\r\n')}\r\n\r\n`,
    )
    .join('');
  return mode === RetrieveMode.body ? body : mode === RetrieveMode.headers ? head : head + body;
}

export async function httpCheck(
  { settings: item, timeoutSeconds }: Check,
  keys: string | undefined,
): Promise<PollResult> {
  const {
    url,
    query_fields: query,
    headers,
    posts,
    post_type: postType,
    retrieve_mode: mode,
    authtype,
    username,
    password,
  } = item!;
  const method = REQUEST_METHODS[item!.request_method]!;
  const type = headers.some(({ name }) => name.toLowerCase() === 'content-type') ? undefined : CONTENT_TYPES[postType];
  const reply = await sendHttp({
    ...(await connectionOf(item!, authtype, username, password, keys)),
    url: withQuery(url, query),
    method,
    headers: [
      ...(type ? [['Content-Type', type] as const] : []),
      ...headers.map(({ name, value }) => [name, value] as const),
    ],
    body: method === 'HEAD' || (method === 'GET' && posts === '') ? undefined : posts,
    timeoutMs: timeoutSeconds * 1000,
    followsRedirects: item!.follow_redirects === 1,
    cookies: new Cookies(),
  });
  const fault = statusFault(item!.status_codes, reply);
  if (fault) return { error: `The ${fault}.` };
  return { value: item!.output_format === 0 ? contentOf(mode, reply) : asJson(mode, reply) };
}

function asJson(mode: number, reply: HttpReply): string {
  const header = `"header":${JSON.stringify({ [reply.statusLine]: '', ...Object.fromEntries(reply.headers) })}`;
  const body = `"body":${bodyAsJson(reply)}`;
  return `{${mode === RetrieveMode.body ? body : mode === RetrieveMode.headers ? header : `${header},${body}`}}`;
}

function bodyAsJson(reply: HttpReply): string {
  try {
    return /xml/.test(headerOf(reply, 'content-type') ?? '')
      ? printJson(Xml.with(reply.body, (xml) => xml.toJson()))
      : printJson(parseJsonDocument(reply.body));
  } catch {
    return JSON.stringify(reply.body);
  }
}
