import type { Batch } from './batch.ts';

interface Sender {
  highest: number;
  /** The first pieces of columns whose rest is still to come. */
  begun: Uint8Array[];
}

export type ReassemblerState = [string, Sender][];

const MAX_SENDERS = 10_000;
const MAX_COLUMNS_BYTES = 256 * 1024 * 1024;

/** Turns batches, which may repeat or overtake one another, back into each sender's columns: once and in order. */
export class Reassembler {
  readonly #senders: Map<string, Sender>;

  constructor(
    state: ReassemblerState,
    private readonly onLoss: (source: string) => void,
  ) {
    this.#senders = new Map(state);
  }

  get state(): ReassemblerState {
    return [...this.#senders];
  }

  accept(source: string, { epoch, follows, pieces }: Batch): Uint8Array[] {
    const sender = this.#recall(`${source}/${epoch}`);
    // The batch before this one was not stored. The sender sees that too, and sends both again.
    if (follows > sender.highest) return [];

    const whole: Uint8Array[] = [];
    for (const [sequence, offset, totalBytes, bytes] of pieces) {
      if (sequence <= sender.highest) continue;
      sender.highest = sequence;
      if (offset !== sender.begun.reduce((size, part) => size + part.length, 0) || totalBytes > MAX_COLUMNS_BYTES) {
        this.onLoss(source);
        sender.begun = [];
        if (offset > 0 || totalBytes > MAX_COLUMNS_BYTES) continue;
      }
      if (offset + bytes.length < totalBytes) sender.begun.push(Uint8Array.from(bytes));
      else whole.push(offset === 0 ? bytes : Buffer.concat([...sender.begun.splice(0), bytes]));
    }
    return whole;
  }

  #recall(name: string): Sender {
    const sender = this.#senders.get(name) ?? { highest: 0, begun: [] };
    this.#senders.delete(name);
    this.#senders.set(name, sender);
    if (this.#senders.size > MAX_SENDERS) this.#senders.delete(this.#senders.keys().next().value!);
    return sender;
  }
}
