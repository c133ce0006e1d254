import type { Entity } from '@tocsin/model';
import { FieldIndex } from './field-index.ts';
import { IdMap } from './id-map.ts';

/** A row as the journal holds it. One that inherits has only its references and what it overrides. */
export interface StoredRow {
  readonly id: number;
  readonly [field: string]: unknown;
}

/** The rows of one kind, indexed by their references and unique fields. */
export class Table<R extends { readonly id: number }> {
  /** Ids are never used twice, since history and events outlive their rows. */
  lastId = 0;
  readonly #rows = new IdMap<StoredRow>();
  readonly #indexes = new Map<string, FieldIndex>();
  #definitions: IdMap<R> | undefined;

  constructor(readonly entity: Entity) {
    for (const [name, field] of Object.entries(entity.fields)) {
      if (field.references ?? field.unique ?? field.indexed)
        this.#indexes.set(name, new FieldIndex(field.references !== undefined));
    }
  }

  get size(): number {
    return this.#rows.size;
  }

  has(id: number): boolean {
    return this.#rows.get(id) !== undefined;
  }

  ids(): number[] {
    return this.#rows.keys();
  }

  *all(): Generator<R> {
    for (const id of this.#rows.keys()) if (this.has(id)) yield this.get(id);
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
    const known = this.#definitions?.get(id);
    if (known) return known;
    const row = this.#rows.get(id)!;
    const parent = this.#parentOf(row);
    if (parent === 0) return row as unknown as R;
    const inherited = this.definition(parent);
    const definition = this.#overrides(row) ? Object.assign(Object.create(inherited) as R, row) : inherited;
    (this.#definitions ??= new IdMap()).set(id, definition);
    return definition;
  }

  field<F extends keyof R & string>(id: number, name: F): R[F] {
    const row = this.#rows.get(id)!;
    return (row[name] as R[F] | undefined) ?? this.field(this.#parentOf(row), name);
  }

  /** By an indexed field, in the order of their ids. */
  idsWhere(name: keyof R & string, value: unknown): readonly number[] {
    return this.#indexes.get(name)!.idsOf(value);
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
      this.#reindex(before, 'remove');
    }
    if (!row) return void this.#rows.delete(id);
    this.#rows.set(id, row);
    this.#reindex(row, 'add');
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
    this.set(id, row && this.#parentOf(row) === 0 ? this.entity.withDefaults(row) : row);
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

  #reindex(row: StoredRow, edit: 'add' | 'remove'): void {
    for (const name in row) {
      const value = row[name];
      const index = value ? this.#indexes.get(name) : undefined;
      if (!index) continue;
      if (!Array.isArray(value)) index[edit](value, row.id);
      else for (const key of value.length > 1 ? new Set(value) : value) if (key) index[edit](key, row.id);
    }
  }
}
