import type { Msg } from '@nats-io/transport-node';
import { decodeBundle } from './batch/bundle.ts';
import { RELAY_SOURCE } from './batch/sources.ts';
import { type Bus, REQUEST_TIMEOUT_MS } from './bus.ts';
import { NewerFormatError } from './codec.ts';
import { READ_LIMIT, readFromLeader, readMessages, type StreamMessage, toStreamMessage } from './direct-get.ts';
import { ensureStream, type Extent, extentOf } from './streams.ts';

/** An encoded Batch as it was read from the stream. */
export interface StoredBatch {
  /** The batches of one bundle share a sequence. */
  readonly sequence: number;
  /** The name of the collector that sent the batch. */
  readonly source: string;
  readonly bytes: Uint8Array;
}

/**
 * The JetStream stream of one partition's batches. Collectors publish to it. The partition's owner reads it in order,
 * and releases what a checkpoint covers. If the partition is split, all its parts read this stream.
 */
export class ValueStream {
  readonly #name: string;
  readonly #prefix: string;
  /** Consecutive messages that were announced and are not read yet. A reader that keeps up needs no other read. */
  #announced: StoredBatch[] = [];
  #announcedBytes = 0;
  /** The highest sequence that is known to be stored. A replica that lags must not hide it. */
  #last = 0;

  constructor(
    private readonly bus: Bus,
    partition: number,
  ) {
    this.#name = `TOCSIN_VALUES_${partition}`;
    this.#prefix = `tocsin.values.${partition}`;
  }

  ensure(replicas: number, maxBytes: number): Promise<void> {
    return ensureStream(this.bus, {
      name: this.#name,
      subjects: `${this.#prefix}.*`,
      replicas,
      maxBytes,
      announcesBodies: true,
    });
  }

  /** Resolves with the batch's sequence once the batch is on JetStream's disk. */
  async publish(source: string, batch: Uint8Array, timeout = REQUEST_TIMEOUT_MS): Promise<number> {
    return (await this.bus.js.publish(`${this.#prefix}.${source}`, batch, { timeout, retries: 1 })).seq;
  }

  onStored(listener: () => void): () => void {
    return this.bus.onStored(`${this.#prefix}.*`, (announcement) => {
      this.#keep(announcement);
      listener();
    });
  }

  async extent(): Promise<Extent> {
    const extent = await extentOf(this.bus, this.#name);
    this.#last = Math.max(this.#last, extent.last);
    return extent;
  }

  /**
   * Reads the next batches from a sequence, and says how many more are waiting. This uses direct gets rather than a
   * JetStream consumer, so that a former owner cannot take messages from the present one.
   */
  async read(from: number): Promise<{ batches: StoredBatch[]; waiting: number }> {
    const announced = this.#announced.filter(({ sequence }) => sequence >= from);
    this.#announced = [];
    this.#announcedBytes = 0;
    if (announced[0]?.sequence === from) return { batches: announced.flatMap(unbundle), waiting: 0 };

    const last = this.#last;
    const subject = `${this.#prefix}.*`;
    let read = await readMessages(this.bus, this.#name, subject, from);
    if (read.messages.length === 0 && last >= from) read = await readFromLeader(this.bus, this.#name, subject, from);
    return {
      batches: read.messages.flatMap((message) => unbundle(this.#toBatch(message))),
      waiting: Math.max(read.waiting, last - (read.messages.at(-1)?.seq ?? last)),
    };
  }

  /** Deletes all batches up to and including `sequence`. */
  async release(sequence: number): Promise<void> {
    await this.bus.manager.streams.purge(this.#name, { seq: sequence + 1 });
  }

  /** After a gap, or with too much unread, the earlier messages are forgotten. `read` then asks JetStream for them. */
  #keep({ headers, data }: Msg): void {
    // A stream of an older release announces no bodies until a server has updated it.
    const message = headers && data.length > 0 ? this.#toBatch(toStreamMessage(headers, data)) : undefined;
    const isNext = message?.sequence === (this.#announced.at(-1)?.sequence ?? NaN) + 1;
    if (!isNext || this.#announcedBytes > READ_LIMIT.bytes || this.#announced.length >= READ_LIMIT.messages) {
      this.#announced = [];
      this.#announcedBytes = 0;
    }
    if (!message) return;
    this.#last = Math.max(this.#last, message.sequence);
    this.#announced.push(message);
    this.#announcedBytes += data.length;
  }

  #toBatch({ seq, subject, data }: StreamMessage): StoredBatch {
    return { sequence: seq, source: subject.slice(this.#prefix.length + 1), bytes: data };
  }
}

/** The batches in one message of the stream. */
function unbundle(message: StoredBatch): StoredBatch[] {
  if (message.source !== RELAY_SOURCE) return [message];
  try {
    return decodeBundle(message.bytes).map(([source, bytes]) => ({ sequence: message.sequence, source, bytes }));
  } catch (error) {
    if (error instanceof NewerFormatError) throw error;
    // The engine counts an empty batch as a damaged one, and goes on.
    return [{ ...message, bytes: new Uint8Array() }];
  }
}
