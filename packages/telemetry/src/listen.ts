import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { messageOf, StartupError } from './log.ts';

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

/** Returns the address with the port that was really bound, which matters for port 0. */
export async function listen(server: Server, flag: string, address: Address): Promise<Address> {
  try {
    await once(server.listen({ ...address, backlog: 4096 }), 'listening');
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new StartupError(`cannot listen on ${formatAddress(address)}: ${cause}. Choose another with ${flag}.`);
  }
  return { host: address.host, port: (server.address() as AddressInfo).port };
}
