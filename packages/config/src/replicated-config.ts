import { type Bus, Journal } from '@tocsin/bus';
import { Forbidden, InvalidInput, type Kind } from '@tocsin/model';
import { asPausable, messageOf, type Pausable } from '@tocsin/runtime';
import type { Access } from './access/access.ts';
import { auditOfCall, type CallAction } from './audit.ts';
import type { Origin } from './change-log.ts';
import type { Changeset, Snapshot } from './changeset.ts';
import { prepareCheck } from './collection-plans.ts';
import { ConfigStore, rowCountOf } from './store.ts';
import { Transaction } from './transaction.ts';

const JOURNAL_NAME = 'config';
const SNAPSHOT_EVERY_CHANGESETS = 500;
const SNAPSHOT_EVERY_ROWS = 200_000;

function createsInstallation({ audit }: Changeset): boolean {
  return audit.records.some(({ kind, action }) => kind === 'installation' && action === 'add');
}

/** A ConfigStore that is replicated through a journal in NATS. */
export class ReplicatedConfig extends ConfigStore {
  readonly journal: Journal<Changeset, Snapshot>;

  #rowsSinceSnapshot = 0;
  #isSnapshotting = false;

  constructor(private readonly bus: Bus) {
    super();
    this.journal = new Journal(bus, JOURNAL_NAME, this);
    bus.telemetry.metric('config_revision', () => this.revision);
  }

  /** Writes atomically. `edit` runs again if another server wrote first, so it must have no side effects. */
  write<T>(origin: Origin, edit: (transaction: Transaction) => T): Promise<T> {
    return this.writePausably(origin, (transaction) => asPausable(() => edit(transaction)));
  }

  /** Like `write`, for an edit that may take long. Only other writes wait for it. */
  async writePausably<T>(origin: Origin, edit: (transaction: Transaction) => Pausable<T>): Promise<T> {
    let outcome!: T;
    const decide = async (): Promise<Changeset | undefined> => {
      const clock = Math.floor(Date.now() / 1000);
      const { result, kinds, audit } = await Transaction.dryRunInSlices(this, clock, edit, this.#accessOf(origin));
      outcome = result;
      this.#rowsSinceSnapshot += rowCountOf(kinds);
      return Object.keys(kinds).length > 0 ? { clock, origin, audit, kinds } : undefined;
    };
    await this.journal.updateInSlices(decide);
    void this.#snapshotIfDue();
    return outcome;
  }

  /** Adds to the audit log, as a revision that changes nothing. */
  async auditCall(origin: Origin, action: CallAction, objects: ReadonlyMap<Kind, ReadonlySet<number>>): Promise<void> {
    const audit = auditOfCall(this.tables, action, objects);
    await this.journal.updateInSlices(async () => ({ clock: Math.floor(Date.now() / 1000), origin, audit, kinds: {} }));
    void this.#snapshotIfDue();
  }

  /** Rebuilds the configuration as it was at a revision. Throws if the journal does not reach back that far. */
  async asOf(revision: number): Promise<ConfigStore> {
    const past = new ConfigStore();
    let snapshotRevision = 0;
    const replay = new Journal<Changeset, Snapshot>(this.bus, JOURNAL_NAME, {
      async restore(snapshot) {
        snapshotRevision = snapshot.revision;
        if (snapshotRevision <= revision) await past.restoreInSlices(snapshot);
      },
      apply: (change) => past.apply(change),
      stage: async (change) =>
        snapshotRevision <= revision && past.revision < revision ? past.stage(change) : () => {},
    });
    await replay.catchUp();
    if (snapshotRevision <= revision) return past;

    const replayed = await this.#replayFromStart(revision);
    if (replayed) return replayed;
    const reason = `must be ${snapshotRevision} or later, because the installation was restored from a backup`;
    throw new InvalidInput(reason, ['revision']);
  }

  protected override *preparePlans(changeset: Changeset): Pausable {
    yield* super.preparePlans(changeset);
    for (const { id } of changeset.kinds.item?.written ?? []) {
      prepareCheck(this.tables.item.definition(id));
      yield;
    }
  }

  /** Returns undefined if the journal lacks its first changesets, as it does after a backup is restored. */
  async #replayFromStart(revision: number): Promise<ConfigStore | undefined> {
    const past = new ConfigStore();
    for await (const change of this.journal.changes()) {
      if (past.revision === 0 && !createsInstallation(change)) return undefined;
      const apply = await past.stage(change);
      apply();
      if (past.revision === revision) return past;
    }
    return undefined;
  }

  #accessOf({ userid }: Origin): Access | undefined {
    const access = this.accessOf(userid ?? 0);
    if (userid && !access) throw new Forbidden('the user has been deleted');
    return access;
  }

  async #snapshotIfDue(): Promise<void> {
    // The cost of a snapshot grows with the configuration, so a large one is snapshotted less often.
    const manyRows = this.#rowsSinceSnapshot > Math.max(SNAPSHOT_EVERY_ROWS, 2 * this.tables.item.size);
    if (this.#isSnapshotting || !(manyRows || this.journal.changesSinceSnapshot >= SNAPSHOT_EVERY_CHANGESETS)) return;
    this.#isSnapshotting = true;
    try {
      await this.journal.snapshotInSlices(() => this.snapshotInSlices());
      this.#rowsSinceSnapshot = 0;
    } catch (error) {
      this.bus.telemetry.log.warn({ cause: messageOf(error) }, 'the snapshot of the configuration is postponed');
    } finally {
      this.#isSnapshotting = false;
    }
  }
}
