import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { TLS_HANDSHAKE } from '@tocsin/protocol';
import { type Address, listen } from '@tocsin/runtime';
import type { Service } from '@tocsin/service';

const MAX_CONNECTIONS = 4096;
const HANDSHAKE_MS = 15_000;

/**
 * Forwards connections from proxies to the loopback port of nats-server, but only those that start a TLS handshake.
 * nats-server has a single client port: requiring TLS there would also encrypt the server's own local traffic.
 */
export async function listenForProxies(service: Service, address: Address, natsPort: () => number): Promise<Address> {
  const server = createServer({ noDelay: true }, (proxy) => {
    const nats = connect({ host: '127.0.0.1', port: natsPort(), noDelay: true });
    pipeline(nats, proxy, () => nats.destroy());
    proxy.setTimeout(HANDSHAKE_MS, () => proxy.destroy());
    proxy.once('data', (first: Buffer) => {
      if (first[0] !== TLS_HANDSHAKE) {
        proxy.destroy();
        return;
      }
      proxy.setTimeout(0);
      nats.write(first);
      pipeline(proxy, nats, () => proxy.destroy());
    });
  });
  server.maxConnections = MAX_CONNECTIONS;
  service.onDrain('the listener for proxies', () => void server.close());
  return listen(server, '--sites', address);
}
