import type { Entity } from '@tocsin/model';
import { FieldIndex } from './field-index.ts';
import { IdMap } from './id-map.ts';
import { OverridePool, type Overrides } from './override-pool.ts';

/** A row as stored. An inherited row has only its references and the fields that it overrides. */
export interface StoredRow {
  readonly id: number;
  readonly [field: string]: unknown;
}

/** All that a table holds at one moment. */
export interface TableContents {
  readonly lastId: number;
  readonly rows: IdMap<StoredRow>;
  readonly indexes: Map<string, FieldIndex>;
  readonly definitions: IdMap<unknown> | undefined;
}

/** The rows of one kind, indexed by their references and unique fields. */
export class Table<R extends { readonly id: number }> {
  /** Ids are never reused, because history and events outlive their rows. */
  lastId = 0;
  #rows = new IdMap<StoredRow>();
  #indexes = new Map<string, FieldIndex>();
  readonly #pool = new OverridePool();
  #definitions: IdMap<R> | undefined;

  constructor(readonly entity: Entity) {
    for (const [name, field] of Object.entries(entity.fields)) {
      if (field.references ?? field.unique ?? field.indexed)
        this.#indexes.set(name, FieldIndex.empty(field.references !== undefined));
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

  /** Returns the row merged with what it inherits. */
  find(id: number): R | undefined {
    const row = this.#rows.get(id);
    const parent = row && this.#parentOf(row);
    return parent ? ({ ...this.find(parent), ...row } as R) : (row as R | undefined);
  }

  /** Like `find`, for an id that is known to exist. */
  get(id: number): R {
    const row = this.find(id);
    if (!row) throw new Error(`${this.entity.label} ${id} is missing from the configuration`);
    return row;
  }

  /** Returns the row without what it inherits. */
  stored(id: number): StoredRow | undefined {
    return this.#rows.get(id);
  }

  /**
   * Returns a row's settings without copying: all rows that inherit the same settings share one object. Its id and
   * references are an ancestor's, so read those with `field`. Do not spread it: it uses a prototype chain.
   */
  definition(id: number): R {
    const cached = this.#definitions?.get(id);
    if (cached) return cached;
    const row = this.#rows.get(id)!;
    const parent = this.#parentOf(row);
    if (parent === 0) return row as unknown as R;
    const inherited = this.definition(parent);
    const overrides = this.#overridesOf(row);
    const definition = overrides ? this.#pool.extend(inherited, overrides) : inherited;
    (this.#definitions ??= new IdMap()).set(id, definition);
    return definition;
  }

  /** Returns one field of a row, inherited or not. */
  field<F extends keyof R & string>(id: number, name: F): R[F] {
    const row = this.#rows.get(id)!;
    return (row[name] as R[F] | undefined) ?? this.field(this.#parentOf(row), name);
  }

  /** Looks up rows by an indexed field. The ids are sorted. */
  idsWhere(name: keyof R & string, value: unknown): readonly number[] {
    return this.#indexes.get(name)!.idsOf(value);
  }

  /** The ids of the rows in which an indexed field is set. */
  idsHaving(name: keyof R & string): number[] {
    return [...this.#indexes.get(name)!.keys()].flatMap((value) => this.idsWhere(name, value));
  }

  where(name: keyof R & string, value: unknown): R[] {
    return this.idsWhere(name, value).map((id) => this.get(id));
  }

  /** Writes a row, or deletes it if `row` is undefined. */
  set(id: number, row: StoredRow | undefined): void {
    const before = this.#rows.get(id);
    if (before) {
      this.#invalidateDefinition(id);
      this.#reindex(before, 'remove', row);
    }
    if (!row) {
      this.#rows.delete(id);
      return;
    }
    this.#rows.set(id, row);
    this.#reindex(row, 'add', before);
    this.lastId = Math.max(this.lastId, id);
  }

  /** Strips default values from a row for the journal. Most fields of most rows have their default. */
  compact(row: StoredRow): StoredRow {
    if (this.#parentOf(row) !== 0) return row;
    const defaults = this.entity.defaults as Record<string, unknown>;
    const kept: Record<string, unknown> = {};
    for (const name in row) if (row[name] !== defaults[name]) kept[name] = row[name];
    return kept as StoredRow;
  }

  /** Writes a row from the journal and fills in its defaults, including fields that later releases added. */
  load(id: number, row: StoredRow | undefined): void {
    if (!row || this.#parentOf(row) === 0) return this.set(id, row && this.entity.withDefaults(row));
    const overrides = this.#overridesOf(row);
    this.set(id, overrides ? Object.assign(row, this.#pool.share(overrides)) : row);
  }

  /** A copy of the contents. It is cheap, because it shares its memory with the table until either changes. */
  fork(): TableContents {
    const indexes = new Map<string, FieldIndex>();
    for (const [name, index] of this.#indexes) indexes.set(name, index.fork());
    return { lastId: this.lastId, rows: this.#rows.fork(), indexes, definitions: this.#definitions?.fork() };
  }

  /** Replaces the contents, and returns the former ones. */
  exchange(contents: TableContents): TableContents {
    const former = { lastId: this.lastId, rows: this.#rows, indexes: this.#indexes, definitions: this.#definitions };
    this.lastId = contents.lastId;
    this.#rows = contents.rows;
    this.#indexes = contents.indexes;
    this.#definitions = contents.definitions as IdMap<R> | undefined;
    return former;
  }

  #parentOf({ templateid, prototypeid }: StoredRow): number {
    return (this.entity.traits.inherits && ((templateid || prototypeid) as number | undefined)) || 0;
  }

  #invalidateDefinition(id: number): void {
    if (this.#indexes.get('templateid')?.has(id) || this.#indexes.get('prototypeid')?.has(id))
      this.#definitions = undefined;
    else this.#definitions?.delete(id);
  }

  /** The fields of an inheriting row, other than its id and references. Undefined if there are none. */
  #overridesOf(row: StoredRow): Overrides | undefined {
    let overrides: Record<string, unknown> | undefined;
    for (const name in row) if (name !== 'id' && !this.#indexes.has(name)) (overrides ??= {})[name] = row[name];
    return overrides;
  }

  /** Skips the fields that are the same in the row's other version. */
  #reindex(row: StoredRow, edit: 'add' | 'remove', other: StoredRow | undefined): void {
    for (const name in row) {
      const value = row[name];
      const index = value ? this.#indexes.get(name) : undefined;
      if (!index || value === other?.[name]) continue;
      if (!Array.isArray(value)) index[edit](value, row.id);
      else for (const key of value.length > 1 ? new Set(value) : value) if (key) index[edit](key, row.id);
    }
  }
}
