import { LRUCache } from 'lru-cache';
import type { Batch } from './batch.ts';

/** STORED FORMAT, in checkpoints: the progress of one epoch of one source. */
interface EpochState {
  /** The highest chunk sequence that has been accepted. */
  highest: number;
  /** The first chunks of a block whose other chunks are still to come. */
  begun: Uint8Array[];
}

/** The senders by `source/epoch`, least recently used first. */
export type ReassemblerState = [string, EpochState][];

const MAX_SENDERS = 10_000;
const MAX_BLOCK_BYTES = 256 * 1024 * 1024;

/**
 * Turns batches, which may repeat or overtake one another, back into each sender's encoded blocks: exactly once and in
 * order. Each Partition has one Reassembler, whose state is part of the checkpoint.
 */
export class Reassembler {
  readonly #senders = new LRUCache<string, EpochState>({ maxSize: MAX_SENDERS, sizeCalculation: () => 1 });

  constructor(
    state: ReassemblerState,
    private readonly onLoss: (source: string) => void,
  ) {
    for (const [key, sender] of state) this.#senders.set(key, sender);
  }

  get state(): ReassemblerState {
    return [...this.#senders.rentries()] as ReassemblerState;
  }

  /** Returns the encoded blocks that this batch completes. */
  accept(source: string, batch: Batch): Uint8Array[] {
    const sender = this.#senderOf(`${source}/${batch.epoch}`);
    // The preceding batch was not stored. The sender sees that too, and sends both again.
    if (batch.follows > sender.highest) return [];

    const blocks: Uint8Array[] = [];
    for (const [sequence, offset, totalBytes, bytes] of batch.chunks) {
      if (sequence <= sender.highest) continue;
      sender.highest = sequence;
      const receivedBytes = sender.begun.reduce((size, part) => size + part.length, 0);
      if (offset !== receivedBytes || totalBytes > MAX_BLOCK_BYTES) {
        this.onLoss(source);
        sender.begun = [];
        if (offset > 0 || totalBytes > MAX_BLOCK_BYTES) continue;
      }
      if (offset + bytes.length < totalBytes) sender.begun.push(Uint8Array.from(bytes));
      else blocks.push(offset === 0 ? bytes : Buffer.concat([...sender.begun.splice(0), bytes]));
    }
    return blocks;
  }

  #senderOf(key: string): EpochState {
    const sender = this.#senders.get(key) ?? { highest: 0, begun: [] };
    this.#senders.set(key, sender);
    return sender;
  }
}
