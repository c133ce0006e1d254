import { randomUUID } from 'node:crypto';
import { Mutex } from '@tocsin/runtime';
import { encodeBatches, toChunks } from './batch/batch.ts';
import { SERVER_SOURCE } from './batch/sources.ts';
import type { ValueBlockBuilder } from './batch/value-block.ts';
import type { Bus } from './bus.ts';
import { ValueStream } from './value-stream.ts';

/** Lets the leader publish values straight to a partition's stream, where they queue with the collected values. */
export class ValuePublisher {
  readonly #epoch = randomUUID();
  readonly #mutex = new Mutex();
  #sequence = 1;

  constructor(private readonly bus: Bus) {}

  send(partition: number, block: ValueBlockBuilder, revision: number): Promise<void> {
    return this.#mutex.run(async () => {
      const chunks = toChunks(block.encode(revision), this.#sequence);
      this.#sequence += chunks.length;
      const batches = encodeBatches({ epoch: this.#epoch, follows: 0, chunks });
      for (const batch of batches) await new ValueStream(this.bus, partition).publish(SERVER_SOURCE, batch);
    });
  }
}
