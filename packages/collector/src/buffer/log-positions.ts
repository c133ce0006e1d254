import { LRUCache } from 'lru-cache';
import type { LogPosition } from '../value-sink.ts';

export type ItemPosition = readonly [itemid: number, position: LogPosition];

/** Beyond this limit, the least recently updated positions are evicted. */
const MAX_POSITIONS = 500_000;

/** How far active agents have read their log items. A position is pending until it is on disk with its values. */
export class LogPositions {
  readonly #committed = new LRUCache<number, LogPosition>({ maxSize: MAX_POSITIONS, sizeCalculation: () => 1 });
  readonly #pending = new Map<number, LogPosition>();

  get(itemid: number): LogPosition | undefined {
    return this.#pending.get(itemid) ?? this.#committed.peek(itemid);
  }

  set(itemid: number, position: LogPosition): void {
    this.#pending.set(itemid, position);
  }

  /** Removes and returns the pending positions. They are lost unless they are passed to `commit`. */
  takePending(): ItemPosition[] {
    const pending = [...this.#pending];
    this.#pending.clear();
    return pending;
  }

  /** Least recently updated first, so that committing them after a restart restores the eviction order. */
  get committed(): ItemPosition[] {
    return [...this.#committed.entries()].reverse();
  }

  commit(positions: readonly ItemPosition[]): void {
    for (const [itemid, position] of positions) this.#committed.set(itemid, position);
  }
}
