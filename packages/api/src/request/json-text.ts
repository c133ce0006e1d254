import { slices } from '@tocsin/utils';
import type { Work } from './work.ts';

const CHUNK_LENGTH = 64 * 1024;
const ENTRIES_PER_SLICE = 1000;

const isLongList = (value: unknown): value is unknown[] => Array.isArray(value) && value.length > ENTRIES_PER_SLICE;

/**
 * JSON that is written a little at a time. It is kept outside the heap, and counts towards the size of the request's
 * reply. A method may return one as its result.
 */
export class JsonText {
  readonly #chunks: Buffer[] = [];
  #pending = '';

  constructor(private readonly work: Work) {}

  write(text: string): void {
    this.#pending += text;
    this.work.replyBytes += text.length;
    if (this.#pending.length >= CHUNK_LENGTH) this.#encodePending();
  }

  /** Writes any result of a method. */
  async writeValue(value: unknown): Promise<void> {
    if (value instanceof JsonText) {
      this.#encodePending();
      for (const chunk of value.takeChunks()) this.#chunks.push(chunk);
    } else if (isLongList(value)) {
      let separator = '[';
      for (const entries of slices(value, ENTRIES_PER_SLICE)) {
        this.write(separator + JSON.stringify(entries).slice(1, -1));
        separator = ',';
        await this.work.takeTurn();
      }
      this.write(']');
    } else if (value instanceof Object && !Array.isArray(value) && Object.values(value).some(isLongList)) {
      let separator = '{';
      for (const [name, member] of Object.entries(value)) {
        this.write(`${separator}${JSON.stringify(name)}:`);
        separator = ',';
        await this.writeValue(member);
      }
      this.write('}');
    } else {
      this.write(JSON.stringify(value ?? null));
    }
  }

  takeChunks(): Buffer[] {
    this.#encodePending();
    return this.#chunks.splice(0);
  }

  #encodePending(): void {
    if (this.#pending === '') return;
    const chunk = Buffer.from(this.#pending);
    // Until now, each character was counted as one byte.
    this.work.replyBytes += chunk.length - this.#pending.length;
    this.#chunks.push(chunk);
    this.#pending = '';
  }
}
