import { constants, X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import {
  type ConnectionOptions,
  createSecureContext,
  createServer,
  type SecureContext,
  type TLSSocket,
} from 'node:tls';

/** The first byte of every TLS connection. */
export const TLS_HANDSHAKE = 0x16;

/** In PEM. With none, only pre-shared keys can be used. */
export interface Certificates {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

/** What the other end of a connection has proved. */
export type PeerIdentity =
  | { readonly by: 'none' }
  | { readonly by: 'PSK'; readonly identity: string }
  | { readonly by: 'certificate'; readonly issuer: string; readonly subject: string };

export const UNENCRYPTED: PeerIdentity = { by: 'none' };

const PSK_CIPHERS = 'TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256:kECDHEPSK+AES128:kPSK+AES128';
const CIPHERS = `${PSK_CIPHERS}:ECDHE+AESGCM`;
const HANDSHAKE_MS = 10_000;

/** Without tickets no session is resumed, so one that counts as resumed has used a pre-shared key. */
const settingsOf = ({ ca, cert, key }: Certificates): object => ({
  ca: ca ?? [],
  cert,
  key,
  minVersion: 'TLSv1.2',
  secureOptions: constants.SSL_OP_NO_TICKET,
});

/** `offered` is the identity of a key, which proves nothing unless the handshake has used that key. */
export function identityOf(socket: TLSSocket, offered: string | undefined): PeerIdentity | undefined {
  if (offered !== undefined && (socket.isSessionReused() || socket.getCipher().name.includes('PSK')))
    return { by: 'PSK', identity: offered };
  const raw = socket.authorized ? socket.getPeerCertificate().raw : undefined;
  if (!raw) return undefined;
  const { issuer, subject } = new X509Certificate(raw);
  const name = (lines = ''): string => lines.split('\n').reverse().join();
  return { by: 'certificate', issuer: name(issuer), subject: name(subject) };
}

/** How this end of Zabbix's protocol speaks TLS. */
export class AgentTls {
  #contexts: Partial<Record<'PSK' | 'certificate', SecureContext>> = {};

  constructor(private readonly certificates: Certificates) {}

  /** Without a key, by certificate. The caller checks the peer with `identityOf`. */
  dialling(key?: { identity: string; psk: Buffer }): ConnectionOptions {
    if (!key && this.certificates.cert === undefined) throw new Error('this service was started without --agent-cert');
    const settings = key ? { ...settingsOf({}), ciphers: PSK_CIPHERS } : settingsOf(this.certificates);
    const secureContext = (this.#contexts[key ? 'PSK' : 'certificate'] ??= createSecureContext(settings));
    return {
      secureContext,
      rejectUnauthorized: false,
      checkServerIdentity: () => undefined,
      pskCallback: key && (() => key),
    };
  }

  /** Returns what takes a connection whose first bytes are those of a handshake. */
  answering(
    keyOf: (identity: string) => Buffer | undefined,
    accept: (socket: TLSSocket, peer: PeerIdentity) => void,
    refuse: (cause: string) => void,
  ): (socket: Socket) => void {
    const offers = new WeakMap<TLSSocket, string>();
    const server = createServer({
      ...settingsOf(this.certificates),
      ciphers: CIPHERS,
      honorCipherOrder: true,
      requestCert: true,
      rejectUnauthorized: false,
      handshakeTimeout: HANDSHAKE_MS,
      pskCallback(socket, identity) {
        const key = keyOf(identity);
        if (key) offers.set(socket, identity);
        return key ?? null;
      },
    });
    server.on('secureConnection', (socket) => {
      const peer = identityOf(socket, offers.get(socket));
      if (peer) return accept(socket, peer);
      refuse(`${socket.remoteAddress}: no known key, and no certificate that --agent-ca has signed`);
      socket.destroy();
    });
    server.on('tlsClientError', (error: NodeJS.ErrnoException, socket) => {
      refuse(`${socket.remoteAddress ?? 'a client'}: ${error.code ?? error.message}`);
      socket.destroy();
    });
    return (socket) => server.emit('connection', socket);
  }
}
