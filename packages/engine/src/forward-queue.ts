import { type Bus, chunkSize, encodeBatches, ENGINE_SOURCE, ValueStream } from '@tocsin/bus';
import { groupBy } from '@tocsin/utils';
import type { Forward } from './checkpoint.ts';

const MAX_BYTES = 32 * 1024 * 1024;

/**
 * Holds a partition's forwards until JetStream has stored them. The outbox is part of the checkpoint, so two partitions
 * with full streams, each waiting to send to the other, can still free their own streams.
 */
export class ForwardQueue {
  #entries: Forward[] = [];
  #bytes = 0;

  constructor(private readonly bus: Bus) {}

  get entries(): readonly Forward[] {
    return [...this.#entries];
  }

  add(forwards: readonly Forward[]): void {
    for (const forward of forwards) {
      if (this.#bytes > MAX_BYTES) this.bus.telemetry.drops.count('forward_overflow');
      else {
        this.#entries.push(forward);
        this.#bytes += chunkSize(forward.chunk);
      }
    }
  }

  /** Flushes history first, so that a partition that receives a value can also find that value in history. */
  async send(flushHistory: () => Promise<void>): Promise<void> {
    const { entries } = this;
    if (entries.length === 0) return;
    if (entries.some(({ source }) => source === ENGINE_SOURCE)) await flushHistory();
    const sends = Array.from(
      groupBy(entries, ({ partition }) => partition),
      ([partition, group]) => this.#sendTo(partition, group),
    );
    const failure = (await Promise.allSettled(sends)).find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  async #sendTo(partition: number, forwards: readonly Forward[]): Promise<void> {
    const stream = new ValueStream(this.bus, partition);
    for (const [epoch, group] of groupBy(forwards, (forward) => forward.epoch)) {
      const batches = encodeBatches({ epoch, follows: 0, chunks: group.map(({ chunk }) => chunk) });
      for (const batch of batches) await stream.publish(group[0]!.source, batch);
    }
    const sent = new Set(forwards);
    this.#entries = this.#entries.filter((entry) => !sent.has(entry));
    for (const { chunk } of sent) this.#bytes -= chunkSize(chunk);
  }
}
