import { randomUUID } from 'node:crypto';
import { Mutex } from '@tocsin/runtime';
import { encodeBatches, toChunks } from './batch/batch.ts';
import { SERVER_SOURCE } from './batch/sources.ts';
import type { ValueBlockBuilder } from './batch/value-block.ts';
import type { Bus } from './bus.ts';
import { ValueStream } from './value-stream.ts';

/** Lets the leader put rows into a partition's stream, where they take their turn among the values. */
export class ValuePublisher {
  readonly #epoch = randomUUID();
  readonly #order = new Mutex();
  #sequence = 1;

  constructor(private readonly bus: Bus) {}

  send(partition: number, columns: ValueBlockBuilder, revision: number): Promise<void> {
    return this.#order.run(async () => {
      const pieces = toChunks(columns.encode(revision), this.#sequence);
      this.#sequence += pieces.length;
      for (const batch of encodeBatches({ epoch: this.#epoch, follows: 0, pieces }))
        await new ValueStream(this.bus, partition).publish(SERVER_SOURCE, batch);
    });
  }
}
