import { type ConfigStore, normalizeTags } from '@tocsin/config';
import { type Alert, AlertStatus, HOUR, parseDuration, Status, type Tag, truncate } from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { getOrCreate } from '@tocsin/utils';
import { macroContextOf } from '../messages/event-macros.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import type { StateTransaction } from '../state/state-transaction.ts';
import type { Alerter } from './alerter.ts';
import { UndeliverableError } from './channel.ts';

const MAX_QUEUE_LENGTH = 2000;
const MAX_SESSIONS = 100;
const COMMAND_SESSIONS = 10;
const MAX_ERROR_LENGTH = 2048;

interface AlertDispatcherDeps {
  readonly config: ConfigStore;
  readonly state: RuntimeState;
  readonly alerter: Alerter;
  readonly telemetry: Telemetry;
  readonly meter: BusyMeter;
  readonly updateState: (work: (transaction: StateTransaction) => void) => Promise<void>;
}

/** The alerts of one media type. Commands use the media type id 0. */
interface SendQueue {
  readonly alerts: Alert[];
  running: number;
}

/** Alerts with the same key are sent in order, so a later one sees the tags that an earlier one added. */
const orderingKeyOf = ({ problemid, mediatypeid, sendto, command }: Alert): string =>
  `${problemid} ${mediatypeid} ${sendto} ${command?.hostid}`;

/**
 * Sends the alerts in the outbox, with one queue per media type. An alert is recorded only after it has been sent, so
 * delivery is at least once: it is repeated if the leader changes in between, or if the receiver's answer is lost.
 */
export class AlertDispatcher {
  readonly #queues = new Map<number, SendQueue>();
  /** The ids of the alerts that are queued, being sent, or not yet recorded. */
  readonly #inFlight = new Set<number>();
  readonly #finished: { alert: Alert; tags: readonly Tag[] }[] = [];
  readonly #deliveries = new Set<Promise<void>>();
  readonly #job: BackgroundJob;
  #isStopping = false;

  constructor(private readonly deps: AlertDispatcherDeps) {
    const options = { activity: 'sending alerts', everyMs: 500, spacingMs: 10 };
    this.#job = new BackgroundJob(deps.telemetry, options, async () => {
      await this.#recordResults();
      this.#fillQueues();
    });
  }

  wake(): void {
    this.#job.wake();
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.all([this.#job.stop(), ...this.#deliveries]);
    await this.#recordResults().catch(() => {});
  }

  async #recordResults(): Promise<void> {
    const results = [...this.#finished];
    if (results.length === 0) return;
    await this.deps.updateState((transaction) => {
      for (const { alert, tags } of results.filter((result) => transaction.get('outbox', result.alert.alertid))) {
        const problem = transaction.event(alert.problemid)!;
        const merged = normalizeTags([...problem.tags, ...tags]);
        if (merged.length > problem.tags.length) transaction.putEvent({ ...problem, tags: merged });
        transaction.putAlert(alert);
      }
    });
    for (const { alert } of this.#finished.splice(0, results.length)) this.#inFlight.delete(alert.alertid);
  }

  #fillQueues(): void {
    const now = Date.now() / 1000;
    const seenKeys = new Set<string>();
    // A queue is refilled only if it is under half full at the start of this pass.
    const needsRefill = new Map<number, boolean>();
    for (const alert of this.deps.state.tables.outbox.values()) {
      const queue = getOrCreate(this.#queues, alert.mediatypeid, () => ({ alerts: [], running: 0 }));
      const isRefilling = getOrCreate(needsRefill, alert.mediatypeid, () => queue.alerts.length < MAX_QUEUE_LENGTH / 2);
      if (!isRefilling || queue.alerts.length >= MAX_QUEUE_LENGTH) continue;
      const key = orderingKeyOf(alert);
      if (seenKeys.has(key)) continue;
      seenKeys.add(key);
      if (alert.dueAt > now || this.#inFlight.has(alert.alertid)) continue;
      this.#inFlight.add(alert.alertid);
      queue.alerts.push(alert);
    }
    for (const [mediatypeid, queue] of this.#queues) this.#startDeliveries(mediatypeid, queue);
  }

  #startDeliveries(mediatypeid: number, queue: SendQueue): void {
    const { config, meter } = this.deps;
    const sessions =
      mediatypeid === 0 ? COMMAND_SESSIONS : config.tables.mediatype.find(mediatypeid)?.maxsessions || MAX_SESSIONS;
    while (!this.#isStopping && queue.running < sessions && queue.alerts.length > 0) {
      const alert = queue.alerts.shift()!;
      queue.running++;
      const delivery = meter
        .hold(() => this.#deliver(alert))
        .then(() => {
          queue.running--;
          this.#deliveries.delete(delivery);
          this.#startDeliveries(mediatypeid, queue);
          this.wake();
        });
      this.#deliveries.add(delivery);
    }
  }

  async #deliver(alert: Alert): Promise<void> {
    const { config, state, alerter, telemetry } = this.deps;
    const type = config.tables.mediatype.find(alert.mediatypeid);
    const command = config.tables.script.find(alert.command?.scriptid ?? 0);
    // Another leader may have sent the alert in the meantime.
    if (!state.tables.outbox.has(alert.alertid)) {
      this.#inFlight.delete(alert.alertid);
      return;
    }
    try {
      const context = { ...macroContextOf(state, alert), alert };
      if (!command && type?.status !== Status.enabled)
        throw new UndeliverableError(`the ${alert.command ? 'script' : 'media type'} is disabled, or has been deleted`);
      const { tags = [] } = await (command ? alerter.execute(command, context) : alerter.send(type!, context));
      this.#finished.push({ alert: { ...alert, status: AlertStatus.sent, error: '' }, tags });
    } catch (error) {
      const retries = alert.retries + 1;
      const cause = truncate(messageOf(error), MAX_ERROR_LENGTH);
      const isFinal = !type || error instanceof UndeliverableError || retries >= type.maxattempts;
      const waitSeconds = Math.min(HOUR, (parseDuration(type?.attempt_interval ?? '') ?? 0) * 2 ** alert.retries);
      if (isFinal)
        telemetry.drops.count('alert_failed', {
          source: `${type?.name ?? command?.name}: ${cause}`,
          key: type?.name,
        });
      this.#finished.push({
        alert: {
          ...alert,
          retries,
          error: cause,
          status: isFinal ? AlertStatus.failed : AlertStatus.waiting,
          dueAt: Date.now() / 1000 + waitSeconds,
        },
        tags: [],
      });
    }
  }
}
