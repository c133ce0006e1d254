import type { Msg } from '@nats-io/transport-node';
import { parseInput } from '@tocsin/model';
import { coalesce, messageOf, Mutex, sleep, withTimeout } from '@tocsin/runtime';
import { groupBy, range, sum } from '@tocsin/utils';
import { z } from 'zod';
import { type Bundle, encodeBundle } from '../batch/bundle.ts';
import { RELAY_SOURCE } from '../batch/sources.ts';
import { splitBySize } from '../batch/split-by-size.ts';
import type { Bus } from '../bus.ts';
import { decode, encode } from '../codec.ts';
import type { Membership } from '../membership.ts';
import { ValueStream } from '../value-stream.ts';
import { proxySubjects } from './subjects.ts';

/** WIRE FORMAT: a proxy's request is a list of these. */
export type PartitionBatch = readonly [partition: number, batch: Uint8Array];

/** WIRE FORMAT: the reply has an `error` unless every batch is on JetStream's disk. */
interface RelayReply {
  readonly error?: string;
  /** If the error lies with some streams, their partitions. The other batches are stored. Earlier releases lack it. */
  readonly failedPartitions?: readonly number[];
}

/** The relay works, and has stored all batches but those of these partitions. */
export class StreamsFailedError extends Error {
  constructor(
    message: string,
    readonly partitions: readonly number[],
  ) {
    super(message);
  }
}

/** More than this is worth a sync of its own, so a proxy publishes it straight to the streams. */
export const MAX_RELAY_BYTES = 64 * 1024;
/** A bundle stays under the 1 MB that NATS allows by default. */
const MAX_BUNDLE_BYTES = 512 * 1024;
/** For each partition. */
const MAX_PENDING_BYTES = 8 * 1024 * 1024;
/** A server stores a partition's pending batches at most once in this time. */
const BUNDLE_MS = 100;
const REPLY_TIMEOUT_MS = 2000;
/** A stream that takes longer is reported as failed, while the proxy still waits for the reply. */
const STREAM_TIMEOUT_MS = 1000;

const requestSchema = z.array(z.tuple([z.int().min(0), z.instanceof(Uint8Array)])).max(1024);

/** Asks any server to store a proxy's batches. Resolves once they are on JetStream's disk. */
export async function sendThroughRelay(bus: Bus, source: string, batches: readonly PartitionBatch[]): Promise<void> {
  const reply = await bus.nats.request(proxySubjects(source).relay, encode(batches), { timeout: REPLY_TIMEOUT_MS });
  const { error, failedPartitions } = decode<RelayReply>(reply.data);
  if (error !== undefined) throw failedPartitions ? new StreamsFailedError(error, failedPartitions) : new Error(error);
}

/**
 * A server's part in shipping. JetStream syncs each message, so sites that all publish a little to every partition
 * would cost sites times partitions syncs. The relay stores what all proxies have sent as one bundle for each
 * partition. It keeps nothing that it has acknowledged, and a proxy that gets no answer publishes by itself.
 */
export class Relay {
  /** Indexed by partition. */
  readonly #queues: BundleQueue[];

  constructor(
    private readonly bus: Bus,
    private readonly membership: Membership,
    partitions: number,
  ) {
    this.#queues = range(partitions).map((partition) => new BundleQueue(new ValueStream(bus, partition)));
  }

  /** Returns a function that stops serving. */
  serve(): () => void {
    const answer = async (message: Msg): Promise<void> => {
      const reply = await this.#accept(message).catch((error: unknown): RelayReply => ({ error: messageOf(error) }));
      message.respond(encode(reply));
    };
    return this.bus.onMessage(proxySubjects('*').relay, answer, 'servers');
  }

  async #accept({ subject, data }: Msg): Promise<RelayReply> {
    if (!this.membership.allAreCurrent) throw new Error('a server or worker of an older release cannot read bundles');
    if (data.length > 2 * MAX_RELAY_BYTES) throw new Error('the request is too large');
    const batches = parseInput(requestSchema, decode(data));
    if (batches.some(([partition]) => partition >= this.#queues.length)) throw new Error('there is no such partition');

    // NATS permissions bind the subject's last token to the proxy's credentials.
    const source = subject.split('.').at(-1)!;
    const byPartition = groupBy(batches, ([partition]) => partition);
    const unstored = new Set(byPartition.keys());
    let error: string | undefined;
    const noteError = (cause: unknown): void => void (error ??= messageOf(cause));
    const stores = Array.from(byPartition, ([partition, own]) => {
      const stored = this.#queues[partition]!.store(own.map(([, batch]) => [source, batch]));
      return stored.then(() => unstored.delete(partition), noteError);
    });
    await withTimeout(STREAM_TIMEOUT_MS, 'a stream', Promise.all(stores)).catch(noteError);
    return error === undefined ? {} : { error, failedPartitions: [...unstored] };
  }
}

/** The batches that wait for one partition's stream. Each stream has its own, so that a stuck one holds up no other. */
class BundleQueue {
  #pending: Bundle[number][] = [];
  #pendingBytes = 0;
  #storingSince = Infinity;
  /** Batches that arrive during a store, or in the pause after it, share the next one. */
  readonly #mutex = new Mutex();
  readonly #storePending = coalesce(() => {
    const pause = sleep(BUNDLE_MS);
    void this.#mutex.run(() => pause);
    return this.#publishPending();
  }, this.#mutex);

  constructor(private readonly stream: ValueStream) {}

  async store(batches: Bundle): Promise<void> {
    if (performance.now() - this.#storingSince > STREAM_TIMEOUT_MS) throw new Error('the stream does not answer');
    if (this.#pendingBytes > MAX_PENDING_BYTES) throw new Error('the relay is full');
    this.#pending.push(...batches);
    this.#pendingBytes += sum(batches, sizeOf);
    await this.#storePending();
  }

  async #publishPending(): Promise<void> {
    const bundles = splitBySize(this.#pending, MAX_BUNDLE_BYTES, sizeOf);
    this.#pending = [];
    this.#pendingBytes = 0;
    this.#storingSince = performance.now();
    try {
      for (const bundle of bundles) await this.stream.publish(RELAY_SOURCE, encodeBundle(bundle));
    } finally {
      this.#storingSince = Infinity;
    }
  }
}

function sizeOf([source, batch]: Bundle[number]): number {
  return source.length + batch.length;
}
