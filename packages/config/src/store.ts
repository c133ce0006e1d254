import type { Replica } from '@tocsin/bus';
import { type Kind, KINDS } from '@tocsin/model';
import type { GlobalExpressions } from '@tocsin/regex';
import { mapPausably, type Pausable, runInSlices, runToEnd } from '@tocsin/runtime';
import { getOrCreate, sum } from '@tocsin/utils';
import { Access } from './access/access.ts';
import { Branch } from './branch.ts';
import { ChangeLog, systemOrigin } from './change-log.ts';
import type { Changeset, Snapshot } from './changeset.ts';
import { TriggerDependencies } from './trigger-dependencies.ts';
import { HostMacros } from './host-macros.ts';
import type { StoredRow } from './table.ts';
import { descendantsOf, emptyTables, hostOfItem, hostsOfTrigger, ownersOf, type Tables } from './tables.ts';
import { Transaction } from './transaction.ts';

/** The hosts and kinds that a change may have affected, including deleted hosts. */
export interface ChangeImpact {
  readonly hostids: ReadonlySet<number>;
  readonly kinds: ReadonlySet<Kind>;
}

/** The hosts of each trigger that has more than one. */
type MultiHostTriggers = Map<number, readonly number[]>;

/** A changeset of up to this many rows is applied in a few milliseconds, and needs no branch. */
const MAX_ROWS_AT_ONCE = 1000;

/** A change to one of these kinds may change the plan of any host. */
const KINDS_OF_ALL_HOSTS: readonly Kind[] = ['globalmacro', 'regexp', 'correlation', 'installation'];

export function rowCountOf(kinds: Changeset['kinds']): number {
  return sum(Object.values(kinds), ({ written, deleted }) => written.length + deleted.length);
}

/** The whole configuration, in memory. Workers use the smaller WorkerConfig. */
export class ConfigStore implements Replica<Changeset, Snapshot> {
  tables: Tables = emptyTables();
  /** The number of changesets applied so far. */
  revision = 0;
  log = new ChangeLog();
  #dependencies: TriggerDependencies | undefined;
  readonly #accesses = new Map<number, Access>();
  #multiHostTriggers: MultiHostTriggers = new Map();
  #triggerHomes: Map<number, Set<number>> | undefined;
  #globals: GlobalExpressions | undefined;
  readonly #listeners = new Set<(impact: ChangeImpact) => void>();

  readonly macros = new HostMacros(this);

  /** The number of value streams. 0 until a server has set the installation up. */
  get streams(): number {
    return this.tables.installation.find(1)?.partitions ?? 0;
  }

  /** A multiple of `streams`. The parts of a partition that was split all read its stream. */
  get partitions(): number {
    return this.tables.installation.find(1)?.splitPartitions || this.streams;
  }

  get installation(): string {
    return this.tables.installation.find(1)?.uuid ?? '';
  }

  get globalExpressions(): GlobalExpressions {
    return (this.#globals ??= new Map(
      Array.from(this.tables.regexp.all(), ({ name, expressions }) => [name, expressions]),
    ));
  }

  get dependencies(): TriggerDependencies {
    return (this.#dependencies ??= new TriggerDependencies(this.tables));
  }

  /** Undefined for a user who does not exist. */
  accessOf(userid: number): Access | undefined {
    return this.tables.user.has(userid)
      ? getOrCreate(this.#accesses, userid, () => new Access(this.tables, userid))
      : undefined;
  }

  /** Host ids count up by one, so the remainder spreads hosts evenly. */
  streamOf(hostid: number): number {
    return hostid % (this.streams || 1);
  }

  /** An engine that has yet to split a partition passes the earlier number of partitions. */
  partitionOf(hostid: number, partitions = this.partitions): number {
    return hostid % (partitions || 1);
  }

  /** Undefined for an item that does not exist. Unlike the table, this unpacks nothing on a worker. */
  findHostOfItem(itemid: number): number | undefined {
    return this.tables.item.has(itemid) ? hostOfItem(this.tables, itemid) : undefined;
  }

  /** The other hosts with which triggers on this host's items are evaluated. A trigger's home is its first host. */
  triggerHomesOf(hostid: number): Iterable<number> {
    if (!this.#triggerHomes) {
      this.#triggerHomes = new Map();
      for (const [home, ...others] of this.#multiHostTriggers.values())
        for (const other of others) getOrCreate(this.#triggerHomes, other, () => new Set()).add(home!);
    }
    return this.#triggerHomes.get(hostid) ?? [];
  }

  /** Changes a store that has no journal. */
  edit<T>(work: (transaction: Transaction) => T, clock = 0): T {
    const { result, ...change } = Transaction.dryRun(this, clock, work);
    this.apply({ clock, origin: systemOrigin('edit'), ...change });
    return result;
  }

  /** The listener runs before the write that made the change returns. */
  onChange(listener: (impact: ChangeImpact) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** `hostids` names the hosts of any changes that a subclass has taken out of the changeset, and applied itself. */
  apply(changeset: Changeset, hostids = new Set<number>()): void {
    runToEnd(this.#writeRows(changeset, hostids, this.#multiHostTriggers));
    this.#announce(changeset, hostids);
  }

  /** Writes a large changeset to a branch. The returned function applies it, and nothing else may be applied before. */
  async stage(changeset: Changeset): Promise<() => void> {
    if (rowCountOf(changeset.kinds) <= MAX_ROWS_AT_ONCE) return () => this.apply(changeset);
    const branch = new Branch(this.tables);
    const hostids = new Set<number>();
    const multiHostTriggers = new Map(this.#multiHostTriggers);
    await branch.runInSlices(this.#writeRows(changeset, hostids, multiHostTriggers));
    await branch.runInSlices(this.preparePlans(changeset));
    return () => {
      branch.commit();
      this.#multiHostTriggers = multiHostTriggers;
      this.#announce(changeset, hostids);
    };
  }

  /** Runs work that only reads, in slices. It sees the configuration as it is at the call, whatever changes later. */
  read<T>(work: Pausable<T>): Promise<T> {
    return new Branch(this.tables).runInSlices(work);
  }

  snapshot(): Snapshot {
    return runToEnd(this.#snapshot(this.revision, this.log.entries));
  }

  snapshotInSlices(): Promise<Snapshot> {
    return this.read(this.#snapshot(this.revision, this.log.entries));
  }

  restore(snapshot: Snapshot): void {
    runToEnd(this.#restore(snapshot));
  }

  /** Only for a store that nobody reads yet. */
  restoreInSlices(snapshot: Snapshot): Promise<void> {
    return runInSlices(this.#restore(snapshot));
  }

  /** The tables into which `restore` loads a snapshot. */
  protected createTables(): Tables {
    return emptyTables();
  }

  /** Adds to `hostids` the hosts that own the rows, before and after. */
  *#writeRows({ kinds }: Changeset, hostids: Set<number>, multiHostTriggers: MultiHostTriggers): Pausable {
    const changes = KINDS.flatMap((kind) => (kinds[kind] ? [{ kind, ...kinds[kind] }] : []));
    for (const { kind, written, deleted } of changes) {
      yield* this.#collectHosts(kind, written, hostids, multiHostTriggers);
      yield* this.#collectHosts(kind, deleted, hostids, multiHostTriggers);
    }
    for (const { kind, written, deleted } of changes) {
      for (const id of deleted) {
        this.tables[kind].load(id, undefined);
        if (kind === 'trigger') multiHostTriggers.delete(id);
        yield;
      }
      yield* this.#loadRows(kind, written);
    }
    yield* this.#classifyTriggers(kinds.trigger?.written ?? [], multiHostTriggers);
    for (const { kind, written } of changes) yield* this.#collectHosts(kind, written, hostids, multiHostTriggers);
  }

  /** Works out what every plan needs of the new rows. The first plan would otherwise do so for a whole host in one go. */
  protected *preparePlans({ kinds }: Changeset): Pausable {
    for (const kind of ['item', 'trigger'] as const) {
      for (const { id } of kinds[kind]?.written ?? []) {
        this.tables[kind].definition(id);
        yield;
      }
    }
  }

  #announce({ kinds, clock, origin, audit }: Changeset, hostids: Set<number>): void {
    this.log.add({ revision: ++this.revision, clock, ...origin, ...audit });
    this.#notifyListeners(
      hostids,
      KINDS.filter((kind) => kinds[kind]),
    );
  }

  *#snapshot(revision: number, log: Snapshot['log']): Pausable<Snapshot> {
    const kinds: Snapshot['kinds'] = {};
    for (const kind of KINDS) {
      const table = this.tables[kind];
      const rows = yield* mapPausably(table.ids(), (id) => table.compact(table.stored(id)!));
      kinds[kind] = { rows, lastId: table.lastId };
    }
    return { revision, log, kinds };
  }

  *#restore({ revision, kinds, log }: Snapshot): Pausable {
    this.log = new ChangeLog(log);
    const hostids = new Set(this.tables.host.ids());
    this.tables = this.createTables();
    for (const kind of KINDS) {
      yield* this.#loadRows(kind, kinds[kind]?.rows ?? []);
      this.tables[kind].lastId = kinds[kind]?.lastId ?? 0;
    }
    this.#multiHostTriggers.clear();
    yield* this.#classifyTriggers(kinds.trigger?.rows ?? [], this.#multiHostTriggers);
    for (const id of this.tables.host.ids()) hostids.add(id);
    this.revision = revision;
    this.#notifyListeners(hostids, KINDS);
  }

  *#loadRows(kind: Kind, rows: readonly StoredRow[]): Pausable {
    for (const row of rows) {
      this.tables[kind].load(row.id, row);
      yield;
    }
  }

  *#classifyTriggers(triggers: readonly StoredRow[], multiHostTriggers: MultiHostTriggers): Pausable {
    for (const { id } of triggers) {
      const hostids = hostsOfTrigger(this.tables, id);
      if (hostids.length > 1) multiHostTriggers.set(id, hostids);
      else multiHostTriggers.delete(id);
      yield;
    }
  }

  *#collectHosts(
    kind: Kind,
    rows: readonly (StoredRow | number)[],
    hostids: Set<number>,
    multiHostTriggers: MultiHostTriggers,
  ): Pausable {
    const hostsOf = (id: number): readonly number[] => {
      if (kind === 'proxy') return this.tables.host.idsWhere('proxyid', id);
      // On a worker, the items of a deleted trigger may be gone already.
      return (kind === 'trigger' && multiHostTriggers.get(id)) || ownersOf(this.tables, kind, id);
    };
    for (const row of rows) {
      for (const hostid of hostsOf(typeof row === 'number' ? row : row.id)) hostids.add(hostid);
      yield;
    }
  }

  #notifyListeners(hostids: Set<number>, kinds: readonly Kind[]): void {
    this.#dependencies = undefined;
    this.#accesses.clear();
    if (kinds.includes('trigger')) this.#triggerHomes = undefined;
    if (kinds.includes('regexp')) this.#globals = undefined;
    const affected = kinds.some((kind) => KINDS_OF_ALL_HOSTS.includes(kind))
      ? [...this.tables.host.ids()]
      : [...hostids].flatMap((hostid) => descendantsOf(this.tables, hostid));
    for (const hostid of affected) hostids.add(hostid);
    const affectedTriggers = [...this.#multiHostTriggers.values()].filter((ids) => ids.some((id) => hostids.has(id)));
    for (const hostid of affectedTriggers.flat()) hostids.add(hostid);
    for (const listener of this.#listeners) listener({ hostids, kinds: new Set(kinds) });
  }
}
