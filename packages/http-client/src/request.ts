// This uses node:http rather than undici because items store the raw status line, and undici does not report a reply's
// HTTP version. Redirects are followed here because each hop's headers, cookies and digest challenge are needed.
import { once } from 'node:events';
import { Agent, type ClientRequest, type IncomingMessage, request as plainRequest } from 'node:http';
import { Agent as SecureAgent, request as secureRequest } from 'node:https';
import { TLSSocket } from 'node:tls';
import { hostNameError, trustOptions } from '@tocsin/runtime';
import { groupBy, slices } from '@tocsin/utils';
import { readBody } from './body.ts';
import { sendAuthenticated } from './login.ts';
import { findHeader, type HttpReply, type HttpRequest, type ReplyHead } from './messages.ts';

const MAX_REDIRECTS = 10;
/** As in curl. */
const MAX_HEADER_BYTES = 300 * 1024;
const SOCKS_PROXY = /^\s*socks(4a?|5h?)?:\/\//i;
/** Headers that are not passed on when a redirect leads to another origin. */
const ORIGIN_HEADERS = /^(authorization|cookie|host)$/i;

/** Resolves with a reply of any status. Error messages never contain the URL, which may contain a secret. */
export async function sendHttp(first: HttpRequest): Promise<HttpReply> {
  const signal = AbortSignal.timeout(Math.max(1, Math.ceil(first.timeoutMs)));
  let request = first;
  let url = parseHttpUrl(first.url, 'URL');
  const redirects: ReplyHead[] = [];
  try {
    for (;;) {
      const agent = await agentFor(request, url);
      const reply = await sendAuthenticated(request, url, (extra) =>
        sendOnce({ ...request, headers: [...request.headers, ...extra] }, url, agent, signal),
      ).finally(() => agent.destroy());
      const location =
        request.followsRedirects && reply.status >= 300 && reply.status < 400 && findHeader(reply, 'location');
      if (!location) return { ...reply, redirects };
      if (redirects.length === MAX_REDIRECTS) throw new Error(`there were more than ${MAX_REDIRECTS} redirects`);
      redirects.push({ statusLine: reply.statusLine, headers: reply.headers });
      const next = parseHttpUrl(location, 'redirect', url);
      if (next.origin !== url.origin)
        request = {
          ...request,
          login: undefined,
          headers: request.headers.filter(([name]) => !ORIGIN_HEADERS.test(name)),
        };
      if (reply.status <= 303 && request.method === 'POST') request = { ...request, method: 'GET', body: undefined };
      url = next;
    }
  } catch (error) {
    throw signal.aborted ? new Error(`no answer within ${Math.round(first.timeoutMs) / 1000} s`) : error;
  }
}

function parseHttpUrl(text: string, label: string, base?: URL): URL {
  const href = base || text.includes('://') ? text.trim() : `http://${text.trim()}`;
  const url = URL.canParse(href, base?.href) ? new URL(href, base) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw new Error(`the ${label} is not an HTTP or HTTPS address`);
  return url;
}

/** Few requests use a proxy, so its library is loaded by the first that does. */
async function agentFor({ proxy, login }: HttpRequest, { protocol }: URL): Promise<Agent> {
  const options = login?.scheme === 'NTLM' ? { keepAlive: true, maxSockets: 1 } : {};
  if (!proxy) return protocol === 'https:' ? new SecureAgent(options) : new Agent(options);
  if (SOCKS_PROXY.test(proxy)) {
    if (!URL.canParse(proxy)) throw new Error('the proxy is not a valid SOCKS address');
    const { SocksProxyAgent } = await import('socks-proxy-agent');
    return new SocksProxyAgent(new URL(proxy), options);
  }
  const proxyUrl = parseHttpUrl(proxy, 'proxy');
  const ProxyAgent =
    protocol === 'https:'
      ? (await import('https-proxy-agent')).HttpsProxyAgent
      : (await import('http-proxy-agent')).HttpProxyAgent;
  return new ProxyAgent(proxyUrl, options);
}

const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, '');

const checkedSockets = new WeakSet<TLSSocket>();

/** Calls `send` once the certificate is known to name the host, so that no credentials go to another. */
function afterHostCheck(outgoing: ClientRequest, url: URL, send: () => void): void {
  outgoing.once('socket', (socket) => {
    // A proxy with TLS of its own has nothing to do with the host of a plain request.
    if (url.protocol !== 'https:' || !(socket instanceof TLSSocket) || checkedSockets.has(socket)) return send();
    socket.once('secureConnect', () => {
      const error = hostNameError(hostOf(url), socket.getPeerCertificate());
      if (error) return void outgoing.destroy(error);
      checkedSockets.add(socket);
      send();
    });
  });
}

async function sendOnce(
  { method, headers, body, tls = {}, cookies }: HttpRequest,
  url: URL,
  agent: Agent,
  signal: AbortSignal,
): Promise<HttpReply> {
  const { verifiesPeer = false, verifiesHost = false, ...identity } = tls;
  const outgoing = (url.protocol === 'https:' ? secureRequest : plainRequest)(url, {
    ...identity,
    method,
    signal,
    agent,
    // Devices send all sorts of things. Checks share no connection, so a misread reply cannot affect another.
    insecureHTTPParser: true,
    maxHeaderSize: MAX_HEADER_BYTES,
    rejectUnauthorized: verifiesPeer,
    ...(verifiesPeer && url.protocol === 'https:' && trustOptions(identity)),
    // Behind a proxy, Node is not told the host if that is an address.
    checkServerIdentity: (_, certificate) => (verifiesHost ? hostNameError(hostOf(url), certificate) : undefined),
  });
  const replied = once(outgoing, 'response') as Promise<[IncomingMessage]>;
  try {
    outgoing.setHeader('Accept', '*/*');
    if (body !== undefined)
      outgoing
        .setHeader('Content-Type', 'application/x-www-form-urlencoded')
        .setHeader('Content-Length', Buffer.byteLength(body));
    const cookie = cookies?.headerFor(url);
    const allHeaders = cookie ? [...headers, ['Cookie', cookie] as const] : headers;
    for (const sameName of groupBy(allHeaders, ([name]) => name.toLowerCase()).values()) {
      // node:http writes headers as Latin-1, so this sends their UTF-8 bytes.
      const values = sameName.map(([, value]) => Buffer.from(value).toString('latin1'));
      outgoing.setHeader(sameName[0]![0], values.length === 1 ? values[0]! : values);
    }
    if (verifiesHost && !verifiesPeer) afterHostCheck(outgoing, url, () => outgoing.end(body));
    else outgoing.end(body);
  } catch (error) {
    outgoing.destroy(error as Error);
  }
  const [incoming] = await replied;
  // From here on, an error surfaces while reading the body.
  outgoing.on('error', () => {});
  cookies?.store(url, incoming.headers['set-cookie'] ?? []);
  return {
    status: incoming.statusCode!,
    statusLine: `HTTP/${incoming.httpVersion} ${incoming.statusCode} ${incoming.statusMessage}`,
    headers: [...slices(incoming.rawHeaders, 2)] as [string, string][],
    ...(await readBody(incoming)),
  };
}
