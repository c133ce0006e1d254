import { type Bus, Journal, StateChangeReader } from '@tocsin/bus';
import { byTocsin, type ReplicatedConfig } from '@tocsin/config';
import { type Alert, EventSource, type MonitoringEvent } from '@tocsin/model';
import { coalesce } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { Storage, Versioned } from '@tocsin/storage';
import type { BusyMeter } from '@tocsin/telemetry';
import { slices, sum } from '@tocsin/utils';
import { Escalator } from './actions/escalator.ts';
import { AlertDispatcher } from './delivery/alert-dispatcher.ts';
import { Alerter, type AlerterOptions, type CommandRunner } from './delivery/alerter.ts';
import { maintenanceChanges, refreshSuppressions } from './maintenance.ts';
import { type Lookups, MessageRenderer } from './messages/message-renderer.ts';
import { EventProcessor } from './problems/event-processor.ts';
import { forgetDeleted } from './problems/lifecycle.ts';
import { refreshServices } from './services/status.ts';
import { RuntimeState, type StatusChange, type StatusSnapshot } from './state/runtime-state.ts';
import { StateTransaction } from './state/state-transaction.ts';

const CHANGES_PER_ROUND = 10_000;
const DOCUMENTS_PER_INSERT = 50_000;
/** With ClickHouse down, outcomes are left waiting in NATS from here on. */
const MAX_UNARCHIVED = 500_000;
const SNAPSHOT_EVERY_CHANGES = 500;
const TRIM_MS = 30_000;
const ALERT_SLOTS = 100;

export interface AlertingDeps {
  readonly bus: Bus;
  readonly config: ReplicatedConfig;
  readonly storage: Storage;
  readonly lookups: Omit<Lookups, 'alertsOf'>;
  readonly command: CommandRunner;
}

/**
 * Follows the status on every server, and on the leader turns the engines' outcomes into problems, and those into
 * alerts. Each entry holds both its effects and its place in the work, so none is done twice, even by two leaders.
 */
export class Alerting {
  isLeading = false;
  readonly status = new RuntimeState();
  readonly journal: Journal<StatusChange, StatusSnapshot>;
  readonly feed: StateChangeReader;
  readonly texts: MessageRenderer;
  readonly alerter: Alerter;
  readonly #meters: Record<'escalation' | 'alerting', BusyMeter>;
  #archivedThrough = 0;
  #sweptRevision = 0;

  /** Resolves when ClickHouse has every event and alert that this server knows of. */
  readonly archive = coalesce(async () => {
    const { events, alerts } = this.parts.storage;
    for (const some of slices(
      this.status.unarchived.filter(({ version }) => version > this.#archivedThrough),
      DOCUMENTS_PER_INSERT,
    )) {
      await events.write(
        some.filter((each): each is Versioned<MonitoringEvent> => !('alertid' in each.document)),
        Date.now() / 1000,
      );
      await alerts.write(
        some.filter((each): each is Versioned<Alert> => 'alertid' in each.document),
        Date.now() / 1000,
      );
      this.#archivedThrough = some.at(-1)!.version;
    }
  });

  constructor(
    options: AlerterOptions,
    private readonly parts: AlertingDeps,
  ) {
    const { bus, config } = parts;
    const { telemetry } = bus;
    const { status } = this;
    this.journal = new Journal(bus, 'status', status);
    this.feed = new StateChangeReader(bus);
    this.texts = new MessageRenderer(config, status, {
      ...parts.lookups,
      alertsOf: (problemid) => this.alertsOf(problemid),
    });
    this.alerter = new Alerter(config, this.texts, options, parts.command);
    this.#meters = { escalation: telemetry.meter('escalation'), alerting: telemetry.meter('alerting', ALERT_SLOTS) };
    telemetry.metric(
      'problems',
      () => sum(status.problems.values(), ({ source }) => Number(source === EventSource.trigger)),
      'when scraped',
    );
    telemetry.metric('alerts_waiting', () => status.ledgers.outbox.size, 'when scraped');
    telemetry.metric('alerts_sent_total', () => status.marks.alertsSent, 'when scraped');
    telemetry.metric('alerts_failed_total', () => status.marks.alertsFailed, 'when scraped');
  }

  /** Changes the status, all or nothing. `work` runs again if another server wrote first. */
  async record<T>(work: (draft: StateTransaction) => T | Promise<T>): Promise<T> {
    let result!: T;
    await this.journal.update(async () => {
      const draft = new StateTransaction(this.parts.config, this.status, Date.now() / 1000);
      result = await work(draft);
      return draft.toChange();
    });
    return result;
  }

  async alertsOf(problemid: number): Promise<Alert[]> {
    await this.archive();
    return this.parts.storage.alerts.all({ objectids: [problemid] });
  }

  /** Those of these events that exist, wherever they are by now. */
  async findEvents(eventids: readonly number[]): Promise<MonitoringEvent[]> {
    const missing = eventids.filter((id) => !this.status.events.has(id));
    const archived = new Map(
      (missing.length > 0 ? await this.archive().then(() => this.parts.storage.events.all({ ids: missing })) : []).map(
        (each) => [each.eventid, each],
      ),
    );
    return eventids.flatMap((id) => this.status.events.get(id) ?? archived.get(id) ?? []);
  }

  /** Does the leader's jobs until the returned function is called. */
  lead(): () => Promise<unknown> {
    const { bus, config } = this.parts;
    const { status } = this;
    this.isLeading = true;
    this.alerter.prepare();
    const escalator = new Escalator(config, status, this.texts);
    const postman = new AlertDispatcher(this, config, bus.telemetry, this.#meters.alerting);
    /** Its step runs again at once if it says that there is more to do. */
    const job = (activity: string, everyMs: number, spacingMs: number, step: () => Promise<unknown>): BackgroundJob => {
      const loop: BackgroundJob = new BackgroundJob(
        bus.telemetry,
        { activity, everyMs, spacingMs },
        async () => void ((await step()) === true && loop.wake()),
      );
      return loop;
    };
    const busy = (step: () => Promise<unknown>) => (): Promise<unknown> => this.#meters.escalation.hold(step);
    const jobs = {
      deciding: job(
        'making problems',
        2000,
        0,
        busy(() => this.#decide()),
      ),
      escalating: job(
        'escalating',
        1000,
        10,
        busy(async () => status.ledgers.escalations.size > 0 && this.record((draft) => escalator.escalate(draft))),
      ),
      services: job(
        'computing services',
        60_000,
        500,
        busy(async () => config.tables.service.size > 0 && this.record(refreshServices)),
      ),
      maintenance: job('applying maintenance', 1000, 200, () => this.#applyMaintenance()),
      archiving: job('writing events', 5000, 1000, this.archive),
      trimming: job('trimming outcomes', TRIM_MS, 0, () =>
        this.feed.trim(config.partitions, Math.min(status.marks.cursor, status.marks.discoveryCursor)),
      ),
    };
    const unsubscribe = [
      this.feed.onOutcome(jobs.deciding.wake),
      config.onChange(({ kinds }) => (kinds.has('user') || kinds.has('mediatype')) && this.alerter.prepare()),
      config.onChange(() => [jobs.deciding, jobs.services, jobs.maintenance].forEach((each) => each.wake())),
      status.onChange(({ events, alerts }) => {
        if (events.length > 0) for (const each of [jobs.escalating, jobs.services]) each.wake();
        if (alerts.length > 0) postman.wake();
        if (status.unarchived.length > 0) jobs.archiving.wake();
      }),
    ];
    return () => {
      this.isLeading = false;
      for (const undo of unsubscribe) undo();
      const stopping = [...Object.values(jobs), postman].map((each) => each.stop());
      this.alerter.rest();
      return Promise.all(stopping);
    };
  }

  /** True if there may be more to decide. */
  async #decide(): Promise<boolean> {
    const { status } = this;
    const { config } = this.parts;
    const { hasRead, revision } = await this.record(async (draft) => {
      const from = status.marks.cursor;
      const { changes, cursor } =
        status.unarchived.length > MAX_UNARCHIVED
          ? { changes: [], cursor: from }
          : await this.feed.read(from, CHANGES_PER_ROUND);
      // An engine, or the leader before, may know a newer trigger than this server does.
      if (changes.length > 0 || config.revision !== this.#sweptRevision) await config.journal.catchUp();
      const judge = new EventProcessor(draft);
      for (const change of changes) judge.consider(change);
      judge.releaseDeferred(status.deferred);
      if (config.revision !== this.#sweptRevision) forgetDeleted(draft);
      if (cursor > from) draft.marks.cursor = cursor;
      if ((status.unarchived[0]?.version ?? Infinity) <= this.#archivedThrough)
        draft.marks.archivedThrough = this.#archivedThrough;
      return { hasRead: cursor > from, revision: config.revision };
    });
    this.#sweptRevision = revision;
    // A snapshot costs as much as there are events, so with many it is taken more rarely.
    const size = status.events.size + status.ledgers.triggers.size + status.unarchived.length;
    if (this.journal.changesSinceSnapshot >= SNAPSHOT_EVERY_CHANGES + size / 50)
      await this.journal.snapshot(() => status.snapshot(), 'everything');
    return hasRead;
  }

  async #applyMaintenance(): Promise<void> {
    const { config } = this.parts;
    const clock = Math.floor(Date.now() / 1000);
    const changes = (): ReturnType<typeof maintenanceChanges> =>
      maintenanceChanges(config, clock, config.tables.host.idsHaving('maintenanceid'));
    if (changes().length > 0)
      await config.write(byTocsin('maintenance'), (transaction) =>
        changes().forEach(([hostid, values]) => transaction.update('host', hostid, values)),
      );
    const rehearsal = new StateTransaction(config, this.status, clock);
    refreshSuppressions(rehearsal);
    if (rehearsal.toChange()) await this.record(refreshSuppressions);
  }
}
