import { messageOf, sleep, TimeSlices } from '@tocsin/runtime';

const MIB = 1024 * 1024;
export const QUEUE_LIMITS = {
  sourceBytes: 32 * MIB,
  /** From this total on, only sources that have next to nothing waiting get more room. */
  crowdedBytes: 96 * MIB,
  totalBytes: 128 * MIB,
};
const LITTLE_BYTES = 64 * 1024;
/** What a waiting message costs in memory besides its own bytes. */
const OVERHEAD_BYTES = 200;
const BATCH = { messages: 1000, bytes: MIB };
/** How long a shutdown waits for the queues to empty. */
const DRAIN_MS = 3000;

interface Queue<Message> {
  readonly batches: { readonly messages: Message[]; bytes: number }[];
  bytes: number;
}

export interface QueueConsumer<Source, Message> {
  /** Gets one batch of a source at a time, in order. */
  handle(source: Source, messages: readonly Message[], slices: TimeSlices): Promise<void>;
  /** Counts messages that are lost. */
  drop(source: Source, count: number, cause: string): void;
}

/**
 * A queue for each source of datagrams, which cannot be told to wait. The socket is emptied quickly, so a flood fills
 * its own queue and loses its own messages, and the kernel need not drop everybody's.
 */
export class SourceQueues<Source, Message> {
  readonly #queues = new Map<Source, Queue<Message>>();
  #bytes = 0;

  constructor(
    private readonly consumer: QueueConsumer<Source, Message>,
    private readonly limits = QUEUE_LIMITS,
  ) {}

  add(source: Source, message: Message, messageBytes: number): void {
    const existing = this.#queues.get(source);
    const queue = existing ?? { batches: [], bytes: 0 };
    const { sourceBytes, crowdedBytes, totalBytes } = this.limits;
    const room = this.#bytes < crowdedBytes ? sourceBytes : LITTLE_BYTES;
    if (queue.bytes >= room || this.#bytes >= totalBytes) return this.consumer.drop(source, 1, 'its queue is full');

    let batch = queue.batches.at(-1);
    if (!batch || batch.messages.length >= BATCH.messages || batch.bytes >= BATCH.bytes)
      queue.batches.push((batch = { messages: [], bytes: 0 }));
    const bytes = messageBytes + OVERHEAD_BYTES;
    batch.messages.push(message);
    batch.bytes += bytes;
    queue.bytes += bytes;
    this.#bytes += bytes;
    if (existing) return;
    this.#queues.set(source, queue);
    void this.#consume(source, queue);
  }

  /** Waits a while for the queues to empty, and drops the batches that have not been started by then. */
  async drain(): Promise<void> {
    const deadline = performance.now() + DRAIN_MS;
    while (this.#queues.size > 0 && performance.now() < deadline) await sleep(10);
    for (const [source, { batches }] of this.#queues)
      for (const { messages } of batches.splice(0))
        this.consumer.drop(source, messages.length, 'the service is stopping');
  }

  async #consume(source: Source, queue: Queue<Message>): Promise<void> {
    for (let batch = queue.batches.shift(); batch; batch = queue.batches.shift()) {
      const { messages, bytes } = batch;
      const slices = new TimeSlices();
      await this.consumer
        .handle(source, messages, slices)
        .catch((error: unknown) => this.consumer.drop(source, messages.length, messageOf(error)));
      queue.bytes -= bytes;
      this.#bytes -= bytes;
      if (queue.batches.length > 0) await slices.pause();
    }
    this.#queues.delete(source);
  }
}
