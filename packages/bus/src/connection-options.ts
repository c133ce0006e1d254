import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import type { NodeConnectionOptions } from '@nats-io/transport-node';

export interface BusOptions {
  /** One or more, with commas between. `tls://` insists on TLS. */
  readonly url: string;
  readonly user?: string;
  readonly password?: string;
  /** The certificate, in PEM, that the server's must be signed by. */
  readonly ca?: string;
  /** The server is on this machine, so its offer of TLS is declined. */
  readonly isLocal?: boolean;
  readonly inboxPrefix?: string;
  /** How long a silent link counts as alive. A slow one needs more, since pings queue behind data. */
  readonly patienceMs?: number;
}

export function connectionOptions({
  url,
  user,
  password,
  ca,
  isLocal,
  inboxPrefix,
  patienceMs = 9000,
}: BusOptions): NodeConnectionOptions {
  const urls = url.split(',').map((each) => new URL(each.trim()));
  const { username: urlUser, password: urlPassword, protocol } = urls[0]!;
  const tls = { ca, checkServerIdentity: identityCheck(urls) };
  return {
    servers: urls.map(({ host }) => host),
    user: decodeURIComponent(urlUser) || user,
    pass: password ?? (decodeURIComponent(urlPassword) || undefined),
    ...(ca !== undefined || protocol === 'tls:' ? { tls } : {}),
    ...(isLocal && { tls: null }),
    inboxPrefix,
    // The addresses that a cluster advertises are its inner ones, which a remote site cannot reach.
    ignoreClusterUpdates: true,
    ignoreAuthErrorAbort: true,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 500,
    pingInterval: patienceMs / 3,
    maxPingOut: 2,
    timeout: patienceMs,
    noAsyncTraces: true,
  };
}

/** Left to itself, the client checks the certificate of a server that is named by its address against "localhost". */
function identityCheck(urls: readonly URL[]): (name: string, certificate: PeerCertificate) => Error | undefined {
  return (_, certificate) => {
    const faults = urls.map(({ hostname }) => checkServerIdentity(hostname.replace(/^\[|\]$/g, ''), certificate));
    return faults.includes(undefined) ? undefined : faults[0];
  };
}
