import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { connect, isIP, isIPv6 } from 'node:net';
import { connect as connectTls } from 'node:tls';

interface Protocol {
  readonly port: number;
  /** Sent after connecting, to a service that does not speak first. */
  readonly request?: Buffer;
  /** The expected banner or reply. Without this, a successful connection is enough. */
  readonly expects?: RegExp;
  readonly quitCommand?: string;
}

/** An anonymous bind. The reply starts with the BER tag of a sequence, which is "0" in ASCII. */
const LDAP_BIND = Buffer.from('300c020101600702010304008000', 'hex');

const TCP_SERVICES: Readonly<Record<string, Protocol>> = {
  tcp: { port: 0 },
  http: { port: 80 },
  https: { port: 443 },
  ssh: { port: 22, expects: /^SSH-/m, quitCommand: 'SSH-2.0-Tocsin\r\n' },
  smtp: { port: 25, expects: /^220(?: |\r?$)/m, quitCommand: 'QUIT\r\n' },
  ftp: { port: 21, expects: /^220 /m, quitCommand: 'QUIT\r\n' },
  pop: { port: 110, expects: /^\+OK/, quitCommand: 'QUIT\r\n' },
  nntp: { port: 119, expects: /^20[01]/, quitCommand: 'QUIT\r\n' },
  imap: { port: 143, expects: /^\* OK/, quitCommand: 'a1 LOGOUT\r\n' },
  ldap: { port: 389, request: LDAP_BIND, expects: /^0/ },
  telnet: { port: 23, expects: /^\xff|: *$/ },
};
const NTP_PORT = 123;
/** The first byte of a request: version 3, client mode. */
const NTP_CLIENT_HEADER = 0x1b;
const NTP_MODE_MASK = 0b111;
const NTP_SERVER_MODE = 4;
const MAX_BANNER_LENGTH = 16 * 1024;

/** Without a port, uses the service's default port. */
export function isTcpServiceUp(
  service: string,
  host: string,
  givenPort: number | undefined,
  timeoutMs: number,
): Promise<boolean> {
  if (!Object.hasOwn(TCP_SERVICES, service))
    throw new Error(`the service must be one of ${Object.keys(TCP_SERVICES).join(', ')}`);
  const { port: defaultPort, request, expects, quitCommand = '' } = TCP_SERVICES[service]!;
  const port = givenPort ?? defaultPort;
  if (port === 0) throw new Error('the key needs a port');
  return new Promise((resolve) => {
    const succeed = (): void => {
      resolve(true);
      socket.end(quitCommand, () => socket.destroy());
    };
    const begin = (): void => {
      if (!expects) succeed();
      else if (request) socket.write(request);
    };
    const socket =
      service === 'https'
        ? connectTls({ host, port, servername: isIP(host) ? undefined : host, rejectUnauthorized: false }, begin)
        : connect({ host, port }, begin);
    const timer = setTimeout(() => socket.destroy(), timeoutMs);
    let banner = '';
    socket.on('data', (chunk: Buffer) => {
      if (!expects) return;
      banner += chunk.toString('latin1');
      if (expects.test(banner)) succeed();
      else if (banner.length > MAX_BANNER_LENGTH) socket.destroy();
    });
    socket.on('error', () => {});
    socket.on('close', () => {
      clearTimeout(timer);
      resolve(false);
    });
  });
}

export function isUdpServiceUp(
  service: string,
  host: string,
  port: number | undefined,
  timeoutMs: number,
): Promise<boolean> {
  if (service !== 'ntp') throw new Error('the service must be ntp');
  return new Promise((resolve) => {
    // A server echoes the transmit timestamp (the last eight bytes) as the origin timestamp of its reply.
    const nonce = randomBytes(8);
    const request = Buffer.concat([Buffer.from([NTP_CLIENT_HEADER]), Buffer.alloc(39), nonce]);
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
    const end = (isUp: boolean): void => {
      clearTimeout(timer);
      resolve(isUp);
      socket.removeAllListeners().on('error', () => {});
      socket.close();
    };
    const timer = setTimeout(end, timeoutMs, false);
    socket.on('error', () => end(false));
    socket.on('message', (reply) => {
      const isFromServer = (reply[0]! & NTP_MODE_MASK) === NTP_SERVER_MODE;
      end(isFromServer && reply.subarray(24, 32).equals(nonce));
    });
    socket.send(request, port ?? NTP_PORT, host);
  });
}
