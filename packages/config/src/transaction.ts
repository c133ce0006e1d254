import { ensure, entities, InvalidInput, type Kind, KINDS, type Row, UnknownObject, type Values } from '@tocsin/model';
import type { Changeset } from './store.ts';
import type { StoredRow, Table } from './table.ts';
import type { Tables } from './tables.ts';

type AnyTable = Table<StoredRow>;

/** For each kind, the fields that refer to it. */
const REFERRERS = new Map(
  KINDS.map((target) => [
    target,
    KINDS.flatMap((kind) =>
      Object.entries(entities[kind].fields as AnyTable['entity']['fields'])
        .filter(([, field]) => field.references?.kind === target)
        .map(([name, field]) => ({ kind, name, onDelete: field.references!.onDelete })),
    ),
  ]),
);

/**
 * Edits the live tables, so that each step sees the ones before, and then puts everything back: only the journal
 * makes a change real. That all happens without an `await`, so no reader sees it.
 */
export class Transaction {
  readonly #before = new Map<Kind, { rows: Map<number, StoredRow | undefined>; lastId: number }>();
  readonly #checks = new Map<string, () => void>();
  readonly #memos = new Map<unknown, unknown>();

  private constructor(
    readonly tables: Tables,
    /** The revision that this will become. */
    readonly revision: number,
    readonly clock: number,
  ) {}

  static rehearse<T>(
    { tables, revision }: { tables: Tables; revision: number },
    clock: number,
    edit: (transaction: Transaction) => T,
  ): { result: T; kinds: Changeset['kinds'] } {
    const transaction = new Transaction(tables, revision + 1, clock);
    try {
      const result = edit(transaction);
      for (const check of transaction.#checks.values()) check();
      return { result, kinds: transaction.#changes() };
    } finally {
      transaction.#undo();
    }
  }

  /** For an id that a user gave. */
  require<K extends Kind>(kind: K, id: number): Row<K> {
    const row = (this.tables[kind] as Table<Row<K>>).find(id);
    if (!row) throw new UnknownObject(`there is no ${entities[kind].label} with the id ${id}`);
    return row;
  }

  /** Writes a new row as it is given; `create` also completes and checks it. */
  insert(kind: Kind, fields: object): number {
    const id = this.tables[kind].lastId + 1;
    this.put(kind, id, { id, ...fields });
    return id;
  }

  create<K extends Kind>(kind: K, values: Values<K>): number {
    const table = this.#table(kind);
    const row = table.entity.complete(values);
    this.#checkFields(kind, 0, row);
    return this.insert(kind, row);
  }

  /** Changes what differs, and returns that part. */
  update<K extends Kind>(kind: K, id: number, values: Values<K>): Values<K> {
    const table = this.#table(kind);
    const current = table.get(id);
    const changed = Object.entries(values).filter(
      ([name, value]) => JSON.stringify(value) !== JSON.stringify(current[name]),
    );
    const fixed = changed.find(([name]) => table.entity.fields[name]!.fixed);
    if (fixed) throw new InvalidInput('cannot be changed', [fixed[0]]);
    const patch = Object.fromEntries(changed);
    this.#checkFields(kind, id, patch);
    if (changed.length > 0) this.put(kind, id, { ...table.stored(id)!, ...patch });
    return patch as Values<K>;
  }

  delete(kind: Kind, id: number): void {
    if (!this.tables[kind].has(id)) return;
    const name = this.nameOf(kind, id);
    for (const referrer of REFERRERS.get(kind)!) {
      const table = this.#table(referrer.kind);
      const ids = table.idsWhere(referrer.name, id);
      if (referrer.onDelete === 'cascade') for (const each of ids) this.delete(referrer.kind, each);
      else if (referrer.onDelete === 'detach')
        for (const each of ids) this.#detach(referrer.kind, each, referrer.name, id);
      else if (ids.length > 0) {
        this.checkLater(`${kind} ${id} ${referrer.name}`, () => {
          const [user] = table.idsWhere(referrer.name, id);
          if (user) throw new InvalidInput(`${name} is in use by ${this.nameOf(referrer.kind, user)}`);
        });
      }
    }
    this.put(kind, id, undefined);
  }

  put(kind: Kind, id: number, row: StoredRow | undefined): void {
    const table = this.tables[kind];
    const { rows } = ensure(this.#before, kind, () => ({ rows: new Map(), lastId: table.lastId }));
    if (!rows.has(id)) rows.set(id, table.stored(id));
    table.set(id, row);
  }

  /** For a rule that may be broken in passing. It runs once, after the last edit. */
  checkLater(key: string, check: () => void): void {
    this.#checks.set(key, check);
  }

  /** Working state that lasts as long as the transaction. */
  memo<T>(make: (transaction: Transaction) => T): T {
    return ensure(this.#memos, make, () => make(this)) as T;
  }

  /** As in `the host "web1"`. */
  nameOf(kind: Kind, id: number): string {
    const table = this.#table(kind);
    const { label, traits } = table.entity;
    return `the ${label} ${traits.namedBy ? JSON.stringify(table.field(id, traits.namedBy)) : id}`;
  }

  #table(kind: Kind): AnyTable {
    return this.tables[kind] as unknown as AnyTable;
  }

  #checkFields(kind: Kind, id: number, values: Readonly<Record<string, unknown>>): void {
    const table = this.#table(kind);
    for (const [name, value] of Object.entries(values)) {
      const { references, unique } = table.entity.fields[name]!;
      if (unique && table.idsWhere(name, value).some((other) => other !== id)) {
        throw new InvalidInput(`the name ${JSON.stringify(value)} is taken`, [name]);
      }
      if (!references) continue;
      const target = this.tables[references.kind as Kind];
      const missing = ([value].flat() as number[]).find(
        (each) => (each !== 0 || Array.isArray(value)) && !target.has(each),
      );
      if (missing !== undefined)
        throw new UnknownObject(`there is no ${target.entity.label} with the id ${missing}`, [name]);
    }
  }

  #detach(kind: Kind, id: number, name: string, target: number): void {
    const row = this.tables[kind].stored(id)!;
    const value = row[name];
    this.put(kind, id, { ...row, [name]: Array.isArray(value) ? value.filter((each) => each !== target) : 0 });
  }

  #changes(): Changeset['kinds'] {
    const kinds: Changeset['kinds'] = {};
    for (const [kind, { rows }] of this.#before) {
      const [written, deleted]: [StoredRow[], number[]] = [[], []];
      for (const [id, before] of rows) {
        const after = this.tables[kind].stored(id);
        if (after) written.push(after);
        else if (before) deleted.push(id);
      }
      kinds[kind] = { written, deleted };
    }
    return kinds;
  }

  #undo(): void {
    for (const [kind, { rows, lastId }] of this.#before) {
      for (const [id, before] of rows) this.tables[kind].set(id, before);
      this.tables[kind].lastId = lastId;
    }
  }
}
