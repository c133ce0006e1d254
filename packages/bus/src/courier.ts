import { randomUUID } from 'node:crypto';
import { Mutex } from '@tocsin/telemetry';
import { encodeBatches, toPieces } from './batch/batch.ts';
import { ColumnsBuilder } from './batch/columns.ts';
import { SERVER_SOURCE } from './batch/sources.ts';
import { Bus } from './bus.ts';
import { ValueStream } from './value-stream.ts';

/** Lets the leader put rows into a partition's stream, where they take their turn among the values. */
export class Courier {
  readonly #epoch = randomUUID();
  readonly #order = new Mutex();
  #sequence = 1;

  constructor(private readonly bus: Bus) {}

  send(partition: number, columns: ColumnsBuilder, revision: number): Promise<void> {
    return this.#order.run(async () => {
      const pieces = toPieces(columns.encode(revision), this.#sequence);
      this.#sequence += pieces.length;
      for (const batch of encodeBatches({ epoch: this.#epoch, follows: 0, pieces }))
        await new ValueStream(this.bus, partition).publish(SERVER_SOURCE, batch);
    });
  }
}
