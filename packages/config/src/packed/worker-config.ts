import type { Bus } from '@tocsin/bus';
import type { Kind } from '@tocsin/model';
import type { Changeset, Snapshot } from '../changeset.ts';
import { ReplicatedConfig } from '../replicated-config.ts';
import type { Tables } from '../tables.ts';
import { PackedTables } from './packed-tables.ts';

/** Kinds that grow large, and that no engine reads. */
const UNUSED_KINDS: ReadonlySet<string> = new Set<Kind>(['graph', 'httptest', 'hostprototype', 'image']);

/**
 * A worker's read-only replica of the configuration. A worker reads a host's items and triggers only to plan the host
 * for a thread, so they are kept compressed, and only the threads hold hosts in full: those of their own partitions.
 *
 * The blocks of other partitions' hosts are kept too. They are small, and with them a worker can take over a partition,
 * or plan a trigger that names any other host, without reading the journal again.
 */
export class WorkerConfig extends ReplicatedConfig {
  #packed = new PackedTables();

  constructor(bus: Bus) {
    super(bus);
    this.tables = this.#packed.tables;
  }

  override apply(changeset: Changeset): void {
    const { hostids, rest } = this.#packed.write(withoutUnusedKinds(changeset.kinds));
    super.apply({ ...changeset, kinds: rest, audit: { ...changeset.audit, records: [] } }, hostids);
  }

  /** The archive has no branches, so a worker applies every changeset in one go. */
  override async stage(changeset: Changeset): Promise<() => void> {
    return () => this.apply(changeset);
  }

  override restore({ revision, kinds }: Snapshot): void {
    this.#packed = new PackedTables();
    const changes = Object.entries(kinds).map(([kind, { rows }]) => [kind, { written: rows, deleted: [] }]);
    const { rest } = this.#packed.write(withoutUnusedKinds(Object.fromEntries(changes) as Changeset['kinds']));
    // A worker creates no rows, so it needs no last ids.
    const restKinds = Object.entries(rest).map(([kind, { written }]) => [kind, { rows: written, lastId: 0 }]);
    super.restore({ revision, log: [], kinds: Object.fromEntries(restKinds) as Snapshot['kinds'] });
  }

  override findHostOfItem(itemid: number): number | undefined {
    return this.#packed.archive.hostOf('item', itemid) ?? super.findHostOfItem(itemid);
  }

  /** Compresses now what would otherwise be compressed in the background. */
  pack(): void {
    this.#packed.archive.pack();
  }

  override writePausably(): never {
    throw new Error('a worker cannot change the configuration');
  }

  override snapshot(): never {
    throw new Error('a worker has only a part of the configuration, and cannot take a snapshot');
  }

  protected override createTables(): Tables {
    return this.#packed.tables;
  }
}

function withoutUnusedKinds(kinds: Changeset['kinds']): Changeset['kinds'] {
  return Object.fromEntries(Object.entries(kinds).filter(([kind]) => !UNUSED_KINDS.has(kind)));
}
