import type { Socket as DatagramSocket } from 'node:dgram';
import { createServer, type Socket } from 'node:net';
import { SyslogStream } from '@tocsin/protocol';
import { type Address, listen, listenForDatagrams, plainAddress } from '@tocsin/runtime';

/** Resolves once the messages are on disk, or counted as dropped. */
export type SyslogHandler = (lines: readonly string[], address: string) => Promise<void>;

const MAX_CONNECTIONS = 4096;
/** A connection is paused while this many of its reads are waiting for the disk. */
const MAX_WAITING_CHUNKS = 16;
const KEEP_ALIVE_MS = 60_000;

/** Listens for syslog over UDP and TCP on one port, and passes the lines to a SyslogHandler. */
export class SyslogListener {
  readonly #sockets = new Set<Socket>();
  #handler: SyslogHandler | undefined;
  #datagrams!: DatagramSocket;
  address!: Address;

  readonly #server = createServer(
    { pauseOnConnect: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS },
    (socket) => {
      this.#sockets.add(socket);
      socket.on('error', () => socket.destroy()).on('close', () => this.#sockets.delete(socket));
      if (this.#handler) read(socket, this.#handler);
    },
  );

  static async bind(address: Address): Promise<SyslogListener> {
    const listener = new SyslogListener();
    listener.#server.maxConnections = MAX_CONNECTIONS;
    listener.address = await listen(listener.#server, '--syslog', address);
    listener.#datagrams = await listenForDatagrams('--syslog', listener.address);
    return listener;
  }

  serve(handler: SyslogHandler): void {
    this.#handler = handler;
    for (const socket of this.#sockets) read(socket, handler);
    this.#datagrams.on('message', (bytes, { address }) => void handler([bytes.toString()], plainAddress(address)));
  }

  async close(): Promise<void> {
    this.#datagrams.close();
    for (const socket of this.#sockets) socket.destroy();
    await new Promise((resolve) => this.#server.close(resolve));
  }
}

function read(socket: Socket, handler: SyslogHandler): void {
  const stream = new SyslogStream();
  const address = plainAddress(socket.remoteAddress);
  let waiting = 0;
  socket.on('data', (chunk) => {
    if (++waiting >= MAX_WAITING_CHUNKS) socket.pause();
    void handler(stream.take(chunk), address).finally(() => {
      waiting--;
      if (waiting < MAX_WAITING_CHUNKS) socket.resume();
    });
  });
  socket.on('close', () => void handler(stream.take(), address)).resume();
}
