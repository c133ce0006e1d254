import { type ConfigStore, normalizeTags } from '@tocsin/config';
import { type Alert, AlertStatus, HOUR, parseDuration, Status, type Probe, type Tag, truncate } from '@tocsin/model';
import { coalesce, FairQueue, messageOf } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { getOrCreate } from '@tocsin/utils';
import { chargedHostOf } from '../fairness/fair-share.ts';
import { macroContextOf } from '../messages/event-macros.ts';
import { firstBytes } from '../state/approximate-bytes.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import { MAX_ENTRY_BYTES, type StateTransaction } from '../state/state-transaction.ts';
import type { Alerter } from './alerter.ts';
import { UndeliverableError } from './channel.ts';

/** Of one host, for one media type. Further alerts wait in the outbox. */
const MAX_QUEUE_LENGTH = 500;
const MAX_SESSIONS = 100;
const COMMAND_SESSIONS = 10;
const MAX_ERROR_LENGTH = 2048;

interface AlertDispatcherDeps {
  readonly config: ConfigStore;
  readonly state: RuntimeState;
  readonly alerter: Alerter;
  readonly telemetry: Telemetry;
  readonly meter: BusyMeter;
  readonly alertsOfFormerLeaders: () => readonly number[];
  /** Brings `state` up to date. */
  readonly catchUp: () => Promise<void>;
  readonly onProbes: (probes: readonly Probe[]) => void;
  readonly updateState: (work: (transaction: StateTransaction) => void) => Promise<void>;
}

/** Alerts with the same key are sent in order, so a later one sees the tags that an earlier one added. */
const orderingKeyOf = ({ problemid, mediatypeid, sendto, command }: Alert): string =>
  `${problemid} ${mediatypeid} ${sendto} ${command?.hostid}`;

/**
 * Sends the alerts in the outbox, with one queue per media type. An alert is recorded only after it has been sent, so
 * delivery is at least once: it is repeated if the leader dies in between, or if the receiver's answer is lost.
 *
 * The dispatcher outlasts a term as the leader, so a server that leads again repeats nothing that it could not record.
 */
export class AlertDispatcher {
  /** The ids of the alerts that are being sent, or are about to be recorded. */
  readonly underWay = new Set<number>();
  /** By media type id. Commands use the id 0. */
  readonly #queues = new Map<number, FairQueue<number>>();
  /** The ordering keys of the alerts that are queued, being sent, or not yet recorded, by alert id. */
  readonly #inFlight = new Map<number, string>();
  readonly #keysInFlight = new Set<string>();
  readonly #finished: { alert: Alert; tags: readonly Tag[] }[] = [];
  readonly #deliveries = new Set<Promise<void>>();
  readonly #probes: Probe[] = [];
  /** The alerts that former leaders have under way. Undefined at the start of a term. */
  #leftToOthers: ReadonlySet<number> | undefined;
  #job: BackgroundJob | undefined;
  #isLeading = (): boolean => false;

  constructor(private readonly deps: AlertDispatcherDeps) {}

  /** Sends alerts while `isLeading` returns true. The returned function waits for those under way, and records them. */
  lead(isLeading: () => boolean): () => Promise<void> {
    const { telemetry, onProbes } = this.deps;
    const job = new BackgroundJob(telemetry, { activity: 'sending alerts', everyMs: 500, spacingMs: 10 }, async () => {
      await this.#findAlertsOfOthers();
      // New alerts do not wait for the journal, as recording the results of others does.
      this.#fillQueues();
      if (this.#finished.length > 0) await this.#recordResults().then(() => this.#fillQueues());
      if (this.#probes.length > 0) onProbes(this.#probes.splice(0));
    });
    this.#job = job;
    this.#leftToOthers = undefined;
    this.#isLeading = isLeading;
    return async () => {
      const recordAll = async (): Promise<void> => {
        try {
          while (this.#finished.length > 0) await this.#recordResults();
        } catch {
          // This server records them if it leads next. Another one must not wait for that, and sends them again.
          for (const { alert } of this.#finished) this.underWay.delete(alert.alertid);
        }
      };
      const recordings = Array.from(this.#deliveries, (delivery) => delivery.then(recordAll));
      await Promise.all([job.stop(), recordAll(), ...recordings]);
    };
  }

  /** These probes arrive when alerts are next queued. */
  addProbes(probes: readonly Probe[]): void {
    this.#probes.push(...probes);
    this.wake();
  }

  wake(): void {
    this.#job?.wake();
  }

  async #findAlertsOfOthers(): Promise<void> {
    const alertids = new Set(this.deps.alertsOfFormerLeaders());
    const before = this.#leftToOthers;
    // An alert that has left the list is recorded, but this server may not have read that yet.
    if (!before || [...before].some((alertid) => !alertids.has(alertid))) await this.deps.catchUp();
    this.#leftToOthers = alertids;
  }

  readonly #recordResults = coalesce(async () => {
    const results = firstBytes(this.#finished, MAX_ENTRY_BYTES);
    if (results.length === 0) return;
    await this.deps.updateState((transaction) => {
      for (const { alert, tags } of results.filter((result) => transaction.get('outbox', result.alert.alertid))) {
        const problem = transaction.event(alert.problemid)!;
        const merged = normalizeTags([...problem.tags, ...tags]);
        if (merged.length > problem.tags.length) transaction.putEvent({ ...problem, tags: merged });
        transaction.putAlert(alert);
      }
    });
    for (const { alert } of this.#finished.splice(0, results.length)) this.#release(alert);
    if (this.#finished.length > 0) this.wake();
  });

  #release({ alertid }: Alert): void {
    this.#keysInFlight.delete(this.#inFlight.get(alertid)!);
    this.#inFlight.delete(alertid);
    this.underWay.delete(alertid);
  }

  #fillQueues(): void {
    const leftToOthers = this.#leftToOthers;
    if (!this.#isLeading() || !leftToOthers) return;
    const now = Date.now() / 1000;
    const blockedKeys = new Set<string>();
    for (const alert of this.deps.state.tables.outbox.values()) {
      const { alertid, mediatypeid } = alert;
      const hostid = chargedHostOf(alert);
      const queue = this.#queueOf(mediatypeid);
      if (queue.waitingCountOf(hostid) >= MAX_QUEUE_LENGTH || this.#inFlight.has(alertid)) continue;
      const key = orderingKeyOf(alert);
      if (alert.dueAt > now || leftToOthers.has(alertid)) blockedKeys.add(key);
      if (this.#keysInFlight.has(key) || blockedKeys.has(key)) continue;
      this.#inFlight.set(alertid, key);
      this.#keysInFlight.add(key);
      void queue.run(hostid, () => this.#startDelivery(alert));
    }
  }

  /** One host leaves a tenth of the sessions free, so that others need not wait for its slow deliveries to end. */
  #queueOf(mediatypeid: number): FairQueue<number> {
    const { mediatype } = this.deps.config.tables;
    const capacity = mediatypeid === 0 ? COMMAND_SESSIONS : mediatype.find(mediatypeid)?.maxsessions || MAX_SESSIONS;
    const limits = { capacity, capacityPerOwner: capacity - Math.floor(capacity / 10) };
    const queue = getOrCreate(this.#queues, mediatypeid, () => new FairQueue<number>(limits));
    queue.limits = limits;
    return queue;
  }

  async #startDelivery(alert: Alert): Promise<void> {
    const delivery = this.deps.meter.hold(() => this.#deliver(alert));
    this.#deliveries.add(delivery);
    await delivery;
    this.#deliveries.delete(delivery);
    this.wake();
  }

  async #deliver(alert: Alert): Promise<void> {
    const { config, state, alerter, telemetry } = this.deps;
    const type = config.tables.mediatype.find(alert.mediatypeid);
    const command = config.tables.script.find(alert.command?.scriptid ?? 0);
    // Another leader may have sent the alert in the meantime.
    if (!this.#isLeading() || !state.tables.outbox.has(alert.alertid)) return this.#release(alert);
    this.underWay.add(alert.alertid);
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
