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
import { asPausable, type Pausable, runToEnd } from '@tocsin/runtime';
import { getOrCreate } from '@tocsin/utils';
import type { Access } from './access/access.ts';
import { baseRightOn } from './access/permissions.ts';
import { auditOf } from './audit.ts';
import { Branch } from './branch.ts';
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

/** What an edit returned, and what it would change. */
type DryRun<T> = { result: T } & Pick<Changeset, 'kinds' | 'audit'>;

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
 * A configuration write. It is validated as a dry run on a branch of the tables, so each step sees the earlier ones and
 * no reader sees any. It is applied once its changeset is in the journal.
 */
export class Transaction {
  readonly #before = new Map<Kind, { rows: Map<number, StoredRow | undefined> }>();
  #deferredChecks = new Map<string, () => void>();
  #undoLog: Undo[] | undefined;
  readonly #memos = new Map<unknown, unknown>();

  private constructor(
    readonly tables: Tables,
    /** The revision that this transaction will become. */
    readonly revision: number,
    readonly clock: number,
    /** The rights of the user who writes. Undefined for Tocsin's own changes. */
    readonly writer: Access | undefined,
    /** The rights that are checked now. */
    private access = writer,
  ) {}

  /** Runs `edit`, returns its result and its changes, and leaves the tables as they are. */
  static dryRun<T>(
    { tables, revision }: { tables: Tables; revision: number },
    clock: number,
    edit: (transaction: Transaction) => T,
    access?: Access,
  ): DryRun<T> {
    const transaction = new Transaction(tables, revision + 1, clock, access);
    return new Branch(tables).runToEnd(transaction.#run(asPausable(() => edit(transaction))));
  }

  /** Like `dryRun`, and lets other work run meanwhile. The edit works on the tables as they are at the call. */
  static dryRunInSlices<T>(
    { tables, revision }: { tables: Tables; revision: number },
    clock: number,
    edit: (transaction: Transaction) => Pausable<T>,
    access?: Access,
  ): Promise<DryRun<T>> {
    const transaction = new Transaction(tables, revision + 1, clock, access);
    return new Branch(tables).runInSlices(transaction.#run(edit(transaction)));
  }

  *#run<T>(edit: Pausable<T>): Pausable<DryRun<T>> {
    const result = yield* edit;
    yield* this.runDeferredChecks();
    const audit = yield* auditOf(this.tables, this.#before);
    return { result, kinds: yield* this.#changes(), audit };
  }

  /** Whether a row exists and the user may read it. Unreadable rows are treated as missing. */
  canRead(kind: Kind, id: number): boolean {
    return this.tables[kind].has(id) && (!this.access || baseRightOn(this.access, this.tables, kind, id) >= Right.read);
  }

  /** Returns the row for an id from user input. Throws if the row is missing or unreadable. */
  require<K extends Kind>(kind: K, id: number): Row<K> {
    if (!this.canRead(kind, id)) throw new UnknownObject(`there is no ${entities[kind].label} with the id ${id}`);
    return (this.tables[kind] as Table<Row<K>>).get(id);
  }

  checkWritable(kind: Kind, id: number): void {
    if (this.access && baseRightOn(this.access, this.tables, kind, id) < Right.write)
      throw new Forbidden(`you may not write such a ${entities[kind].label}`);
  }

  /**
   * For the side effects of a permitted change, such as a template's edit reaching hosts that the user may not write.
   */
  withoutAccessChecks<T>(work: () => T): T {
    const { access } = this;
    this.access = undefined;
    try {
      return work();
    } finally {
      this.access = access;
    }
  }

  *withoutAccessChecksPausably<T>(work: Pausable<T>): Pausable<T> {
    const { access } = this;
    this.access = undefined;
    try {
      return yield* work;
    } finally {
      this.access = access;
    }
  }

  /** Writes a new row as given. `create` also fills in defaults and validates. */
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

  /** Writes the values that differ, and returns them. */
  update<K extends Kind>(kind: K, id: number, values: Values<K>): Values<K> {
    const table = this.#table(kind);
    const current = table.get(id);
    this.checkWritable(kind, id);
    const changed = Object.entries(values).filter(
      ([name, value]) => !isSameValue(table.entity.fields[name]!, value, current[name]),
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
    runToEnd(this.deletePausably(kind, id));
  }

  *deletePausably(kind: Kind, id: number): Pausable {
    if (!this.tables[kind].has(id)) return;
    this.checkWritable(kind, id);
    yield* this.withoutAccessChecksPausably(this.#delete(kind, id));
  }

  *#delete(kind: Kind, id: number): Pausable {
    yield;
    for (const referrer of REFERRERS.get(kind)!) {
      const table = this.#table(referrer.kind);
      const ids = table.idsWhere(referrer.name, id);
      if (ids.length === 0) continue;
      if (referrer.onDelete === 'cascade') {
        for (const referringId of ids) if (table.has(referringId)) yield* this.#delete(referrer.kind, referringId);
      } else if (referrer.onDelete !== 'restrict') {
        for (const referringId of ids) {
          this.#detach(referrer, referringId, id);
          yield;
        }
      } else {
        const name = this.nameOf(kind, id);
        this.deferCheck(`${kind} ${id} ${referrer.name}`, () => {
          const [referrerId] = table.idsWhere(referrer.name, id);
          if (referrerId) throw new InvalidInput(`${name} is in use by ${this.nameOf(referrer.kind, referrerId)}`);
        });
      }
    }
    if (SOFT_REFERENCE_TARGETS.has(kind)) this.repairSoftReferencesLater();
    this.put(kind, id, undefined);
  }

  /** Writes a row without validation, or deletes it if `row` is undefined. */
  put(kind: Kind, id: number, row: StoredRow | undefined): void {
    const table = this.tables[kind];
    const { rows } = getOrCreate(this.#before, kind, () => ({ rows: new Map() }));
    if (!rows.has(id)) rows.set(id, table.stored(id));
    this.#undoLog?.push([kind, id, table.stored(id)]);
    table.set(id, row);
  }

  /** Defers a constraint that may be violated between edits. Each key's check runs once, after the last edit. */
  deferCheck(key: string, check: () => void): void {
    this.#deferredChecks.set(key, check);
  }

  /** Runs the checks deferred so far. Until they have run, rows may refer to objects that were deleted. */
  *runDeferredChecks(): Pausable {
    for (const check of this.#deferredChecks.values()) {
      check();
      yield;
    }
    this.#deferredChecks.clear();
  }

  /** After the last edit, removes the soft references to deleted objects. */
  repairSoftReferencesLater(): void {
    this.deferCheck('soft references', () => {
      for (const { kind, repaired, requiredKind } of findBrokenSoftReferences(this.tables)) {
        if (requiredKind)
          throw new InvalidInput(`the ${entities[requiredKind].label} is in use by ${this.nameOf(kind, repaired.id)}`);
        this.put(kind, repaired.id, repaired);
      }
    });
  }

  /** Runs `work` and its deferred checks. If they throw InvalidInput, undoes the work and rethrows. */
  *atomically(work: Pausable<unknown>): Pausable {
    const error = yield* this.attemptPausably(work);
    if (error) throw error;
  }

  /** Runs `work` and its deferred checks. If they throw InvalidInput, undoes the work and returns the error. */
  attempt(work: () => void): InvalidInput | undefined {
    return runToEnd(this.attemptPausably(asPausable(work)));
  }

  *attemptPausably(work: Pausable<unknown>): Pausable<InvalidInput | undefined> {
    const outerChecks = this.#deferredChecks;
    const outerUndo = this.#undoLog;
    const undo: Undo[] = [];
    this.#deferredChecks = new Map();
    this.#undoLog = undo;
    try {
      yield* work;
      yield* this.runDeferredChecks();
      for (const entry of undo) outerUndo?.push(entry);
      return undefined;
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      for (const [kind, id, row] of undo.reverse()) {
        this.tables[kind].set(id, row);
        yield;
      }
      if (undo.length > 0) this.#memos.clear();
      return error;
    } finally {
      this.#deferredChecks = outerChecks;
      this.#undoLog = outerUndo;
    }
  }

  /** Caches the result of `make` for the rest of the transaction. */
  memo<T>(make: (transaction: Transaction) => T): T {
    return getOrCreate(this.#memos, make, () => make(this)) as T;
  }

  /** Names a row for a message, such as `the host "web1"`. */
  nameOf(kind: Kind, id: number): string {
    const table = this.#table(kind);
    const { label, traits } = table.entity;
    const isVisible = table.has(id) && (!this.writer || baseRightOn(this.writer, this.tables, kind, id) >= Right.read);
    return `the ${label} ${traits.namedBy && isVisible ? JSON.stringify(table.field(id, traits.namedBy)) : id}`;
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
      const field = table.entity.fields[name]!;
      const { references, unique } = field;
      if (field.softReferences)
        within(name, () =>
          mapReferences(table.entity, { [name]: value }, (target, targetId) =>
            this.#checkSoftReference(target, targetId),
          ),
        );
      if (unique && table.idsWhere(name, value).some((other) => other !== id)) {
        throw new InvalidInput(`the name ${JSON.stringify(value)} is taken`, [name]);
      }
      if (!references) continue;
      const target = this.tables[references.kind as Kind];
      const allowsZero = !Array.isArray(value) || references.onDelete === 'blank';
      const before = id === 0 ? [] : [table.field(id, name)].flat();
      const added = ([value].flat() as number[]).filter(
        (targetId) => !(targetId === 0 && allowsZero) && !before.includes(targetId),
      );
      const missing = added.find((targetId) => !this.canRead(references.kind as Kind, targetId));
      if (missing !== undefined)
        throw new UnknownObject(`there is no ${target.entity.label} with the id ${missing}`, [name]);
    }
  }

  #checkSoftReference(kind: SoftReferenceKind, id: string | number): string | number {
    if (
      Number(id) === 0 ||
      (kind === 'dcheck' ? targetExists(this.tables, kind, Number(id)) : this.canRead(kind, Number(id)))
    )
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
        ? value.map((listedId) => (listedId === target ? 0 : listedId))
        : value.filter((listedId) => listedId !== target);
    if (onDelete === 'blank' && !rest.some(Boolean)) this.delete(kind, id);
    else this.put(kind, id, { ...row, [name]: rest });
  }

  *#changes(): Pausable<Changeset['kinds']> {
    const kinds: Changeset['kinds'] = {};
    for (const [kind, { rows }] of this.#before) {
      const written: StoredRow[] = [];
      const deleted: number[] = [];
      for (const [id, before] of rows) {
        const after = this.tables[kind].stored(id);
        if (after && !(before && isDeepStrictEqual(before, after))) written.push(this.tables[kind].compact(after));
        if (before && !after) deleted.push(id);
        yield;
      }
      if (written.length + deleted.length > 0) kinds[kind] = { written, deleted };
    }
    return kinds;
  }
}

function isSameValue({ unordered }: { unordered?: boolean }, a: unknown, b: unknown): boolean {
  const serialize = (value: unknown): string =>
    unordered && Array.isArray(value)
      ? String(value.map((element) => JSON.stringify(element)).sort())
      : JSON.stringify(value);
  return a === b || serialize(a) === serialize(b);
}
