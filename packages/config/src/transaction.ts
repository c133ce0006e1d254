import { isDeepStrictEqual } from 'node:util';
import {
  entities,
  Forbidden,
  InvalidInput,
  type Kind,
  KINDS,
  mapReferences,
  Right,
  type Row,
  type schema,
  type SoftReferenceKind,
  UnknownObject,
  type Values,
  within,
} from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import type { Access } from './access/access.ts';
import { rightOn } from './access/permissions.ts';
import { auditOf } from './audit.ts';
import type { Changeset } from './changeset.ts';
import { findBrokenSoftReferences, SOFT_REFERENCE_TARGETS, targetExists } from './soft-references.ts';
import type { StoredRow, Table } from './table.ts';
import type { Tables } from './tables.ts';

type AnyTable = Table<StoredRow>;

interface Referrer {
  readonly kind: Kind;
  readonly name: string;
  readonly onDelete: schema.OnDelete;
}

type Undo = readonly [kind: Kind, id: number, row: StoredRow | undefined];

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
  #checks = new Map<string, () => void>();
  #undoLog: Undo[] | undefined;
  readonly #memos = new Map<unknown, unknown>();

  private constructor(
    readonly tables: Tables,
    /** The revision that this will become. */
    readonly revision: number,
    readonly clock: number,
    /** Whose rights limit it. Tocsin's own changes have none. */
    private access: Access | undefined,
  ) {}

  static rehearse<T>(
    { tables, revision }: { tables: Tables; revision: number },
    clock: number,
    edit: (transaction: Transaction) => T,
    access?: Access,
  ): { result: T } & Pick<Changeset, 'kinds' | 'audit'> {
    const transaction = new Transaction(tables, revision + 1, clock, access);
    try {
      const result = edit(transaction);
      transaction.runDeferredChecks();
      const audit = auditOf(tables, transaction.#before);
      return { result, kinds: transaction.#changes(), audit };
    } finally {
      transaction.#undo();
    }
  }

  /** What the user may not read does not exist for them. */
  sees(kind: Kind, id: number): boolean {
    return this.tables[kind].has(id) && (!this.access || rightOn(this.access, this.tables, kind, id) >= Right.read);
  }

  /** For an id that a user gave. */
  require<K extends Kind>(kind: K, id: number): Row<K> {
    if (!this.sees(kind, id)) throw new UnknownObject(`there is no ${entities[kind].label} with the id ${id}`);
    return (this.tables[kind] as Table<Row<K>>).get(id);
  }

  checkWritable(kind: Kind, id: number): void {
    if (this.access && rightOn(this.access, this.tables, kind, id) < Right.write)
      throw new Forbidden(`you may not write such a ${entities[kind].label}`);
  }

  /** For what follows from a permitted change, such as a template's edit reaching hosts that the user may not write. */
  inConsequence<T>(work: () => T): T {
    const { access } = this;
    this.access = undefined;
    try {
      return work();
    } finally {
      this.access = access;
    }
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
    this.#checkFields(kind, 0, row, table.entity.constrained);
    const id = table.lastId + 1;
    this.put(kind, id, Object.assign(row, { id }));
    this.checkWritable(kind, id);
    return id;
  }

  /** Changes what differs, and returns that part. */
  update<K extends Kind>(kind: K, id: number, values: Values<K>): Values<K> {
    const table = this.#table(kind);
    const current = table.get(id);
    this.checkWritable(kind, id);
    const changed = Object.entries(values).filter(
      ([name, value]) => !isSame(table.entity.fields[name]!, value, current[name]),
    );
    const fixed = changed.find(([name]) => table.entity.fields[name]!.fixed);
    if (fixed) throw new InvalidInput('cannot be changed', [fixed[0]]);
    const patch = Object.fromEntries(changed);
    this.#checkFields(kind, id, patch);
    if (changed.length > 0) this.put(kind, id, { ...table.stored(id)!, ...patch });
    this.checkWritable(kind, id);
    return patch as Values<K>;
  }

  delete(kind: Kind, id: number): void {
    if (!this.tables[kind].has(id)) return;
    this.checkWritable(kind, id);
    this.inConsequence(() => this.#delete(kind, id));
  }

  #delete(kind: Kind, id: number): void {
    for (const referrer of REFERRERS.get(kind)!) {
      const table = this.#table(referrer.kind);
      const ids = table.idsWhere(referrer.name, id);
      if (referrer.onDelete === 'cascade') for (const each of ids) this.delete(referrer.kind, each);
      else if (referrer.onDelete !== 'restrict') for (const each of ids) this.#detach(referrer, each, id);
      else if (ids.length > 0) {
        const name = this.nameOf(kind, id);
        this.checkLater(`${kind} ${id} ${referrer.name}`, () => {
          const [user] = table.idsWhere(referrer.name, id);
          if (user) throw new InvalidInput(`${name} is in use by ${this.nameOf(referrer.kind, user)}`);
        });
      }
    }
    if (SOFT_REFERENCE_TARGETS.has(kind)) this.repairSoftReferencesLater();
    this.put(kind, id, undefined);
  }

  put(kind: Kind, id: number, row: StoredRow | undefined): void {
    const table = this.tables[kind];
    const { rows } = ensure(this.#before, kind, () => ({ rows: new Map(), lastId: table.lastId }));
    if (!rows.has(id)) rows.set(id, table.stored(id));
    this.#undoLog?.push([kind, id, table.stored(id)]);
    table.set(id, row);
  }

  /** For a rule that may be broken in passing. It runs once, after the last edit. */
  checkLater(key: string, check: () => void): void {
    this.#checks.set(key, check);
  }

  /** Runs the checks deferred so far. Until they have run, rows may refer to objects that were deleted. */
  runDeferredChecks(): void {
    for (const check of this.#checks.values()) check();
    this.#checks.clear();
  }

  /** After the last edit, removes the soft references to deleted objects. */
  repairSoftReferencesLater(): void {
    this.checkLater('soft references', () => {
      for (const { kind, repaired, requiredKind } of findBrokenSoftReferences(this.tables)) {
        if (requiredKind)
          throw new InvalidInput(`the ${entities[requiredKind].label} is in use by ${this.nameOf(kind, repaired.id)}`);
        this.put(kind, repaired.id, repaired);
      }
    });
  }

  /** Runs `work` with its deferred checks, and leaves nothing of it behind if it is refused. */
  whole(work: () => void): void {
    const refusal = this.attempt(work);
    if (refusal) throw refusal;
  }

  /** Runs `work`, and takes back all of it if it is refused. Returns the refusal. */
  attempt(work: () => void): InvalidInput | undefined {
    const [outerChecks, outerUndo, undo] = [this.#checks, this.#undoLog, [] as Undo[]];
    [this.#checks, this.#undoLog] = [new Map(), undo];
    try {
      work();
      this.runDeferredChecks();
      for (const each of undo) outerUndo?.push(each);
      return undefined;
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      for (const [kind, id, row] of undo.reverse()) this.tables[kind].set(id, row);
      this.#memos.clear();
      return error;
    } finally {
      [this.#checks, this.#undoLog] = [outerChecks, outerUndo];
    }
  }

  /** Working state that lasts as long as the transaction. */
  memo<T>(make: (transaction: Transaction) => T): T {
    return ensure(this.#memos, make, () => make(this)) as T;
  }

  /** As in `the host "web1"`. */
  nameOf(kind: Kind, id: number): string {
    const table = this.#table(kind);
    const { label, traits } = table.entity;
    return `the ${label} ${traits.namedBy && this.sees(kind, id) ? JSON.stringify(table.field(id, traits.namedBy)) : id}`;
  }

  #table(kind: Kind): AnyTable {
    return this.tables[kind] as unknown as AnyTable;
  }

  #checkFields(
    kind: Kind,
    id: number,
    values: Readonly<Record<string, unknown>>,
    names: readonly string[] = Object.keys(values),
  ): void {
    const table = this.#table(kind);
    for (const name of names) {
      const value = values[name];
      const { references, unique, mentions } = table.entity.fields[name]!;
      if (mentions)
        within(name, () =>
          mapReferences(table.entity, { [name]: value }, (target, each) => this.#checkMention(target, each)),
        );
      if (unique && table.idsWhere(name, value).some((other) => other !== id)) {
        throw new InvalidInput(`the name ${JSON.stringify(value)} is taken`, [name]);
      }
      if (!references) continue;
      const target = this.tables[references.kind as Kind];
      const mayBeNone = !Array.isArray(value) || references.onDelete === 'blank';
      const before = id === 0 ? [] : [table.field(id, name)].flat();
      const added = ([value].flat() as number[]).filter((each) => !(each === 0 && mayBeNone) && !before.includes(each));
      const missing = added.find((each) => !this.sees(references.kind as Kind, each));
      if (missing !== undefined)
        throw new UnknownObject(`there is no ${target.entity.label} with the id ${missing}`, [name]);
    }
  }

  #checkMention(kind: SoftReferenceKind, id: string | number): string | number {
    if (Number(id) === 0 || (kind === 'dcheck' ? targetExists(this.tables, kind, Number(id)) : this.sees(kind, Number(id))))
      return id;
    throw new UnknownObject(`there is no ${kind === 'dcheck' ? 'check' : entities[kind].label} with the id ${id}`);
  }

  #detach({ kind, name, onDelete }: Referrer, id: number, target: number): void {
    const row = this.tables[kind].stored(id);
    if (!row) return;
    const value = row[name] as number | number[];
    if (typeof value === 'number') return this.put(kind, id, { ...row, [name]: 0 });
    const rest =
      onDelete === 'blank'
        ? value.map((each) => (each === target ? 0 : each))
        : value.filter((each) => each !== target);
    if (onDelete === 'blank' && !rest.some(Boolean)) this.delete(kind, id);
    else this.put(kind, id, { ...row, [name]: rest });
  }

  #changes(): Changeset['kinds'] {
    const kinds: Changeset['kinds'] = {};
    for (const [kind, { rows }] of this.#before) {
      const [written, deleted]: [StoredRow[], number[]] = [[], []];
      for (const [id, before] of rows) {
        const after = this.tables[kind].stored(id);
        if (after && !(before && isDeepStrictEqual(before, after))) written.push(this.tables[kind].compact(after));
        if (before && !after) deleted.push(id);
      }
      if (written.length + deleted.length > 0) kinds[kind] = { written, deleted };
    }
    return kinds;
  }

  #undo(): void {
    for (const [kind, { rows, lastId }] of this.#before) {
      // From the last on, which is the cheap end of an index.
      for (const id of [...rows.keys()].reverse()) this.tables[kind].set(id, rows.get(id));
      this.tables[kind].lastId = lastId;
    }
  }
}

function isSame({ unordered }: { unordered?: boolean }, a: unknown, b: unknown): boolean {
  const textOf = (value: unknown): string =>
    unordered && Array.isArray(value)
      ? String(value.map((each) => JSON.stringify(each)).sort())
      : JSON.stringify(value);
  return a === b || textOf(a) === textOf(b);
}
