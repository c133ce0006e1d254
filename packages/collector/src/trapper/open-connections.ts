/** A connection to the trapper port, as far as its limits need to know it. */
export interface Connection {
  readonly openedAt: number;
  /** When data last arrived. */
  activeAt: number;
  /** False once the request is complete. Silence is then no fault of the client. */
  isReceiving: boolean;
  /** The size of the request so far, with what it inflates to. */
  bytes: number;
  /** The place in OpenConnections, or -1. */
  index: number;
  /** Closes the connection. With a cause, that counts as a refusal. */
  disconnect(cause?: string): void;
}

/**
 * The open connections. This is an array because a Set that changes a thousand times a second keeps what it has lost
 * alive until the next full garbage collection, which then has to run far more often.
 */
export class OpenConnections {
  /** How many connections are still being read. */
  receiving = 0;
  readonly #all: Connection[] = [];

  /** A copy, so that the caller may disconnect them. */
  list(): Connection[] {
    return [...this.#all];
  }

  /** Of the connections that are still being read, the one with the highest rank. */
  highestReceiving(rankOf: (connection: Connection) => number): Connection | undefined {
    let highest: Connection | undefined;
    for (const connection of this.#all)
      if (connection.isReceiving && (!highest || rankOf(connection) > rankOf(highest))) highest = connection;
    return highest;
  }

  add(connection: Connection): void {
    connection.index = this.#all.push(connection) - 1;
    this.receiving++;
  }

  stopReceiving(connection: Connection): void {
    if (connection.isReceiving) this.receiving--;
    connection.isReceiving = false;
  }

  remove(connection: Connection): void {
    if (connection.index < 0) return;
    this.stopReceiving(connection);
    const last = this.#all.pop()!;
    if (last !== connection) {
      last.index = connection.index;
      this.#all[last.index] = last;
    }
    connection.index = -1;
  }
}
