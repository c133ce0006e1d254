/** What an engine thread can be working on. */
export const WorkKind = { steps: 1, trigger: 2, formula: 3 } as const;
export type WorkKind = (typeof WorkKind)[keyof typeof WorkKind];

/** The item or trigger that a thread was working on when it died or hung. */
export interface Suspect {
  readonly kind: WorkKind;
  readonly id: number;
}

const KIND = 0;
const ID = 1;
const COUNT = 2;

/** Shared memory in which an engine thread notes what it works on, so that the main thread knows what has stopped it. */
export class CurrentWork {
  readonly #cells: Float64Array;

  constructor(readonly buffer = new SharedArrayBuffer(3 * Float64Array.BYTES_PER_ELEMENT)) {
    this.#cells = new Float64Array(buffer);
  }

  begin(kind: WorkKind, id: number): void {
    this.#cells[KIND] = kind;
    this.#cells[ID] = id;
    this.#cells[COUNT]!++;
  }

  end(): void {
    this.#cells[KIND] = 0;
  }

  /** How many pieces of work have begun. */
  get count(): number {
    return this.#cells[COUNT]!;
  }

  get suspect(): Suspect | undefined {
    const kind = this.#cells[KIND] as WorkKind | 0;
    return kind === 0 ? undefined : { kind, id: this.#cells[ID]! };
  }
}
