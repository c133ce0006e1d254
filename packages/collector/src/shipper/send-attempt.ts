import { type Bus, type Chunk, encodeBatches, type PartitionBatch, ValueStream } from '@tocsin/bus';

/** Why batches were not stored, and the partitions that they were for. */
export interface SendFailure {
  readonly error: unknown;
  readonly partitions: readonly number[];
}

/** A Lane's state of sending since its last failure. A new attempt starts at the first unacknowledged record. */
export class SendAttempt {
  epoch: string | undefined;
  inFlightBytes = 0;
  /** Resolves once every batch sent so far is acknowledged or has failed. */
  settled: Promise<void> = Promise.resolve();
  failure: SendFailure | undefined;
  /** Once set, acknowledgements count no more: a later attempt sends the same records. */
  hasEnded = false;
  /** By partition, the sequence of the last chunk sent. */
  readonly #lastSent = new Map<number, number>();
  /** By partition, the stream sequence of the last batch acknowledged. */
  readonly #lastStored = new Map<number, number>();

  constructor(
    private readonly bus: Bus,
    private readonly source: string,
  ) {}

  /** Encodes chunks of the current epoch. Each batch names the chunk that it follows, if that is still in flight. */
  toBatches(chunksByPartition: ReadonlyMap<number, readonly Chunk[]>): PartitionBatch[] {
    if (this.inFlightBytes === 0) this.#lastSent.clear();
    return [...chunksByPartition].flatMap(([partition, chunks]) => {
      const encoded = encodeBatches({ epoch: this.epoch!, follows: this.#lastSent.get(partition) ?? 0, chunks });
      const [lastSequence] = chunks.at(-1)!;
      this.#lastSent.set(partition, lastSequence);
      return encoded.map((batch): PartitionBatch => [partition, batch]);
    });
  }

  /**
   * Publishes the batches at once. `onSettled` is called when they and all earlier ones have their answer, unless the
   * attempt has ended by then. A failure ends it.
   */
  publish(batches: readonly PartitionBatch[], timeoutMs: number, onSettled: () => void): void {
    const acks = batches.map(([partition, batch]) =>
      new ValueStream(this.bus, partition).publish(this.source, batch, timeoutMs),
    );
    this.settled = Promise.all([Promise.allSettled(acks), this.settled]).then(([results]) => {
      if (this.hasEnded) return;
      const errors = new Map<number, unknown>();
      for (const [index, result] of results.entries()) {
        const [partition] = batches[index]!;
        if (result.status === 'rejected') errors.set(partition, result.reason);
        else if (result.value >= (this.#lastStored.get(partition) ?? 0)) this.#lastStored.set(partition, result.value);
        else errors.set(partition, new Error('batches were stored out of order'));
      }
      const [error] = errors.values();
      if (errors.size > 0) this.fail({ error, partitions: [...errors.keys()] });
      onSettled();
    });
  }

  fail(failure: SendFailure): void {
    if (this.hasEnded) return;
    this.failure = failure;
    this.hasEnded = true;
  }
}
