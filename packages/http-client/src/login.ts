import { createHash, randomBytes } from 'node:crypto';
import type { Header, HttpReply, HttpRequest } from './request.ts';

/** With `any`, the server chooses between basic and digest. */
export interface HttpLogin {
  readonly scheme: 'basic' | 'digest' | 'any' | 'NTLM' | 'Kerberos';
  readonly username: string;
  readonly password: string;
}

/** Sends a request with its login, and for a digest twice. */
export async function signIn(
  { login, method }: HttpRequest,
  url: URL,
  send: (headers: readonly Header[]) => Promise<HttpReply>,
): Promise<HttpReply> {
  if (!login) return send([]);
  if (login.scheme === 'NTLM' || login.scheme === 'Kerberos')
    throw new Error(`Tocsin cannot sign in by ${login.scheme}, only by basic and digest authentication`);
  const basic: Header = [
    'Authorization',
    `Basic ${Buffer.from(`${login.username}:${login.password}`).toString('base64')}`,
  ];
  const reply = await send(login.scheme === 'basic' ? [basic] : []);
  if (reply.status !== 401 || login.scheme === 'basic') return reply;
  const challenge = reply.headers.find(
    ([name, value]) => /^www-authenticate$/i.test(name) && /^digest /i.test(value),
  )?.[1];
  if (challenge) return send([['Authorization', digest(login, challenge, method, url.pathname + url.search)]]);
  return login.scheme === 'any' ? send([basic]) : reply;
}

/** RFC 7616. */
function digest({ username, password }: HttpLogin, challenge: string, method: string, uri: string): string {
  const given = new Map(
    Array.from(challenge.matchAll(/(\w+)=(?:"([^"]*)"|([^\s,]*))/g), ([, name, quoted, bare]) => [
      name!.toLowerCase(),
      quoted ?? bare,
    ]),
  );
  const [realm, nonce, opaque, algorithm = 'MD5'] = ['realm', 'nonce', 'opaque', 'algorithm'].map((name) =>
    given.get(name),
  );
  const hash = (...parts: unknown[]): string =>
    createHash(/^SHA-256/i.test(algorithm) ? 'sha256' : 'md5')
      .update(parts.join(':'))
      .digest('hex');
  const [cnonce, count] = [randomBytes(8).toString('hex'), '00000001'];
  const secret = /-sess$/i.test(algorithm)
    ? hash(hash(username, realm, password), nonce, cnonce)
    : hash(username, realm, password);
  const response = hash(secret, nonce, ...(given.has('qop') ? [count, cnonce, 'auth'] : []), hash(method, uri));
  const texts = Object.entries({ username, realm, nonce, uri, response, opaque }).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${JSON.stringify(value)}`,
  );
  return `Digest ${[...texts, `algorithm=${algorithm}`, ...(given.has('qop') ? ['qop=auth', `nc=${count}`, `cnonce="${cnonce}"`] : [])].join(', ')}`;
}
