import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { TLS_HANDSHAKE } from '@tocsin/protocol';
import { type Address, listen } from '@tocsin/runtime';
import type { Service } from '@tocsin/service';

const MAX_CONNECTIONS = 4096;
const HANDSHAKE_MS = 15_000;

/**
 * Opens the child's port, which is on loopback, to sites: but only for connections that go on in TLS. nats-server
 * has one port for clients, and would otherwise encrypt the server's own traffic too, or nobody's for sure.
 */
export async function openSiteGate(service: Service, address: Address, natsPort: () => number): Promise<Address> {
  const gate = createServer({ noDelay: true }, (site) => {
    const nats = connect({ host: '127.0.0.1', port: natsPort(), noDelay: true });
    pipeline(nats, site, () => nats.destroy());
    site.setTimeout(HANDSHAKE_MS, () => site.destroy());
    site.once('data', (first: Buffer) => {
      if (first[0] !== TLS_HANDSHAKE) return void site.destroy();
      site.setTimeout(0);
      nats.write(first);
      pipeline(site, nats, () => site.destroy());
    });
  });
  gate.maxConnections = MAX_CONNECTIONS;
  service.onDrain('the port for sites', () => void gate.close());
  return listen(gate, '--sites', address);
}
