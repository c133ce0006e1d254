import type { Socket as DatagramSocket } from 'node:dgram';
import { createServer, type Socket } from 'node:net';
import { type SyslogLine, type SyslogMessage, SyslogStream } from '@tocsin/protocol';
import {
  type Address,
  listen,
  listenForDatagrams,
  messageOf,
  plainAddress,
  TimeSlices,
  Wakeup,
  withTimeout,
} from '@tocsin/runtime';
import type { Drops } from '@tocsin/telemetry';
import { slices } from '@tocsin/utils';
import { SourceQueues } from '../source-queues.ts';
import { MessageReader } from './message-reader.ts';

/** Resolves once the messages are on disk, or counted as dropped. */
export type SyslogHandler = (messages: readonly SyslogMessage[], address: string) => Promise<void>;

const MAX_CONNECTIONS = 4096;
/** A connection is paused while this much of what it has sent is waiting. */
const MAX_WAITING_BYTES = 256 * 1024;
/** A connection that delivers more at once takes turns with other long work. */
const SMALL_CHUNK_BYTES = 4096;
/** This many lines take a few milliseconds. */
const LINES_PER_STEP = 2000;
const KEEP_ALIVE_MS = 60_000;
/** How long a shutdown waits for what the connections have delivered. */
const DRAIN_MS = 3000;

/** Listens for syslog over UDP and TCP on one port, and passes the messages to a SyslogHandler. */
export class SyslogListener {
  /** Each connection, with a promise of the end of its work once it is being read. */
  readonly #connections = new Map<Socket, Promise<void> | undefined>();
  readonly #datagramQueues = new SourceQueues<string, string>({
    handle: (address, lines) => this.#handler!(new MessageReader().read(lines), address),
    drop: (address, count, cause) => this.#drop(address, count, cause),
  });
  #handler: SyslogHandler | undefined;
  #datagrams!: DatagramSocket;
  address!: Address;

  readonly #server = createServer(
    { pauseOnConnect: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS },
    (socket) => {
      socket.on('error', () => socket.destroy());
      if (this.#handler) return this.#startReading(socket);
      this.#connections.set(socket, undefined);
      socket.on('close', () => {
        if (!this.#handler) this.#connections.delete(socket);
      });
    },
  );

  private constructor(private readonly drops: Drops) {}

  static async bind(address: Address, drops: Drops): Promise<SyslogListener> {
    const listener = new SyslogListener(drops);
    listener.#server.maxConnections = MAX_CONNECTIONS;
    listener.address = await listen(listener.#server, '--syslog', address);
    listener.#datagrams = await listenForDatagrams('--syslog', listener.address);
    return listener;
  }

  serve(handler: SyslogHandler): void {
    this.#handler = handler;
    for (const socket of this.#connections.keys()) this.#startReading(socket);
    this.#datagrams.on('message', (bytes, { address }) =>
      this.#datagramQueues.add(plainAddress(address), bytes.toString(), bytes.length),
    );
  }

  async close(): Promise<void> {
    this.#datagrams.close();
    for (const socket of this.#connections.keys()) socket.destroy();
    const reading = Promise.all([...this.#connections.values()].filter((work) => work !== undefined));
    await Promise.all([
      new Promise((resolve) => this.#server.close(resolve)),
      withTimeout(DRAIN_MS, 'storing syslog messages', reading).catch(() => {}),
      this.#datagramQueues.drain(),
    ]);
  }

  #startReading(socket: Socket): void {
    this.#connections.set(
      socket,
      this.#read(socket).then(() => void this.#connections.delete(socket)),
    );
  }

  /** Handles a connection's lines in order, a step at a time. A sender that is faster than that has to wait. */
  async #read(socket: Socket): Promise<void> {
    const address = plainAddress(socket.remoteAddress);
    const stream = new SyslogStream();
    const reader = new MessageReader();
    const handle = async (lines: readonly SyslogLine[]): Promise<void> => {
      for (const step of slices(lines, LINES_PER_STEP)) {
        if (lines.length > LINES_PER_STEP) await new TimeSlices().pause();
        await this.#handler!(reader.read(step), address).catch((error: unknown) =>
          this.#drop(address, step.length, messageOf(error)),
        );
      }
    };
    for await (const chunk of chunksOf(socket)) {
      if (chunk.length > SMALL_CHUNK_BYTES) await new TimeSlices().pause();
      await handle(stream.take(chunk));
    }
    await handle(stream.take());
  }

  #drop(address: string, count: number, cause: string): void {
    this.drops.count('listener_overloaded', { host: address, source: `syslog: ${cause}` }, count);
  }
}

/** Yields all that has arrived since the last time. Unlike a socket's own iterator, it loses nothing to a reset. */
async function* chunksOf(socket: Socket): AsyncGenerator<Buffer> {
  const waiting: Buffer[] = [];
  const wakeup = new Wakeup();
  let waitingBytes = 0;
  socket.on('close', wakeup.notify).on('data', (chunk: Buffer) => {
    waiting.push(chunk);
    waitingBytes += chunk.length;
    if (waitingBytes >= MAX_WAITING_BYTES) socket.pause();
    wakeup.notify();
  });
  while (waiting.length > 0 || !socket.destroyed) {
    socket.resume();
    if (waiting.length === 0) await wakeup.wait(KEEP_ALIVE_MS);
    waitingBytes = 0;
    if (waiting.length > 0) yield Buffer.concat(waiting.splice(0));
  }
}
