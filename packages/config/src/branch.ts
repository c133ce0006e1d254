import { KINDS } from '@tocsin/model';
import { type Pausable, runInSlices, runToEnd } from '@tocsin/runtime';
import type { TableContents } from './table.ts';
import type { Tables } from './tables.ts';

/**
 * A private copy of the configuration, for work that pauses. While the work runs, the tables hold the branch's
 * contents, and at each pause they get their own back. So the work reads and writes the usual tables, nobody else sees
 * its changes, and it sees none of theirs.
 */
export class Branch {
  /** For each kind, the contents that are not in the table at the moment. */
  #aside: TableContents[];

  constructor(private readonly tables: Tables) {
    this.#aside = KINDS.map((kind) => tables[kind].fork());
  }

  runToEnd<T>(work: Pausable<T>): T {
    return this.#enter(() => runToEnd(work));
  }

  runInSlices<T>(work: Pausable<T>): Promise<T> {
    return runInSlices(work, (slice) => this.#enter(slice));
  }

  /** Gives the tables the branch's contents for good. They must not have changed since the branch was made. */
  commit(): void {
    this.#exchange();
  }

  #enter<T>(work: () => T): T {
    this.#exchange();
    try {
      return work();
    } finally {
      this.#exchange();
    }
  }

  #exchange(): void {
    this.#aside = KINDS.map((kind, index) => this.tables[kind].exchange(this.#aside[index]!));
  }
}
