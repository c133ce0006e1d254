import { type Bus, encodeBatches, ENGINE_SOURCE, ValueStream } from '@tocsin/bus';
import { groupBy } from '@tocsin/utils';
import type { Forward } from './messages.ts';

const MAX_BYTES = 32 * 1024 * 1024;

/**
 * Values on their way to other partitions. They are part of the checkpoint, so that two partitions with full
 * streams, each waiting to send to the other, can still free their own.
 */
export class Outbox {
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
        this.#bytes += forward.piece[3].length;
      }
    }
  }

  /** `store` goes first, so that a partition that has seen a value can also find it in history. */
  async send(store: () => Promise<void>): Promise<void> {
    const { entries } = this;
    if (entries.length === 0) return;
    if (entries.some(({ source }) => source === ENGINE_SOURCE)) await store();
    const sendings = Array.from(
      groupBy(entries, ({ partition }) => partition),
      ([partition, some]) => this.#sendTo(partition, some),
    );
    const failure = (await Promise.allSettled(sendings)).find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  async #sendTo(partition: number, forwards: readonly Forward[]): Promise<void> {
    const stream = new ValueStream(this.bus, partition);
    for (const [epoch, some] of groupBy(forwards, (forward) => forward.epoch)) {
      const batches = encodeBatches({ epoch, follows: 0, pieces: some.map(({ piece }) => piece) });
      for (const batch of batches) await stream.publish(some[0]!.source, batch);
    }
    const sent = new Set(forwards);
    this.#entries = this.#entries.filter((entry) => !sent.has(entry));
    for (const { piece } of sent) this.#bytes -= piece[3].length;
  }
}
