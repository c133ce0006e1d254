import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import type { NodeConnectionOptions } from '@nats-io/transport-node';

export interface BusOptions {
  /** One or more URLs, separated by commas. `tls://` requires TLS. */
  readonly url: string;
  readonly user?: string;
  readonly password?: string;
  /** The CA certificate, in PEM, that must have signed the server's certificate. */
  readonly ca?: string;
  /** The server is on this machine, so its offer of TLS is declined. */
  readonly isLocal?: boolean;
  readonly inboxPrefix?: string;
  /**
   * The longest that a silent connection counts as alive. A slow link needs long, because pings queue behind data. In a
   * NATS cluster, NodeFailover usually acts sooner.
   */
  readonly idleTimeoutMs?: number;
}

const DEFAULT_IDLE_TIMEOUT_MS = 9000;

/** `onCertificate` gets the certificate of each server that is reached over TLS. */
export function connectionOptions(
  options: BusOptions,
  onCertificate: (certificate: PeerCertificate) => void,
): NodeConnectionOptions {
  const { url, user, password, ca, isLocal, inboxPrefix } = options;
  const timeoutMs = options.idleTimeoutMs ?? DEFAULT_IDLE_TIMEOUT_MS;
  const urls = url.split(',').map((part) => new URL(part.trim()));
  const { username: urlUser, password: urlPassword, protocol } = urls[0]!;
  const tls = {
    ca,
    checkServerIdentity(_: string, certificate: PeerCertificate): Error | undefined {
      onCertificate(certificate);
      return identityError(urls, certificate);
    },
  };
  return {
    servers: urls.map(({ host }) => host),
    user: decodeURIComponent(urlUser) || user,
    pass: password ?? (decodeURIComponent(urlPassword) || undefined),
    ...(ca !== undefined || protocol === 'tls:' ? { tls } : {}),
    ...(isLocal && { tls: null }),
    inboxPrefix,
    // A cluster advertises its internal addresses, which a remote proxy cannot reach.
    ignoreClusterUpdates: true,
    ignoreAuthErrorAbort: true,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 500,
    pingInterval: timeoutMs / 3,
    maxPingOut: 2,
    timeout: timeoutMs,
    noAsyncTraces: true,
  };
}

/** By default, the client checks the certificate of a server that is given by IP address against "localhost". */
function identityError(urls: readonly URL[], certificate: PeerCertificate): Error | undefined {
  const errors = urls.map(({ hostname }) => checkServerIdentity(hostname.replace(/^\[|\]$/g, ''), certificate));
  return errors.includes(undefined) ? undefined : errors[0];
}
