import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { connect, isIP, isIPv6 } from 'node:net';
import { connect as connectSecurely } from 'node:tls';

interface Protocol {
  readonly port: number;
  readonly greeting?: Buffer;
  /** What it must say first. Without this, it is enough that it connects. */
  readonly expects?: RegExp;
  readonly farewell?: string;
}

/** An anonymous bind. Its reply is a sequence. */
const LDAP_BIND = Buffer.from('300c020101600702010304008000', 'hex');

const TCP_SERVICES: Readonly<Record<string, Protocol>> = {
  tcp: { port: 0 },
  http: { port: 80 },
  https: { port: 443 },
  ssh: { port: 22, expects: /^SSH-/m, farewell: 'SSH-2.0-Tocsin\r\n' },
  smtp: { port: 25, expects: /^220(?: |\r?$)/m, farewell: 'QUIT\r\n' },
  ftp: { port: 21, expects: /^220 /m, farewell: 'QUIT\r\n' },
  pop: { port: 110, expects: /^\+OK/, farewell: 'QUIT\r\n' },
  nntp: { port: 119, expects: /^20[01]/, farewell: 'QUIT\r\n' },
  imap: { port: 143, expects: /^\* OK/, farewell: 'a1 LOGOUT\r\n' },
  ldap: { port: 389, greeting: LDAP_BIND, expects: /^0/ },
  telnet: { port: 23, expects: /^\xff|: *$/ },
};
const NTP_PORT = 123;
const MAX_BANNER_LENGTH = 16 * 1024;

/** Without a port, the service's own. */
export function isTcpServiceUp(
  service: string,
  host: string,
  givenPort: number | undefined,
  timeoutMs: number,
): Promise<boolean> {
  if (!Object.hasOwn(TCP_SERVICES, service))
    throw new Error(`the service must be one of ${Object.keys(TCP_SERVICES).join(', ')}`);
  const { port: usual, greeting, expects, farewell = '' } = TCP_SERVICES[service]!;
  const port = givenPort ?? usual;
  if (port === 0) throw new Error('the key needs a port');
  return new Promise((resolve) => {
    const succeed = (): void => (resolve(true), void socket.end(farewell, () => socket.destroy()));
    const begin = (): unknown => (expects ? greeting && socket.write(greeting) : succeed());
    const socket =
      service === 'https'
        ? connectSecurely({ host, port, servername: isIP(host) ? undefined : host, rejectUnauthorized: false }, begin)
        : connect({ host, port }, begin);
    const timer = setTimeout(() => socket.destroy(), timeoutMs);
    let banner = '';
    socket.on('data', (chunk: Buffer) =>
      expects?.test((banner += chunk.toString('latin1')))
        ? succeed()
        : banner.length > MAX_BANNER_LENGTH && socket.destroy(),
    );
    socket.on('error', () => {}).on('close', () => (clearTimeout(timer), resolve(false)));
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
    // Version 3, from a client. A server gives the last eight bytes back as the time of origin.
    const request = Buffer.concat([Buffer.from([0x1b]), Buffer.alloc(39), randomBytes(8)]);
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
    const end = (isUp: boolean): void => (
      clearTimeout(timer),
      resolve(isUp),
      void socket
        .removeAllListeners()
        .on('error', () => {})
        .close()
    );
    const timer = setTimeout(end, timeoutMs, false);
    socket
      .on('error', () => end(false))
      .on('message', (reply) => end((reply[0]! & 7) === 4 && reply.subarray(24, 32).equals(request.subarray(40))));
    socket.send(request, port ?? NTP_PORT, host);
  });
}
