import type { Replica } from '@tocsin/bus';
import { type Kind, KINDS } from '@tocsin/model';
import type { GlobalExpressions } from '@tocsin/regex';
import { getOrCreate } from '@tocsin/utils';
import { Access } from './access/access.ts';
import { ChangeLog, systemOrigin } from './change-log.ts';
import type { Changeset, Snapshot } from './changeset.ts';
import { TriggerDependencies } from './trigger-dependencies.ts';
import { HostMacros } from './host-macros.ts';
import { descendantsOf, emptyTables, hostsOfTrigger, ownersOf, type Tables } from './tables.ts';
import { Transaction } from './transaction.ts';

/** The hosts and kinds that a change may have affected, including deleted hosts. */
export interface ChangeImpact {
  readonly hostids: ReadonlySet<number>;
  readonly kinds: ReadonlySet<Kind>;
}

/** The whole configuration, in memory. Workers use the smaller WorkerConfig. */
export class ConfigStore implements Replica<Changeset, Snapshot> {
  tables: Tables = emptyTables();
  /** The number of changesets applied so far. */
  revision = 0;
  log = new ChangeLog();
  #dependencies: TriggerDependencies | undefined;
  readonly #accesses = new Map<number, Access>();
  /** The hosts of each trigger that has more than one. */
  readonly #multiHostTriggers = new Map<number, readonly number[]>();
  #triggerHomes: Map<number, Set<number>> | undefined;
  #globals: GlobalExpressions | undefined;
  readonly #listeners = new Set<(impact: ChangeImpact) => void>();

  readonly macros = new HostMacros(this);

  /** 0 until a server has set the installation up. */
  get partitions(): number {
    return this.tables.installation.find(1)?.partitions ?? 0;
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
  partitionOf(hostid: number): number {
    return hostid % (this.partitions || 1);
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
  apply({ kinds, clock, origin, audit }: Changeset, hostids = new Set<number>()): void {
    const changes = KINDS.flatMap((kind) => (kinds[kind] ? [{ kind, ...kinds[kind] }] : []));
    const collectHosts = (): void => {
      for (const { kind, written, deleted } of changes) {
        for (const { id } of written) this.#addHostsOf(kind, id, hostids);
        for (const id of deleted) this.#addHostsOf(kind, id, hostids);
      }
    };
    collectHosts();
    for (const { kind, written, deleted } of changes) {
      for (const id of deleted) this.tables[kind].load(id, undefined);
      for (const row of written) this.tables[kind].load(row.id, row);
    }
    for (const id of kinds.trigger?.deleted ?? []) this.#multiHostTriggers.delete(id);
    for (const { id } of kinds.trigger?.written ?? []) this.#classifyTrigger(id);
    collectHosts();
    this.log.add({ revision: ++this.revision, clock, ...origin, ...audit });
    this.#notifyListeners(
      hostids,
      changes.map(({ kind }) => kind),
    );
  }

  snapshot(): Snapshot {
    const kinds = KINDS.map((kind) => {
      const table = this.tables[kind];
      return [kind, { rows: Array.from(table.ids(), (id) => table.compact(table.stored(id)!)), lastId: table.lastId }];
    });
    return { revision: this.revision, log: this.log.entries, kinds: Object.fromEntries(kinds) };
  }

  restore({ revision, kinds, log }: Snapshot): void {
    this.log = new ChangeLog(log);
    const hostids = new Set(this.tables.host.ids());
    this.tables = this.createTables();
    for (const kind of KINDS) {
      for (const row of kinds[kind]?.rows ?? []) this.tables[kind].load(row.id, row);
      this.tables[kind].lastId = kinds[kind]?.lastId ?? 0;
    }
    this.#multiHostTriggers.clear();
    for (const { id } of kinds.trigger?.rows ?? []) this.#classifyTrigger(id);
    for (const id of this.tables.host.ids()) hostids.add(id);
    this.revision = revision;
    this.#notifyListeners(hostids, KINDS);
  }

  /** The tables into which `restore` loads a snapshot. */
  protected createTables(): Tables {
    return emptyTables();
  }

  #classifyTrigger(triggerid: number): void {
    const hostids = hostsOfTrigger(this.tables, triggerid);
    if (hostids.length > 1) this.#multiHostTriggers.set(triggerid, hostids);
    else this.#multiHostTriggers.delete(triggerid);
  }

  #addHostsOf(kind: Kind, id: number, hostids: Set<number>): void {
    for (const hostid of this.#hostsOf(kind, id)) hostids.add(hostid);
  }

  #hostsOf(kind: Kind, id: number): readonly number[] {
    if (kind === 'proxy') return this.tables.host.idsWhere('proxyid', id);
    // On a worker, the items of a deleted trigger may be gone already.
    return (kind === 'trigger' && this.#multiHostTriggers.get(id)) || ownersOf(this.tables, kind, id);
  }

  #notifyListeners(hostids: Set<number>, kinds: readonly Kind[]): void {
    this.#dependencies = undefined;
    this.#accesses.clear();
    if (kinds.includes('trigger')) this.#triggerHomes = undefined;
    if (kinds.includes('regexp')) this.#globals = undefined;
    const affected = kinds.some((kind) => kind === 'globalmacro' || kind === 'regexp' || kind === 'correlation')
      ? [...this.tables.host.ids()]
      : [...hostids].flatMap((hostid) => descendantsOf(this.tables, hostid));
    for (const hostid of affected) hostids.add(hostid);
    const affectedTriggers = [...this.#multiHostTriggers.values()].filter((ids) => ids.some((id) => hostids.has(id)));
    for (const hostid of affectedTriggers.flat()) hostids.add(hostid);
    for (const listener of this.#listeners) listener({ hostids, kinds: new Set(kinds) });
  }
}
