import { type Bus, Journal, OutcomeFeed } from '@tocsin/bus';
import type { Configuration } from '@tocsin/config';
import { slices } from '@tocsin/model';
import type { Events } from '@tocsin/storage';
import { type BusyMeter, coalesce, Loop } from '@tocsin/telemetry';
import { Decision } from './decision.ts';
import { Situation, type StatusChange, type StatusSnapshot } from './status.ts';

const CHANGES_PER_ROUND = 10_000;
const EVENTS_PER_INSERT = 50_000;
/** With ClickHouse down, outcomes are left waiting in NATS from here on. */
const MAX_UNARCHIVED_EVENTS = 500_000;
const SNAPSHOT_EVERY_CHANGES = 200;
const TRIM_MS = 30_000;

/**
 * Follows the status on every server, and on the leader turns the engines' outcomes into problems. Each entry
 * holds both its events and its place in the outcomes, so none is judged twice, even by two leaders at once.
 */
export class Alerting {
  readonly status = new Situation();
  readonly journal: Journal<StatusChange, StatusSnapshot>;
  readonly feed: OutcomeFeed;
  readonly #meter: BusyMeter;
  #archivedThrough = 0;
  #sweptRevision = 0;

  /** Resolves when ClickHouse has every event that this server knows of. */
  readonly archive = coalesce(async () => {
    const unwritten = this.status.unarchived.filter(({ version }) => version > this.#archivedThrough);
    for (const some of slices(unwritten, EVENTS_PER_INSERT)) {
      await this.events.write(some, Date.now() / 1000);
      this.#archivedThrough = some.at(-1)!.version;
    }
  });

  constructor(
    private readonly bus: Bus,
    private readonly config: Configuration,
    private readonly events: Events,
  ) {
    this.journal = new Journal(bus, 'status', this.status);
    this.feed = new OutcomeFeed(bus);
    this.#meter = bus.telemetry.meter('escalation');
    bus.telemetry.figure('problems', () => this.status.problems.size);
  }

  /** Does the leader's jobs until the returned function is called. */
  lead(): () => Promise<unknown> {
    const { telemetry } = this.bus;
    const archiving = new Loop(telemetry, { activity: 'writing events', everyMs: 5000, spacingMs: 1000 }, this.archive);
    const deciding: Loop = new Loop(telemetry, { activity: 'making problems', everyMs: 2000 }, async () => {
      if (await this.#meter.hold(() => this.#decide())) deciding.wake();
      if (this.status.unarchived.length > 0) archiving.wake();
    });
    const trimming = new Loop(telemetry, { activity: 'trimming outcomes', everyMs: TRIM_MS }, () =>
      this.feed.trim(this.config.partitions, this.status.cursor),
    );
    const unsubscribe = [this.feed.onOutcome(deciding.wake), this.config.onChange(deciding.wake)];
    return () => {
      for (const undo of unsubscribe) undo();
      return Promise.all([deciding.stop(), archiving.stop(), trimming.stop()]);
    };
  }

  noteContacts(contacts: readonly (readonly [proxyid: number, clock: number])[]): Promise<void> {
    const { status, config } = this;
    return this.journal.update(() => {
      const changed = [
        ...contacts.filter(([proxyid, clock]) => clock > (status.contacts.get(proxyid) ?? 0)),
        ...[...status.contacts.keys()].filter((id) => !config.tables.proxy.has(id)).map((id) => [id, null] as const),
      ];
      const nothingElse = new Decision(config, status, Math.floor(Date.now() / 1000)).toChange(status.cursor, 0);
      return changed.length > 0 ? { ...nothingElse, contacts: changed } : undefined;
    });
  }

  /** True if there may be more to decide. */
  async #decide(): Promise<boolean> {
    const { status, config } = this;
    let hasRead = false;
    let revision = this.#sweptRevision;
    await this.journal.update(async () => {
      const isArchiveStuck = status.unarchived.length > MAX_UNARCHIVED_EVENTS;
      const { changes, cursor } = isArchiveStuck
        ? { changes: [], cursor: status.cursor }
        : await this.feed.read(status.cursor, CHANGES_PER_ROUND);
      hasRead = cursor > status.cursor;
      // An engine, or the leader before, may know a newer trigger than this server does.
      if (changes.length > 0 || config.revision !== this.#sweptRevision) await config.journal.catchUp();
      const decision = new Decision(config, status, Math.floor(Date.now() / 1000));
      for (const change of changes) decision.consider(change);
      if ((revision = config.revision) !== this.#sweptRevision) decision.forgetDeleted();
      const hasArchived = (status.unarchived[0]?.version ?? Infinity) <= this.#archivedThrough;
      return hasRead || hasArchived || !decision.isEmpty ? decision.toChange(cursor, this.#archivedThrough) : undefined;
    });
    this.#sweptRevision = revision;
    if (this.journal.changesSinceSnapshot >= SNAPSHOT_EVERY_CHANGES)
      await this.journal.snapshot(() => status.snapshot(), 'everything');
    return hasRead;
  }
}
