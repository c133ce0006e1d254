import { ensure, type Entity } from '@tocsin/model';

/** A row as the journal holds it. One that inherits has only its references and what it overrides. */
export interface StoredRow {
  readonly id: number;
  readonly [field: string]: unknown;
}

/** Most keys have one row, and a set for each would cost more than the rows do. */
type Index = Map<unknown, number | Set<number>>;

const NONE: readonly number[] = [];

/** The rows of one kind, indexed by their references and unique fields. */
export class Table<R extends { readonly id: number }> {
  /** Ids are never used twice, since history and events outlive their rows. */
  lastId = 0;
  readonly #rows = new Map<number, StoredRow>();
  readonly #indexes = new Map<string, Index>();
  #definitions: Map<number, R> | undefined;

  constructor(readonly entity: Entity) {
    for (const [name, field] of Object.entries(entity.fields)) {
      if (field.references ?? field.unique ?? field.indexed) this.#indexes.set(name, new Map());
    }
  }

  get size(): number {
    return this.#rows.size;
  }

  has(id: number): boolean {
    return this.#rows.has(id);
  }

  ids(): IterableIterator<number> {
    return this.#rows.keys();
  }

  *all(): Generator<R> {
    for (const id of this.#rows.keys()) yield this.get(id);
  }

  find(id: number): R | undefined {
    const row = this.#rows.get(id);
    const parent = row && this.#parentOf(row);
    return parent ? ({ ...this.find(parent), ...row } as R) : (row as R | undefined);
  }

  /** For an id that the configuration itself holds, and that therefore exists. */
  get(id: number): R {
    const row = this.find(id);
    if (!row) throw new Error(`${this.entity.label} ${id} is missing from the configuration`);
    return row;
  }

  stored(id: number): StoredRow | undefined {
    return this.#rows.get(id);
  }

  /**
   * A row's settings without a copy being made: all who inherit them unchanged get the very same object.
   * Its id and references are an ancestor's, so read those with `field`. It cannot be spread.
   */
  definition(id: number): R {
    const row = this.#rows.get(id)!;
    const parent = this.#parentOf(row);
    if (parent === 0) return row as unknown as R;
    if (!this.#overrides(row)) return this.definition(parent);
    return ensure((this.#definitions ??= new Map()), id, () =>
      Object.assign(Object.create(this.definition(parent)) as R, row),
    );
  }

  field<F extends keyof R & string>(id: number, name: F): R[F] {
    const row = this.#rows.get(id)!;
    return (row[name] as R[F] | undefined) ?? this.field(this.#parentOf(row), name);
  }

  /** By an indexed field, in the order of their ids. */
  idsWhere(name: keyof R & string, value: unknown): readonly number[] {
    const found = this.#indexes.get(name)!.get(value);
    return found === undefined ? NONE : typeof found === 'number' ? [found] : [...found].sort((a, b) => a - b);
  }

  /** Those in which an indexed field is set at all. */
  idsHaving(name: keyof R & string): number[] {
    return [...this.#indexes.get(name)!.keys()].flatMap((value) => this.idsWhere(name, value));
  }

  where(name: keyof R & string, value: unknown): R[] {
    return this.idsWhere(name, value).map((id) => this.get(id));
  }

  /** Without a row, deletes. */
  set(id: number, row: StoredRow | undefined): void {
    const before = this.#rows.get(id);
    if (before) {
      this.#forgetDefinition(id);
      this.#reindex(before, unlist);
    }
    if (!row) return void this.#rows.delete(id);
    this.#rows.set(id, row);
    this.#reindex(row, enlist);
    this.lastId = Math.max(this.lastId, id);
  }

  /** A row as the journal takes it: without the defaults, which most fields of most rows have. */
  compact(row: StoredRow): StoredRow {
    if (this.#parentOf(row) !== 0) return row;
    const [defaults, kept] = [this.entity.defaults as Record<string, unknown>, {} as Record<string, unknown>];
    for (const name in row) if (row[name] !== defaults[name]) kept[name] = row[name];
    return kept as StoredRow;
  }

  /** Gives a row from the journal its defaults, and so also the fields that later releases have added. */
  load(id: number, row: StoredRow | undefined): void {
    this.set(id, row && this.#parentOf(row) === 0 ? { ...this.entity.defaults, ...row } : row);
  }

  #parentOf({ templateid, prototypeid }: StoredRow): number {
    return (this.entity.traits.inherits && ((templateid || prototypeid) as number | undefined)) || 0;
  }

  #forgetDefinition(id: number): void {
    if (this.#indexes.get('templateid')?.has(id) || this.#indexes.get('prototypeid')?.has(id))
      this.#definitions = undefined;
    else this.#definitions?.delete(id);
  }

  #overrides(row: StoredRow): boolean {
    for (const name in row) if (name !== 'id' && !this.#indexes.has(name)) return true;
    return false;
  }

  #reindex(row: StoredRow, edit: (index: Index, key: unknown, id: number) => void): void {
    for (const [name, index] of this.#indexes) {
      const value = row[name];
      if (Array.isArray(value))
        for (const key of value.length > 1 ? new Set(value) : value) void (key && edit(index, key, row.id));
      else if (value) edit(index, value, row.id);
    }
  }
}

function enlist(index: Index, key: unknown, id: number): void {
  const found = index.get(key);
  if (found instanceof Set) found.add(id);
  else index.set(key, found === undefined ? id : new Set([found, id]));
}

function unlist(index: Index, key: unknown, id: number): void {
  const found = index.get(key);
  if (found instanceof Set && found.size > 1) found.delete(id);
  else index.delete(key);
}
