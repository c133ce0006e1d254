import { type Bus, Journal } from '@tocsin/bus';
import { Forbidden } from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import { sum } from '@tocsin/utils';
import type { Access } from './access/access.ts';
import type { Origin } from './change-log.ts';
import type { Changeset, Snapshot } from './changeset.ts';
import { ConfigStore } from './store.ts';
import { Transaction } from './transaction.ts';

const SNAPSHOT_EVERY_CHANGESETS = 500;
const SNAPSHOT_EVERY_ROWS = 200_000;

/** The store, kept in step with its journal in NATS. */
export class ReplicatedConfig extends ConfigStore {
  readonly journal: Journal<Changeset, Snapshot>;

  #rowsSinceSnapshot = 0;
  #isSnapshotting = false;

  constructor(private readonly bus: Bus) {
    super();
    this.journal = new Journal(bus, 'config', this);
    bus.telemetry.metric('config_revision', () => this.revision);
  }

  /** All or nothing. `edit` runs again if another server wrote first, so it must do nothing but edit. */
  async write<T>(origin: Origin, edit: (transaction: Transaction) => T): Promise<T> {
    let outcome!: T;
    await this.journal.update(() => {
      const clock = Math.floor(Date.now() / 1000);
      const { result, kinds, audit } = Transaction.rehearse(this, clock, edit, this.#accessOf(origin));
      outcome = result;
      this.#rowsSinceSnapshot += sum(Object.values(kinds), ({ written, deleted }) => written.length + deleted.length);
      return Object.keys(kinds).length > 0 ? { clock, origin, audit, kinds } : undefined;
    });
    void this.#snapshotIfDue();
    return outcome;
  }

  /** The configuration as it was after a revision, from the journal's beginning. */
  async asOf(revision: number): Promise<ConfigStore> {
    const past = new ConfigStore();
    for await (const change of this.journal.changes()) {
      if (past.revision === revision) break;
      past.apply(change);
    }
    return past;
  }

  #accessOf({ userid }: Origin): Access | undefined {
    const access = this.accessOf(userid ?? 0);
    if (userid && !access) throw new Forbidden('the user has been deleted');
    return access;
  }

  async #snapshotIfDue(): Promise<void> {
    // A snapshot costs as much as the configuration is large, so large ones are taken more rarely.
    const manyRows = this.#rowsSinceSnapshot > Math.max(SNAPSHOT_EVERY_ROWS, 2 * this.tables.item.size);
    if (this.#isSnapshotting || !(manyRows || this.journal.changesSinceSnapshot >= SNAPSHOT_EVERY_CHANGESETS)) return;
    this.#isSnapshotting = true;
    try {
      await this.journal.snapshot(() => this.snapshot(), 'snapshots');
      this.#rowsSinceSnapshot = 0;
    } catch (error) {
      this.bus.telemetry.log.warn({ cause: messageOf(error) }, 'the snapshot of the configuration is put off');
    } finally {
      this.#isSnapshotting = false;
    }
  }
}
