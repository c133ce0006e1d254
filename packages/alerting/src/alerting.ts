import { type Bus, Journal, StateChangeReader } from '@tocsin/bus';
import { type ReplicatedConfig, systemOrigin } from '@tocsin/config';
import { type Alert, DAY, EventSource, type MonitoringEvent, type Probe } from '@tocsin/model';
import { coalesce } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { Storage, Versioned } from '@tocsin/storage';
import type { BusyMeter } from '@tocsin/telemetry';
import { sum } from '@tocsin/utils';
import { EscalationPlanner } from './actions/escalation-planner.ts';
import { Escalator } from './actions/escalator.ts';
import { AlertDispatcher } from './delivery/alert-dispatcher.ts';
import { Alerter, type AlerterOptions, type CommandRunner } from './delivery/alerter.ts';
import { FairScheduler } from './fairness/fair-scheduler.ts';
import { maintenanceChanges, refreshSuppressions } from './maintenance.ts';
import { type Lookups, MessageRenderer } from './messages/message-renderer.ts';
import { removeDeletedObjects } from './problems/lifecycle.ts';
import { StateChangeQueue } from './problems/state-change-queue.ts';
import { refreshServices } from './services/service-tree.ts';
import { approximateBytes, firstBytes } from './state/approximate-bytes.ts';
import { RuntimeState } from './state/runtime-state.ts';
import { StateTransaction } from './state/state-transaction.ts';
import type { JournalEntry, RuntimeStateSnapshot } from './state/stored-state.ts';

const BYTES_PER_INSERT = 1024 * 1024;
/** While ClickHouse is down and this many events and alerts are unwritten, state changes are left in NATS. */
const MAX_UNWRITTEN = 500_000;
const SNAPSHOT_EVERY_CHANGES = 500;
/** The snapshot interval grows by one change for every so many rows or bytes of state, as a large snapshot costs more. */
const ROWS_PER_EXTRA_CHANGE = 50;
const BYTES_PER_EXTRA_CHANGE = 2000;
/** Alerts wait while a snapshot is written. The state after a storm shrinks within minutes, so that one is put off. */
const MAX_CHANGES_FOR_BYTES = 20_000;
const TRIM_MS = 30_000;
const ALERT_SLOTS = 100;

export interface AlertingDeps {
  readonly bus: Bus;
  readonly config: ReplicatedConfig;
  readonly storage: Storage;
  readonly lookups: Omit<Lookups, 'alertsOf' | 'eventCountsOf'>;
  readonly runCommand: CommandRunner;
  /** The ids of the alerts that servers which no longer lead are still sending. */
  readonly alertsOfFormerLeaders: () => readonly number[];
  /** Called on the leader with the probes that have reached the alert queue. */
  readonly onProbes: (probes: readonly Probe[]) => void;
}

/**
 * Keeps the runtime state current on every server. On the leader, turns state changes into events, and events into
 * alerts. A journal entry holds both its effects and the read position, so nothing is done twice, even by two leaders.
 */
export class Alerting {
  /** Called on the leader for each value of an LLD rule or an inventory item among the state changes. */
  onLldValue = (): void => {};
  readonly state = new RuntimeState();
  readonly journal: Journal<JournalEntry, RuntimeStateSnapshot>;
  readonly stateChanges: StateChangeReader;
  readonly renderer: MessageRenderer;
  readonly alerter: Alerter;
  readonly #meters: Record<'escalation' | 'alerting', BusyMeter>;
  readonly #dispatcher: AlertDispatcher;
  readonly #scheduler = new FairScheduler();
  #archivedThrough = 0;
  /** The number of changes since the last snapshot at which the size of the state is next measured. */
  #nextSnapshotCheck = 0;
  /** The configuration revision up to which the state of deleted objects has been removed. */
  #cleanedRevision = 0;

  /** Writes events and alerts to ClickHouse. Resolves when every one that this server knows of is stored. */
  readonly writeEvents = coalesce(async () => {
    const { events, alerts } = this.deps.storage;
    const unwritten = this.state.unwritten.filter(({ version }) => version > this.#archivedThrough);
    while (unwritten.length > 0) {
      const entries = unwritten.splice(0, firstBytes(unwritten, BYTES_PER_INSERT).length);
      await events.write(
        entries.filter((entry): entry is Versioned<MonitoringEvent> => !('alertid' in entry.document)),
        Date.now() / 1000,
      );
      await alerts.write(
        entries.filter((entry): entry is Versioned<Alert> => 'alertid' in entry.document),
        Date.now() / 1000,
      );
      this.#archivedThrough = entries.at(-1)!.version;
    }
  });

  constructor(
    options: AlerterOptions,
    private readonly deps: AlertingDeps,
  ) {
    const { bus, config } = deps;
    const { telemetry } = bus;
    const state = this.state;
    this.journal = new Journal(bus, 'status', state);
    this.stateChanges = new StateChangeReader(bus);
    const lookups: Lookups = {
      ...deps.lookups,
      alertsOf: (problemid) => this.alertsOf(problemid),
      eventCountsOf: (triggerid) =>
        this.writeEvents().then(() => deps.storage.events.countsOf(EventSource.trigger, triggerid)),
    };
    this.renderer = new MessageRenderer(config, state, lookups, this.#scheduler);
    this.alerter = new Alerter(config, this.renderer, options, deps.runCommand);
    this.#meters = { escalation: telemetry.meter('escalation'), alerting: telemetry.meter('alerting', ALERT_SLOTS) };
    this.#dispatcher = new AlertDispatcher({
      config,
      state,
      alerter: this.alerter,
      telemetry,
      meter: this.#meters.alerting,
      alertsOfFormerLeaders: deps.alertsOfFormerLeaders,
      catchUp: this.journal.catchUp,
      onProbes: deps.onProbes,
      updateState: (work) => this.updateState(work),
    });
    telemetry.metric(
      'problems',
      () => sum(state.problems.values(), ({ source }) => Number(source === EventSource.trigger)),
      'when scraped',
    );
    telemetry.metric('alerts_waiting', () => state.tables.outbox.size, 'when scraped');
    telemetry.metric('alerts_sent_total', () => state.counters.alertsSent, 'when scraped');
    telemetry.metric('alerts_failed_total', () => state.counters.alertsFailed, 'when scraped');
  }

  /** The ids of the alerts that this server is sending, or is about to record. */
  get alertsUnderWay(): number[] {
    return [...this.#dispatcher.underWay];
  }

  /** Changes the runtime state atomically. `work` runs again if another server wrote to the journal first. */
  async updateState<T>(work: (transaction: StateTransaction) => T | Promise<T>): Promise<T> {
    let result!: T;
    await this.journal.update(async () => {
      const transaction = new StateTransaction(this.deps.config, this.state, Date.now() / 1000);
      result = await work(transaction);
      return transaction.toJournalEntry();
    });
    return result;
  }

  /** The alerts of a problem, its updates and its recovery. */
  async alertsOf(problemid: number): Promise<Alert[]> {
    await this.writeEvents();
    return this.deps.storage.alerts.all({ objectids: [problemid] });
  }

  /** Runs the leader's jobs until the returned function is called. They do nothing while `isLeading` returns false. */
  lead(isLeading: () => boolean): () => Promise<unknown> {
    const { bus, config } = this.deps;
    const state = this.state;
    this.alerter.startWebhookThread();
    const queue = new StateChangeQueue(this.stateChanges, config, state, () => this.onLldValue());
    const escalator: Escalator = new Escalator({
      planner: new EscalationPlanner(config, state, this.renderer, this.#scheduler),
      meter: this.#meters.escalation,
      updateState: (work) => this.updateState(work),
      wake: () => jobs.escalating.wake(),
    });
    const dispatcher = this.#dispatcher;
    const stopDispatching = dispatcher.lead(isLeading);
    /** If more work is waiting, `step` resolves with the number of milliseconds after which the job runs again. */
    const startJob = (
      activity: string,
      everyMs: number,
      spacingMs: number,
      step: () => Promise<number | void>,
    ): BackgroundJob => {
      let timer: NodeJS.Timeout | undefined;
      const job: BackgroundJob = new BackgroundJob(bus.telemetry, { activity, everyMs, spacingMs }, async () => {
        if (!isLeading()) return;
        const delayMs = await step();
        clearTimeout(timer);
        if (delayMs === 0) job.wake();
        else if (typeof delayMs === 'number') timer = setTimeout(job.wake, delayMs).unref();
      });
      return job;
    };
    const { escalation: meter } = this.#meters;
    // A probe passes from job to job as an event and its alert do, so it stops wherever they would.
    const escalatingProbes: Probe[] = [];
    const makeProblems = (): Promise<number | undefined> =>
      this.#processStateChanges(queue, (probes) => {
        escalatingProbes.push(...probes);
        jobs.escalating.wake();
      });
    const escalate = async (): Promise<void> => {
      const count = escalatingProbes.length;
      await escalator.step();
      if (count > 0) dispatcher.addProbes(escalatingProbes.splice(0, count));
    };
    // The first argument is the `activity` label of `tocsin_failing`, so changing it breaks users' queries.
    const jobs = {
      stateChanges: startJob('making problems', 2000, 0, () => meter.hold(makeProblems)),
      escalating: startJob('escalating', 1000, 5, escalate),
      services: startJob('computing services', 60_000, 500, async () => {
        if (config.tables.service.size > 0) await meter.hold(() => this.updateState(refreshServices));
      }),
      maintenance: startJob('applying maintenance', 1000, 200, () => this.#applyMaintenance()),
      writing: startJob('writing events', 5000, 1000, this.writeEvents),
      expiring: startJob('expiring alerts', DAY * 1000, 0, () => this.deps.storage.expireAlerts(Date.now() / 1000)),
      // Deletes the state changes that have been processed from the partition journals.
      trimming: startJob('trimming outcomes', TRIM_MS, 0, () =>
        this.stateChanges.trim(config.partitions, Math.min(state.counters.cursor, state.counters.discoveryCursor)),
      ),
    };
    const subscriptions = [
      this.stateChanges.onChanges(jobs.stateChanges.wake),
      config.onChange(
        ({ kinds }) => (kinds.has('user') || kinds.has('mediatype')) && this.alerter.startWebhookThread(),
      ),
      config.onChange(() => [jobs.stateChanges, jobs.services, jobs.maintenance].forEach((job) => job.wake())),
      state.onChange(({ events, alerts }) => {
        if (events.length > 0) {
          jobs.escalating.wake();
          jobs.services.wake();
        }
        if (alerts.length > 0) dispatcher.wake();
        if (state.unwritten.length > 0) jobs.writing.wake();
      }),
    ];
    return () => {
      for (const unsubscribe of subscriptions) unsubscribe();
      const stopping = [...Object.values(jobs), escalator].map((job) => job.stop());
      this.alerter.releaseWebhookThread();
      return Promise.all([...stopping, stopDispatching()]);
    };
  }

  /** Processes one round of state changes. If more may be waiting, resolves with the time until the next round. */
  async #processStateChanges(
    queue: StateChangeQueue,
    onProbes: (probes: Probe[]) => void,
  ): Promise<number | undefined> {
    const state = this.state;
    const { config } = this.deps;
    const isArchiveBehind = state.unwritten.length > MAX_UNWRITTEN;
    const hasRead = !isArchiveBehind && (await queue.read(config.journal.catchUp));
    const cleanedRevision = await this.updateState(async (transaction) => {
      // The previous leader may have seen a newer configuration than this server has.
      if (config.revision !== this.#cleanedRevision) await config.journal.catchUp();
      if (!isArchiveBehind) queue.process(transaction);
      if ((state.unwritten[0]?.version ?? Infinity) <= this.#archivedThrough)
        transaction.counters.archivedThrough = this.#archivedThrough;
      const isClean = config.revision === this.#cleanedRevision || removeDeletedObjects(transaction);
      return isClean ? config.revision : undefined;
    });
    const probes = isArchiveBehind ? [] : queue.confirm();
    if (probes.length > 0) onProbes(probes);
    this.#cleanedRevision = cleanedRevision ?? this.#cleanedRevision;
    await this.#snapshotIfDue();
    if (hasRead || cleanedRevision === undefined) return 0;
    return isArchiveBehind ? undefined : queue.nextRoundMs;
  }

  async #snapshotIfDue(): Promise<void> {
    const { state, journal } = this;
    const rows = state.events.size + state.tables.triggers.size + state.unwritten.length;
    const changes = journal.changesSinceSnapshot;
    if (changes < Math.max(SNAPSHOT_EVERY_CHANGES + rows / ROWS_PER_EXTRA_CHANGE, this.#nextSnapshotCheck)) return;
    const parts = [state.events.values(), state.tables.outbox.values(), state.unwritten];
    const bytes = sum(parts, (records) => sum<unknown>(records, approximateBytes));
    if (changes < Math.min(bytes / BYTES_PER_EXTRA_CHANGE, MAX_CHANGES_FOR_BYTES)) {
      this.#nextSnapshotCheck = changes + SNAPSHOT_EVERY_CHANGES + rows / ROWS_PER_EXTRA_CHANGE;
      return;
    }
    await journal.snapshot(() => state.snapshot(), 'everything');
    this.#nextSnapshotCheck = 0;
  }

  /** Resolves with 0 if more problems may need their suppressions updated. */
  async #applyMaintenance(): Promise<number | undefined> {
    const { config } = this.deps;
    const clock = Math.floor(Date.now() / 1000);
    const changes = (): ReturnType<typeof maintenanceChanges> =>
      maintenanceChanges(config, clock, config.tables.host.idsHaving('maintenanceid'));
    if (changes().length > 0)
      await config.write(systemOrigin('maintenance'), (transaction) =>
        changes().forEach(([hostid, values]) => transaction.update('host', hostid, values)),
      );
    // Runs every second, so a dry run first checks whether the journal needs a write at all.
    const dryRun = new StateTransaction(config, this.state, clock);
    refreshSuppressions(dryRun);
    if (dryRun.toJournalEntry()) await this.updateState(refreshSuppressions);
    return dryRun.isFull ? 0 : undefined;
  }
}
