import { readFile } from 'node:fs/promises';
import type { TLSSocket } from 'node:tls';
import { quote } from '@tocsin/model';
import { AgentTls, identityOf, type Peer } from '@tocsin/protocol';
import { type Address, messageOf, StartupError } from '@tocsin/runtime';
import { decodeText } from '@tocsin/utils';

/** The TLS flags of `zabbix_sender`. `tlsPskFile` is a path; the other files have been read, and hold PEM text. */
export interface TlsOptions {
  readonly tlsConnect?: string;
  readonly tlsPskIdentity?: string;
  readonly tlsPskFile?: string;
  readonly tlsCaFile?: string;
  readonly tlsCrlFile?: string;
  readonly tlsCertFile?: string;
  readonly tlsKeyFile?: string;
  readonly tlsServerCertIssuer?: string;
  readonly tlsServerCertSubject?: string;
  readonly tlsCipher?: string;
  readonly tlsCipher13?: string;
}

const MAX_REPLY_BYTES = 64 * 1024 * 1024;

/** Builds the connection settings for a trapper or an agent from command-line options. */
export async function createPeer(
  { host, port }: Address,
  timeoutSeconds: number,
  options: TlsOptions & { sourceAddress?: string } = {},
): Promise<Peer> {
  return {
    host,
    port,
    localAddress: options.sourceAddress,
    timeoutMs: timeoutSeconds * 1000,
    maxReplyBytes: MAX_REPLY_BYTES,
    tls: await tlsOf(options),
  };
}

async function tlsOf(options: TlsOptions): Promise<Peer['tls']> {
  const { tlsConnect: mode, tlsCaFile: ca, tlsCertFile: cert, tlsKeyFile: key, tlsCrlFile: crl } = options;
  // Whoever gives a key expects encryption, so connecting without it would be a silent leak.
  if (mode === undefined && (options.tlsPskIdentity ?? options.tlsPskFile ?? ca ?? cert ?? key) !== undefined)
    throw new StartupError('a key or certificate is given, so --tls-connect or TLSConnect must say whether to use it.');
  if (mode === undefined || mode === 'unencrypted') return undefined;
  if (mode !== 'psk' && mode !== 'cert')
    throw new StartupError(`TLSConnect is ${quote(mode)}, and must be unencrypted, psk or cert.`);
  if (mode === 'cert' && !(ca && cert && key))
    throw new StartupError('--tls-connect cert needs --tls-ca-file, --tls-cert-file and --tls-key-file.');
  const psk = mode === 'psk' ? await readPsk(options.tlsPskIdentity, options.tlsPskFile) : undefined;
  const tls = new AgentTls({ ca, cert, key, crl }, { tls12: options.tlsCipher, tls13: options.tlsCipher13 });
  try {
    return { options: tls.clientOptions(psk), peerError: (socket) => peerError(socket, options, psk?.identity) };
  } catch (error) {
    const cause = messageOf(error);
    const hint = /cipher/i.test(cause) ? ' Ciphers are named as in OpenSSL, not as in GnuTLS.' : '';
    throw new StartupError(`the TLS settings cannot be used: ${cause}.${hint}`);
  }
}

function peerError(socket: TLSSocket, options: TlsOptions, pskIdentity: string | undefined): string | undefined {
  const found = identityOf(socket, pskIdentity);
  if (!found && pskIdentity !== undefined) return 'the peer does not have the pre-shared key';
  if (!found) return `its certificate is not trusted (${String(socket.authorizationError)})`;
  if (found.by !== 'certificate') return undefined;
  const { issuer, subject } = found;
  const isExpected =
    issuer === (options.tlsServerCertIssuer || issuer) && subject === (options.tlsServerCertSubject || subject);
  return isExpected ? undefined : `its certificate has the subject "${subject}" and the issuer "${issuer}"`;
}

async function readPsk(identity: string | undefined, path = ''): Promise<{ identity: string; psk: Buffer }> {
  const bytes = await readFile(path).catch(() => Buffer.alloc(0));
  const hex = decodeText(bytes)?.trim() ?? '';
  if (!identity || !/^([\da-f]{2})+$/i.test(hex))
    throw new StartupError('--tls-connect psk needs --tls-psk-identity, and a --tls-psk-file of hexadecimal digits.');
  return { identity, psk: Buffer.from(hex, 'hex') };
}
