import { createServer, type Socket } from 'node:net';
import {
  type AgentTls,
  encodeFrame,
  failureReply,
  FrameError,
  FrameReader,
  type PeerIdentity,
  TLS_HANDSHAKE,
  UNENCRYPTED,
} from '@tocsin/protocol';
import { type Address, every, listen, messageOf, plainAddress } from '@tocsin/runtime';
import type { DropReason, Drops } from '@tocsin/telemetry';
import { type Connection, OpenConnections } from './open-connections.ts';
import type { Sender } from './sender.ts';

/** Resolves with the reply: an object is sent in a frame, a string as it is, and undefined closes the connection. */
export type RequestHandler = (body: Buffer, sender: Sender) => Promise<object | string | undefined>;

export const TRAPPER_LIMITS = {
  frameBytes: 64 * 1024 * 1024,
  /** The total for all requests in progress. */
  heldBytes: 256 * 1024 * 1024,
  connections: 4096,
  silenceMs: 10_000,
  requestMs: 120_000,
};

/** Small requests have a reserve for when large ones hold all of `heldBytes`. Both are fractions of that limit. */
const SMALL_REQUESTS = { each: 1 / 256, reserve: 1 / 8 };

/** The time limits are checked this many times within `silenceMs`. One timer is cheaper than two for each connection. */
const CHECKS_PER_SILENCE = 10;

/** The trapper port. Reads one frame from each connection, passes it to the RequestHandler and sends the reply. */
export class TrapperListener {
  readonly #server = createServer({ allowHalfOpen: true }, (socket) => this.#accept(socket, UNENCRYPTED));
  readonly #connections = new OpenConnections();
  readonly #stopChecking: () => void;
  readonly #handler: Promise<RequestHandler>;
  #heldBytes = 0;
  #resolveHandler!: (handler: RequestHandler) => void;
  #findPsk: (identity: string) => Buffer | undefined = () => undefined;
  #acceptTls: ((socket: Socket) => void) | undefined;

  constructor(
    private readonly drops: Drops,
    private readonly tls: AgentTls,
    private readonly limits = TRAPPER_LIMITS,
  ) {
    this.#handler = new Promise((resolve) => (this.#resolveHandler = resolve));
    this.#stopChecking = every(limits.silenceMs / CHECKS_PER_SILENCE, () => this.#disconnectSlowClients());
    // Besides the connections being read, others are in a TLS handshake or waiting for their reply.
    this.#server.maxConnections = 2 * limits.connections;
    this.#server.on('drop', (peer) => drops.count('connection_refused', { source: peer?.remoteAddress }));
  }

  listen(address: Address): Promise<Address> {
    return listen(this.#server, '--trapper', address);
  }

  /** Requests wait until this is called. */
  serve(handler: RequestHandler, findPsk = this.#findPsk): void {
    this.#findPsk = findPsk;
    this.#resolveHandler(handler);
  }

  /** Stops accepting connections, and answers the requests that have arrived completely. */
  async close(): Promise<void> {
    this.serve(async () => failureReply('the service is stopping'));
    const closed = new Promise((resolve) => this.#server.close(resolve));
    for (const connection of this.#connections.list()) if (connection.isReceiving) connection.disconnect();
    await closed;
    this.#stopChecking();
  }

  /** Disconnects the oldest or the largest requests while over a limit, so that they cannot lock out the others. */
  #makeRoom(): void {
    const { connections, heldBytes } = this.limits;
    while (this.#connections.receiving > connections)
      this.#connections.highestReceiving(({ openedAt }) => -openedAt)!.disconnect('the trapper is overloaded');
    while (this.#heldBytes > heldBytes) {
      const largest = this.#connections.highestReceiving(({ bytes }) => bytes);
      if (!largest) return;
      const isSmall = largest.bytes <= heldBytes * SMALL_REQUESTS.each;
      if (isSmall && this.#heldBytes <= heldBytes * (1 + SMALL_REQUESTS.reserve)) return;
      largest.disconnect('the trapper is overloaded');
    }
  }

  #disconnectSlowClients(): void {
    const now = performance.now();
    for (const connection of this.#connections.list()) {
      const isSilent = connection.isReceiving && now - connection.activeAt > this.limits.silenceMs;
      if (isSilent || now - connection.openedAt > this.limits.requestMs) connection.disconnect('too slow');
    }
  }

  #startTls(socket: Socket, first: Buffer): void {
    this.#acceptTls ??= this.tls.createAcceptor(
      (identity) => this.#findPsk(identity),
      (secured, identity) => this.#accept(secured, identity),
      (source) => this.drops.count('tls_refused', { source }),
    );
    socket.removeAllListeners('data').setNoDelay().pause().unshift(first);
    this.#acceptTls(socket);
  }

  #accept(socket: Socket, identity: PeerIdentity): void {
    const sender = plainAddress(socket.remoteAddress);
    const reader = new FrameReader(this.limits.frameBytes);
    let isAnswering = false;
    const release = (): void => {
      this.#connections.remove(connection);
      // A request stays in memory while it is worked on, even if its client has gone.
      if (isAnswering) return;
      this.#heldBytes -= connection.bytes;
      connection.bytes = 0;
    };
    const refuse = (reason: DropReason, cause: string): void => {
      release();
      this.drops.count(reason, { source: `${sender}: ${cause}` });
      socket.destroy();
    };
    const refuseFrame = (error: unknown): void =>
      refuse(
        error instanceof FrameError && error.kind === 'too large' ? 'frame_too_large' : 'frame_malformed',
        messageOf(error),
      );
    const openedAt = performance.now();
    const connection: Connection = {
      openedAt,
      activeAt: openedAt,
      isReceiving: true,
      bytes: 0,
      index: -1,
      disconnect: (cause) => (cause === undefined ? socket.destroy() : refuse('connection_refused', cause)),
    };

    this.#connections.add(connection);
    this.#makeRoom();
    socket.on('error', () => socket.destroy());
    socket.on('close', release);
    socket.on('end', () => {
      if (!connection.isReceiving) return;
      // A connection without a byte is a port probe.
      if (reader.received === 0) socket.destroy();
      else refuse('frame_malformed', 'the frame is truncated');
    });
    socket.on('data', (chunk) => {
      if (!connection.isReceiving) return;
      if (reader.received === 0 && chunk[0] === TLS_HANDSHAKE && identity.by === 'none') {
        release();
        return this.#startTls(socket, chunk);
      }
      connection.activeAt = performance.now();
      try {
        const isComplete = reader.push(chunk);
        const growth = chunk.length + (isComplete ? reader.inflatedLength : 0);
        connection.bytes += growth;
        this.#heldBytes += growth;
        this.#makeRoom();
        if (!isComplete || socket.destroyed) return;
        this.#connections.stopReceiving(connection);
        isAnswering = true;
        void this.#answer(socket, reader, { address: sender, identity })
          .catch(refuseFrame)
          .then(() => {
            isAnswering = false;
            if (socket.destroyed) release();
          });
      } catch (error) {
        refuseFrame(error);
      }
    });
  }

  async #answer(socket: Socket, reader: FrameReader, sender: Sender): Promise<void> {
    const { flags, body } = await reader.frame();
    const reply = body.length === 0 ? undefined : await (await this.#handler)(body, sender);
    if (reply === undefined) throw new FrameError('malformed', 'the request type is unknown');
    const bytes = typeof reply === 'string' ? reply : encodeFrame(JSON.stringify(reply), flags);
    // Node builds an error, with its stack, for each socket that is destroyed within a write's callback.
    const close = (): void => process.nextTick(() => socket.destroy());
    // TLS has to announce its end. For plain TCP, closing does that, which saves a system call.
    if (sender.identity === UNENCRYPTED) socket.write(bytes, close);
    else socket.end(bytes, close);
  }
}
