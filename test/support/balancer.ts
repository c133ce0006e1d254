import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { freePort } from './ports.ts';
import { onCleanUp } from './programs.ts';

/**
 * Starts a TCP balancer on loopback, and returns its address. It gives each connection to the next target, and skips
 * one that refuses it. With `isHttp`, a connection carries one request, so that requests take turns too.
 */
export async function startBalancer(targets, { isHttp = false } = {}) {
  const sockets = new Set();
  let turn = 0;

  function track(socket) {
    sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  }

  async function connectToNext() {
    const first = turn++;
    for (let offset = 0; offset < targets.length; offset++) {
      const [host, port] = targets[(first + offset) % targets.length].split(':');
      const upstream = track(connect({ host, port: Number(port), noDelay: true, allowHalfOpen: true }));
      if (await once(upstream, 'connect').catch(() => false)) return upstream;
    }
    return undefined;
  }

  async function relay(client) {
    const upstream = await connectToNext();
    if (!upstream || client.destroyed) {
      upstream?.destroy();
      client.destroy();
      return;
    }
    client.on('close', () => upstream.destroy());
    upstream.on('error', () => client.destroy());
    upstream.pipe(client);
    if (isHttp) {
      const [head] = await once(client, 'data');
      const text = head.toString('latin1').replace(/\r\nconnection: keep-alive\r\n/i, '\r\nConnection: close\r\n');
      upstream.write(text, 'latin1');
    }
    client.pipe(upstream);
  }

  const port = await freePort();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    relay(track(client)).catch(() => client.destroy());
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onCleanUp(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `127.0.0.1:${port}`;
}
