import { createSocket, type Socket as DatagramSocket } from 'node:dgram';
import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { messageOf, StartupError } from './errors.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is already in use',
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the host name is unknown',
};

function cannotListen(flag: string, address: Address, error: unknown): StartupError {
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
  return new StartupError(`cannot listen on ${formatAddress(address)}: ${cause}. Choose another with ${flag}.`);
}

const DATAGRAM_BUFFER_BYTES = 8 * 1024 * 1024;
const LISTEN_BACKLOG = 4096;

/** Binds a UDP socket. `flag` names the option in the error message. */
export async function listenForDatagrams(flag: string, address: Address): Promise<DatagramSocket> {
  const socket = createSocket({
    type: address.host.includes(':') ? 'udp6' : 'udp4',
    recvBufferSize: DATAGRAM_BUFFER_BYTES,
  });
  await once(socket.bind(address.port, address.host), 'listening').catch((error: unknown) =>
    Promise.reject(cannotListen(flag, address, error)),
  );
  return socket;
}

/** Strips the prefix that an IPv6 socket puts before an IPv4 address. */
export const plainAddress = (address = ''): string => address.replace(/^::ffff:/, '');

/** Starts a TCP server. Returns the address with the port that was actually bound, which matters for port 0. */
export async function listen(server: Server, flag: string, address: Address): Promise<Address> {
  try {
    await once(server.listen({ ...address, backlog: LISTEN_BACKLOG }), 'listening');
  } catch (error) {
    throw cannotListen(flag, address, error);
  }
  return { host: address.host, port: (server.address() as AddressInfo).port };
}
