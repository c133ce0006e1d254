import { once } from 'node:events';
import { type Agent, type IncomingMessage, request as plainRequest } from 'node:http';
import { request as secureRequest } from 'node:https';
import { promisify } from 'node:util';
import { brotliDecompress, unzip } from 'node:zlib';
import { groupBy, slices } from '@tocsin/utils';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import type { Cookies } from './cookies.ts';
import { type HttpLogin, signIn } from './login.ts';

export type Header = readonly [name: string, value: string];

export interface HttpRequest {
  readonly url: string;
  readonly method: string;
  readonly headers: readonly Header[];
  readonly body?: string | Uint8Array;
  /** For all of it, with redirects. */
  readonly timeoutMs: number;
  readonly proxy?: string;
  readonly followsRedirects?: boolean;
  readonly login?: HttpLogin;
  readonly tls?: {
    readonly verifiesPeer?: boolean;
    readonly verifiesHost?: boolean;
    readonly cert?: Buffer;
    readonly key?: Buffer;
    readonly passphrase?: string;
  };
  readonly cookies?: Cookies;
}

export interface HttpReply {
  readonly status: number;
  /** Such as `HTTP/1.1 200 OK`. */
  readonly statusLine: string;
  readonly headers: readonly Header[];
  readonly body: string;
  readonly bytes: number;
  /** The replies that have led here. */
  readonly redirects?: readonly Head[];
}

type Head = Pick<HttpReply, 'statusLine' | 'headers'>;

const MAX_BODY_BYTES = 16 * 1024 * 1024;
const MAX_REDIRECTS = 10;
const CREDENTIALS = /^(authorization|cookie|host)$/i;

export function headerOf({ headers }: { headers: readonly Header[] }, name: string): string | undefined {
  return headers.find(([each]) => each.toLowerCase() === name)?.[1];
}

/** Rejects if no reply comes. Its messages never hold the URL, which may hold a secret. */
export async function sendHttp(first: HttpRequest): Promise<HttpReply> {
  const signal = AbortSignal.timeout(Math.max(1, Math.ceil(first.timeoutMs)));
  let [request, url] = [first, webUrl(first.url, 'URL')];
  const redirects: Head[] = [];
  try {
    for (;;) {
      const reply = await signIn(request, url, (extra) =>
        sendOnce({ ...request, headers: [...request.headers, ...extra] }, url, signal),
      );
      const location =
        request.followsRedirects && reply.status >= 300 && reply.status < 400 && headerOf(reply, 'location');
      if (!location) return { ...reply, redirects };
      if (redirects.length === MAX_REDIRECTS) throw new Error(`there were more than ${MAX_REDIRECTS} redirects`);
      redirects.push({ statusLine: reply.statusLine, headers: reply.headers });
      const next = webUrl(location, 'redirect', url);
      if (next.origin !== url.origin)
        request = {
          ...request,
          login: undefined,
          headers: request.headers.filter(([name]) => !CREDENTIALS.test(name)),
        };
      if (reply.status <= 303 && request.method === 'POST') request = { ...request, method: 'GET', body: undefined };
      url = next;
    }
  } catch (error) {
    throw signal.aborted ? new Error(`no answer within ${Math.round(first.timeoutMs) / 1000} s`) : error;
  }
}

function webUrl(text: string, what: string, base?: URL): URL {
  const whole = base || text.includes('://') ? text.trim() : `http://${text.trim()}`;
  const url = URL.canParse(whole, base?.href) ? new URL(whole, base) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw new Error(`the ${what} is not an address of HTTP or HTTPS`);
  return url;
}

function agentFor(proxy: string | undefined, { protocol }: URL): Agent | false {
  if (!proxy) return false;
  return protocol === 'https:'
    ? new HttpsProxyAgent(webUrl(proxy, 'proxy'))
    : new HttpProxyAgent(webUrl(proxy, 'proxy'));
}

async function sendOnce(
  { method, headers, body, proxy, tls = {}, cookies }: HttpRequest,
  url: URL,
  signal: AbortSignal,
): Promise<HttpReply> {
  const { verifiesPeer = false, verifiesHost = false, ...identity } = tls;
  const outgoing = (url.protocol === 'https:' ? secureRequest : plainRequest)(url, {
    ...identity,
    method,
    signal,
    agent: agentFor(proxy, url),
    rejectUnauthorized: verifiesPeer || verifiesHost,
    ...(!verifiesHost && { checkServerIdentity: () => undefined }),
  });
  const replied = once(outgoing, 'response') as Promise<[IncomingMessage]>;
  try {
    outgoing.setHeader('Accept', '*/*');
    if (body !== undefined)
      outgoing
        .setHeader('Content-Type', 'application/x-www-form-urlencoded')
        .setHeader('Content-Length', Buffer.byteLength(body));
    for (const same of groupBy([...headers, ...(cookies?.headersFor(url) ?? [])], ([name]) =>
      name.toLowerCase(),
    ).values()) {
      const values = same.map(([, value]) => Buffer.from(value).toString('latin1'));
      outgoing.setHeader(same[0]![0], values.length === 1 ? values[0]! : values);
    }
    outgoing.end(body);
  } catch (error) {
    outgoing.destroy(error as Error);
  }
  const [incoming] = await replied;
  // From here on, a failure shows in reading the body.
  outgoing.on('error', () => {});
  cookies?.take(url, incoming.headers['set-cookie'] ?? []);
  const bytes = await bodyOf(incoming);
  return {
    status: incoming.statusCode!,
    statusLine: `HTTP/${incoming.httpVersion} ${incoming.statusCode} ${incoming.statusMessage}`,
    headers: [...slices(incoming.rawHeaders, 2)] as [string, string][],
    body: decodeBody(bytes, incoming.headers['content-type']),
    bytes: bytes.length,
  };
}

async function bodyOf(incoming: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_BODY_BYTES) throw new Error(`the reply is larger than ${MAX_BODY_BYTES} bytes`);
    chunks.push(chunk);
  }
  const [bytes, encoding, limit] = [
    Buffer.concat(chunks),
    incoming.headers['content-encoding'] ?? '',
    { maxOutputLength: MAX_BODY_BYTES },
  ];
  if (size === 0 || !/^(gzip|deflate|br)$/.test(encoding)) return bytes;
  return encoding === 'br' ? promisify(brotliDecompress)(bytes, limit) : promisify(unzip)(bytes, limit);
}

function decodeBody(bytes: Buffer, contentType = ''): string {
  try {
    return new TextDecoder(/charset="?([\w-]+)/i.exec(contentType)?.[1]).decode(bytes);
  } catch {
    return bytes.toString();
  }
}
