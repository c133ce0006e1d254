import type { LogPosition } from '../value-sink.ts';

export type ItemPosition = readonly [itemid: number, position: LogPosition];

/** Past this many, those that have not moved for longest are forgotten. */
const MAX_POSITIONS = 500_000;

export class LogPositions {
  readonly #all = new Map<number, LogPosition>();
  readonly #moved = new Map<number, LogPosition>();

  get(itemid: number): LogPosition | undefined {
    return this.#moved.get(itemid) ?? this.#all.get(itemid);
  }

  set(itemid: number, position: LogPosition): void {
    this.#moved.set(itemid, position);
  }

  /** Those that have moved since the last call. They count only once they are given to `keep`. */
  takeMoved(): ItemPosition[] {
    const moved = [...this.#moved];
    this.#moved.clear();
    return moved;
  }

  get kept(): ItemPosition[] {
    return [...this.#all];
  }

  keep(positions: readonly ItemPosition[]): void {
    for (const [itemid, position] of positions) {
      this.#all.delete(itemid);
      this.#all.set(itemid, position);
      if (this.#all.size > MAX_POSITIONS) this.#all.delete(this.#all.keys().next().value!);
    }
  }
}
