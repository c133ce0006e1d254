import { constants, X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import {
  type ConnectionOptions,
  createSecureContext,
  createServer,
  DEFAULT_CIPHERS,
  type SecureContext,
  type TLSSocket,
} from 'node:tls';

/** The first byte of every TLS connection. */
export const TLS_HANDSHAKE = 0x16;

/** In PEM format. Without certificates, only pre-shared keys can be used. */
interface Certificates {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  /** Revocation lists. If there are any, each CA of a peer's chain needs one. */
  readonly crl?: string;
}

/** OpenSSL cipher strings for outgoing connections, in place of the defaults. */
interface Ciphers {
  readonly tls12?: string;
  readonly tls13?: string;
}

/** How the other end of a connection has authenticated itself. */
export type PeerIdentity =
  | { readonly by: 'none' }
  | { readonly by: 'PSK'; readonly identity: string }
  | { readonly by: 'certificate'; readonly issuer: string; readonly subject: string };

export const UNENCRYPTED: PeerIdentity = { by: 'none' };

const PSK_CIPHERS = 'TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256:kECDHEPSK+AES128:kPSK+AES128';
const CIPHERS = `${PSK_CIPHERS}:ECDHE+AESGCM`;
const HANDSHAKE_MS = 10_000;

/** Without tickets no session is really resumed, so `isSessionReused()` means that a pre-shared key was used. */
const contextOptions = ({ ca, cert, key, crl }: Certificates): object => ({
  ca: ca ?? [],
  cert,
  key,
  // Node.js reads only the first list of a text.
  crl: crl?.match(/-----BEGIN X509 CRL-----[^-]+-----END X509 CRL-----/g) ?? crl,
  minVersion: 'TLSv1.2',
  secureOptions: constants.SSL_OP_NO_TICKET,
});

/** Node.js takes the ciphers of both versions in one string, in which those of TLS 1.3 begin with `TLS_`. */
function overrideCiphers(defaults: string, { tls12, tls13 }: Ciphers): string {
  const defaultsOf = (isTls13: boolean): string[] =>
    defaults.split(':').filter((name) => name.startsWith('TLS_') === isTls13);
  return [tls13 ?? defaultsOf(true), tls12 ?? defaultsOf(false)].flat().join(':');
}

/** Undefined if the peer is not authenticated. The `offered` PSK identity counts only if the handshake used its key. */
export function identityOf(socket: TLSSocket, offered: string | undefined): PeerIdentity | undefined {
  if (offered !== undefined && (socket.isSessionReused() || socket.getCipher().name.includes('PSK')))
    return { by: 'PSK', identity: offered };
  const raw = socket.authorized ? socket.getPeerCertificate().raw : undefined;
  if (!raw) return undefined;
  const { issuer, subject } = new X509Certificate(raw);
  const name = (lines = ''): string => lines.split('\n').reverse().join();
  return { by: 'certificate', issuer: name(issuer), subject: name(subject) };
}

/** The TLS settings for Zabbix connections in both directions, with pre-shared keys or certificates. */
export class AgentTls {
  #contexts: Partial<Record<'PSK' | 'certificate', SecureContext>> = {};

  constructor(
    private readonly certificates: Certificates,
    private readonly ciphers: Ciphers = {},
  ) {}

  /**
   * Options for an outgoing connection, by certificate if there is no key. The caller verifies the peer with
   * `identityOf`.
   */
  clientOptions(key?: { identity: string; psk: Buffer }): ConnectionOptions {
    if (!key && this.certificates.cert === undefined) throw new Error('this service was started without --agent-cert');
    const secureContext = (this.#contexts[key ? 'PSK' : 'certificate'] ??= createSecureContext({
      ...contextOptions(key ? {} : this.certificates),
      ciphers: overrideCiphers(key ? PSK_CIPHERS : DEFAULT_CIPHERS, this.ciphers),
    }));
    return {
      secureContext,
      rejectUnauthorized: false,
      checkServerIdentity: () => undefined,
      pskCallback: key && (() => key),
    };
  }

  /** Returns a function that performs the server's side of the TLS handshake on an incoming connection. */
  createAcceptor(
    findPsk: (identity: string) => Buffer | undefined,
    accept: (socket: TLSSocket, peer: PeerIdentity) => void,
    refuse: (cause: string) => void,
  ): (socket: Socket) => void {
    const offers = new WeakMap<TLSSocket, string>();
    const server = createServer({
      ...contextOptions(this.certificates),
      ciphers: CIPHERS,
      honorCipherOrder: true,
      requestCert: true,
      rejectUnauthorized: false,
      handshakeTimeout: HANDSHAKE_MS,
      pskCallback(socket, identity) {
        const key = findPsk(identity);
        if (key) offers.set(socket, identity);
        return key ?? null;
      },
    });
    server.on('secureConnection', (socket) => {
      const peer = identityOf(socket, offers.get(socket));
      if (peer) return accept(socket, peer);
      refuse(`${socket.remoteAddress}: no known pre-shared key, and no certificate signed by --agent-ca`);
      socket.destroy();
    });
    server.on('tlsClientError', (error: NodeJS.ErrnoException, socket) => {
      refuse(`${socket.remoteAddress ?? 'a client'}: ${error.code ?? error.message}`);
      socket.destroy();
    });
    return (socket) => server.emit('connection', socket);
  }
}
