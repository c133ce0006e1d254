import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { freePort } from './ports.ts';
import { onCleanUp } from './programs.ts';

/** A TCP relay on loopback that simulates a WAN link. It can add latency, or drop all traffic silently. */
export class Link {
  #isCut = false;
  readonly #sockets = new Set();

  static async to(target, roundTripMs = 0) {
    const link = Object.assign(new Link(), { port: await freePort(), roundTripMs });
    const server = createServer({ noDelay: true }, (client) => {
      const upstream = connect({ port: target, host: '127.0.0.1', noDelay: true });
      link.#forward(client, upstream);
      link.#forward(upstream, client);
    });
    await once(server.listen(link.port, '127.0.0.1'), 'listening');
    onCleanUp(() => {
      server.close();
      link.#dropConnections();
    });
    return link;
  }

  cut() {
    this.#isCut = true;
  }

  /** Ends the outage. Open connections have lost bytes, so they are closed. */
  restore() {
    this.#isCut = false;
    this.#dropConnections();
  }

  #dropConnections() {
    for (const socket of this.#sockets) socket.destroy();
  }

  #forward(from, to) {
    const afterLatency = (action) =>
      this.#isCut || (this.roundTripMs ? setTimeout(action, this.roundTripMs / 2) : action());
    this.#sockets.add(from);
    from.on('data', (bytes) => afterLatency(() => to.write(bytes)));
    from.on('error', () => {});
    from.on('close', () => {
      this.#sockets.delete(from);
      afterLatency(() => to.end());
    });
  }
}
