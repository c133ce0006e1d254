import { LRUCache } from 'lru-cache';
import type { LogPosition } from '../value-sink.ts';

export type ItemPosition = readonly [itemid: number, position: LogPosition];

/** Beyond this limit, the least recently updated positions are evicted. */
const MAX_POSITIONS = 500_000;

/** Within an agent's session the ids decide, because a server may get to a request late. Else the time of arrival does. */
export function isNewer(position: LogPosition, other: LogPosition | undefined): boolean {
  if (!other) return true;
  const [size, mtime, receivedAtMs = 0, session = 0, id = 0] = position;
  const [otherSize, otherMtime, otherReceivedAtMs = 0, otherSession = 0, otherId = 0] = other;
  if (session !== 0 && session === otherSession) return id > otherId;
  return (receivedAtMs - otherReceivedAtMs || mtime - otherMtime || size - otherSize) > 0;
}

/** How far active agents have read their log items. A position is pending until it is on disk with its values. */
export class LogPositions {
  readonly #committed = new LRUCache<number, LogPosition>({ maxSize: MAX_POSITIONS, sizeCalculation: () => 1 });
  readonly #pending = new Map<number, LogPosition>();

  get(itemid: number): LogPosition | undefined {
    const pending = this.#pending.get(itemid);
    const committed = this.#committed.peek(itemid);
    return pending && isNewer(pending, committed) ? pending : committed;
  }

  set(itemid: number, lastlogsize: number, mtime: number, session: number, id: number): void {
    const known = this.get(itemid);
    const [, , knownAtMs = 0, knownSession] = known ?? [];
    // The known position may be from a server whose clock is ahead.
    const earliestMs = session !== 0 && session === knownSession ? knownAtMs : knownAtMs + 1;
    const position = [lastlogsize, mtime, Math.max(Date.now(), earliestMs), session, id] as const;
    if (isNewer(position, known)) this.#pending.set(itemid, position);
  }

  /** Removes and returns the pending positions. They are lost unless they are passed to `merge`. */
  takePending(): ItemPosition[] {
    const pending = [...this.#pending];
    this.#pending.clear();
    return pending;
  }

  /** Least recently updated first, so that restoring them after a restart keeps the eviction order. */
  get committed(): ItemPosition[] {
    return [...this.#committed.entries()].reverse();
  }

  /** Commits the positions that are newer than the known ones, and returns those. */
  merge(positions: readonly ItemPosition[]): ItemPosition[] {
    const newer = positions.filter(([itemid, position]) => isNewer(position, this.#committed.peek(itemid)));
    this.restore(newer);
    return newer;
  }

  restore(positions: readonly ItemPosition[]): void {
    for (const [itemid, position] of positions) this.#committed.set(itemid, position);
  }
}
