// The settings that HTTP agent items and web scenarios have in common.
import { readFile } from 'node:fs/promises';
import type { HttpReply, HttpRequest } from '@tocsin/http-client';
import { type CheckSettings, isInRanges, type Pair, RetrieveMode } from '@tocsin/model';
import { fileIn } from '@tocsin/runtime';

type ConnectionSettings = Pick<
  CheckSettings,
  'http_proxy' | 'verify_peer' | 'verify_host' | 'ssl_cert_file' | 'ssl_key_file' | 'ssl_key_password'
>;

/** Indexed by Zabbix's code for the authentication type. */
const AUTH_SCHEMES = [undefined, 'basic', 'NTLM', 'Kerberos', 'digest'] as const;

/** Builds the proxy, TLS and login options of a request. Certificate files are read from `keysDir`. */
export async function connectionOf(
  settings: ConnectionSettings,
  authType: number,
  username: string,
  password: string,
  keysDir: string | undefined,
): Promise<Pick<HttpRequest, 'proxy' | 'tls' | 'login'>> {
  const [cert, key] = await Promise.all(
    [settings.ssl_cert_file, settings.ssl_key_file || settings.ssl_cert_file].map(async (name) =>
      name ? readFile(fileIn(keysDir, '--keys', name)) : undefined,
    ),
  );
  const scheme = AUTH_SCHEMES[authType];
  return {
    proxy: settings.http_proxy,
    tls: {
      verifiesPeer: settings.verify_peer === 1,
      verifiesHost: settings.verify_host === 1,
      cert,
      key,
      passphrase: settings.ssl_key_password || undefined,
    },
    login: scheme && { scheme, username, password },
  };
}

export function encodeForm(fields: readonly Pair[]): string {
  return fields.map(({ name, value }) => `${encodeURIComponent(name)}=${encodeURIComponent(value)}`).join('&');
}

/** Appends query fields to a URL, before its fragment. */
export function withQuery(url: string, fields: readonly Pair[]): string {
  if (fields.length === 0) return url;
  const separator = url.includes('?') ? '&' : '?';
  return url.replace(/#.*|$/s, (fragment) => `${separator}${encodeForm(fields)}${fragment}`);
}

/** Returns a message if the status is not among the required codes. An empty list allows any status. */
export function statusError(codes: string, { status }: HttpReply): string | undefined {
  if (codes.trim() === '' || isInRanges(codes.replaceAll(' ', ''), status)) return undefined;
  return `response code "${status}" did not match any of the required status codes "${codes}"`;
}

/** The body, the headers or both, according to the retrieve mode. The headers include those of redirects. */
export function contentOf(mode: number, reply: HttpReply): string {
  const { redirects = [], body } = reply;
  if (mode === RetrieveMode.body) return body;
  const heads = [...redirects, reply].map(({ statusLine, headers }) => {
    const lines = [statusLine, ...headers.map((header) => header.join(': '))];
    return `${lines.join('\r\n')}\r\n\r\n`;
  });
  return heads.join('') + (mode === RetrieveMode.headers ? '' : body);
}
