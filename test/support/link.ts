import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { freePort } from './ports.ts';
import { onCleanUp } from './programs.ts';

/** A site's way to a port on loopback, which can be slow, and can be cut the way real links are: without a word. */
export class Link {
  #isCut = false;
  readonly #sockets = new Set();

  static async to(target, roundTripMs = 0) {
    const link = Object.assign(new Link(), { port: await freePort(), roundTripMs });
    const server = createServer({ noDelay: true }, (near) => {
      const far = connect({ port: target, host: '127.0.0.1', noDelay: true });
      link.#carry(near, far);
      link.#carry(far, near);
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

  /** The connections have lost bytes, so they end. */
  mend() {
    this.#isCut = false;
    this.#dropConnections();
  }

  #dropConnections() {
    for (const socket of this.#sockets) socket.destroy();
  }

  #carry(from, to) {
    const later = (action) => this.#isCut || (this.roundTripMs ? setTimeout(action, this.roundTripMs / 2) : action());
    this.#sockets.add(from);
    from.on('data', (bytes) => later(() => to.write(bytes)));
    from.on('error', () => {});
    from.on('close', () => {
      this.#sockets.delete(from);
      later(() => to.end());
    });
  }
}
