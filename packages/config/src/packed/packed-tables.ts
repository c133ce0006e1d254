import { entities, HostStatus, type Row } from '@tocsin/model';
import type { Changeset } from '../changeset.ts';
import { type StoredRow, Table } from '../table.ts';
import { emptyTables, hostsOfTrigger, type Tables } from '../tables.ts';
import { HostArchive, type HostRows, PACKED_KINDS, type PackedKind } from './host-archive.ts';

/** How many hosts stay unpacked, in case they are read again soon. */
const MAX_UNPACKED_HOSTS = 64;
/** ZMON's entity functions read all copies of a trigger in every round, so their hosts stay unpacked for this long. */
const KEEP_COPIES_MS = 15 * 60_000;

/**
 * Tables for reading only, in which the items and triggers of hosts stay in a HostArchive. A read unpacks the host that
 * it needs into the tables, and that copy is soon dropped again. The rows of templates, and triggers on several hosts,
 * are always in the tables.
 */
export class PackedTables {
  readonly archive = new HostArchive();
  readonly tables: Tables = {
    ...emptyTables(),
    item: new PackedTable('item', this),
    trigger: new PackedTable('trigger', this),
  };
  /** The host that was unpacked first comes first. */
  readonly #unpacked = new Map<number, { readonly rows: HostRows; keepUntil: number }>();
  #isTrimDue = false;

  /**
   * Writes to the archive those changes that belong there. Returns the hosts of those, and the other changes, which the
   * caller must apply to the tables before anything reads them.
   */
  write(kinds: Changeset['kinds']): { hostids: Set<number>; rest: Changeset['kinds'] } {
    const hostids = new Set<number>();
    const rest = { ...kinds };
    const templateids = new Set(kinds.host?.written.filter(isTemplateRow).map(({ id }) => id));
    const markChanged = (hostid: number | undefined): void => {
      if (hostid === undefined) return;
      hostids.add(hostid);
      this.#drop(hostid);
    };
    for (const kind of PACKED_KINDS) {
      if (!kinds[kind]) continue;
      const written: StoredRow[] = [];
      const deleted: number[] = [];
      const remove = (id: number, isKeptInTable: boolean): void => {
        markChanged(this.archive.remove(kind, id));
        if (!isKeptInTable && this.tables[kind].has(id)) deleted.push(id);
      };
      for (const id of kinds[kind].deleted) remove(id, false);
      for (const row of kinds[kind].written) {
        const hostid = kind === 'item' ? this.#hostOfItemRow(row, templateids) : this.#hostOfTriggerRow(row);
        remove(row.id, hostid === undefined);
        markChanged(hostid);
        if (hostid === undefined) written.push(row);
        else this.archive.add(kind, row, hostid);
      }
      rest[kind] = { written, deleted };
    }
    return { hostids, rest };
  }

  /** Unpacks the host that has a row, if the row is in the archive. */
  unpackRow(kind: PackedKind, id: number): void {
    const hostid = this.archive.hostOf(kind, id);
    if (hostid !== undefined) this.#unpack(hostid);
  }

  /** Unpacks every host that may have rows whose field has this value. */
  unpackWhere(kind: PackedKind, field: string, id: number): void {
    if (kind === 'item' && field === 'hostid') this.#unpack(id);
    else if (kind === 'trigger' && field === 'items') this.unpackRow('item', id);
    else if (kind === 'trigger' && field === 'templateid') this.#unpackCopiesOf(id);
    else throw new Error(`a worker cannot look up ${kind} rows by ${field}`);
  }

  /** Undefined for an item of a template. */
  #hostOfItemRow(row: StoredRow, newTemplateids: ReadonlySet<number>): number | undefined {
    const hostid = row.hostid as number;
    return newTemplateids.has(hostid) || isTemplateRow(this.tables.host.stored(hostid)) ? undefined : hostid;
  }

  /** Undefined for a trigger of a template, or on several hosts. */
  #hostOfTriggerRow(row: StoredRow): number | undefined {
    const [first, ...others] = (row.items as number[]).map((itemid) => this.archive.hostOf('item', itemid));
    return others.every((hostid) => hostid === first) ? first : undefined;
  }

  #unpackCopiesOf(triggerid: number): void {
    const { tables } = this;
    const keepUntil = performance.now() + KEEP_COPIES_MS;
    for (const templateid of tables.trigger.has(triggerid) ? hostsOfTrigger(tables, triggerid) : []) {
      for (const hostid of tables.host.idsWhere('templates', templateid)) {
        this.#unpack(hostid);
        this.#unpacked.get(hostid)!.keepUntil = keepUntil;
      }
    }
  }

  #unpack(hostid: number): void {
    if (this.#unpacked.has(hostid)) return;
    const rows = this.archive.read(hostid);
    this.#unpacked.set(hostid, { rows, keepUntil: 0 });
    for (const kind of PACKED_KINDS) for (const row of rows[kind]) this.tables[kind].load(row.id, row);
    // Not at once, because the read that is under way may go back and forth between many hosts.
    if (!this.#isTrimDue) setImmediate(() => this.#trim());
    this.#isTrimDue = true;
  }

  #trim(): void {
    this.#isTrimDue = false;
    const now = performance.now();
    const unused = [...this.#unpacked].filter(([, { keepUntil }]) => keepUntil <= now);
    for (const [hostid] of unused.slice(0, -MAX_UNPACKED_HOSTS)) this.#drop(hostid);
  }

  /** Removes a host's unpacked rows from the tables. The archive still has them. */
  #drop(hostid: number): void {
    const rows = this.#unpacked.get(hostid)?.rows;
    if (!rows) return;
    this.#unpacked.delete(hostid);
    // Newest first: removing a prototype before its discovered rows would clear the table's whole cache of definitions.
    for (const kind of PACKED_KINDS) for (const { id } of rows[kind].toReversed()) this.tables[kind].set(id, undefined);
  }
}

const isTemplateRow = (host: StoredRow | undefined): boolean => host?.status === HostStatus.template;

/** A table that unpacks a host before it reads the host's rows. It cannot list all rows. */
class PackedTable<K extends PackedKind> extends Table<Row<K>> {
  constructor(
    private readonly kind: K,
    private readonly owner: PackedTables,
  ) {
    super(entities[kind]);
  }

  override get size(): never {
    return this.ids();
  }

  override ids(): never {
    throw new Error(`a worker cannot list all ${this.kind} rows`);
  }

  override all(): never {
    return this.ids();
  }

  override idsHaving(): never {
    return this.ids();
  }

  override has(id: number): boolean {
    return this.owner.archive.hostOf(this.kind, id) !== undefined || super.has(id);
  }

  override find(id: number): Row<K> | undefined {
    this.owner.unpackRow(this.kind, id);
    return super.find(id);
  }

  override stored(id: number): StoredRow | undefined {
    this.owner.unpackRow(this.kind, id);
    return super.stored(id);
  }

  override definition(id: number): Row<K> {
    this.owner.unpackRow(this.kind, id);
    return super.definition(id);
  }

  override field<F extends keyof Row<K> & string>(id: number, name: F): Row<K>[F] {
    // The host of an item is asked for often, and for items of any partition, so that unpacks nothing.
    const hostid = name === 'hostid' ? this.owner.archive.hostOf(this.kind, id) : undefined;
    if (hostid !== undefined) return hostid as Row<K>[F];
    this.owner.unpackRow(this.kind, id);
    return super.field(id, name);
  }

  override idsWhere(name: keyof Row<K> & string, value: unknown): readonly number[] {
    this.owner.unpackWhere(this.kind, name, value as number);
    return super.idsWhere(name, value);
  }
}
