import { countWork } from '@tocsin/utils';
import { DocumentError } from './errors.ts';

/** Four times the largest value, because converting to JSON makes a document longer. */
const MAX_RESULT_LENGTH = 64 * 1024 * 1024;

/** Adds up the parts of a result, and throws a `DocumentError` before the result grows past the limit. */
export class ResultSize {
  #length = 0;

  add(length: number): void {
    countWork(length);
    this.#length += length;
    if (this.#length > MAX_RESULT_LENGTH)
      throw new DocumentError(`the result would be longer than ${MAX_RESULT_LENGTH / 2 ** 20} MiB`);
  }

  /** Adds a part, and returns it. */
  of(part: string): string {
    this.add(part.length);
    return part;
  }
}
