import { type ConfigStore, tidyTags } from '@tocsin/config';
import { type Alert, AlertStatus, HOUR, parseDuration, Status, type Tag, truncate } from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { ensure } from '@tocsin/utils';
import { occurrenceOf } from '../actions/escalator.ts';
import type { Alerting } from '../alerting.ts';
import { Undeliverable } from './channel.ts';

const ALERTS_PER_LANE = 2000;
const MAX_SESSIONS = 100;
const COMMAND_SESSIONS = 10;
const MAX_ERROR_LENGTH = 2048;

interface Lane {
  readonly queue: Alert[];
  running: number;
}

/** Messages to one address about one problem keep their order, and a later one sees the tags that an earlier has added. */
const threadOf = ({ problemid, mediatypeid, sendto, command }: Alert): string =>
  `${problemid} ${mediatypeid} ${sendto} ${command?.hostid}`;

/**
 * Sends what waits in the outbox, each media type in a lane of its own. An alert is recorded only after it has been
 * sent, so it goes twice only if the leader dies between the two.
 */
export class AlertDispatcher {
  readonly #lanes = new Map<number, Lane>();
  /** Queued, on their way, or not yet recorded. */
  readonly #taken = new Set<number>();
  readonly #finished: { alert: Alert; tags: readonly Tag[] }[] = [];
  readonly #sendings = new Set<Promise<void>>();
  readonly #loop: BackgroundJob;
  #isStopping = false;

  constructor(
    private readonly alerting: Pick<Alerting, 'status' | 'record' | 'alerter'>,
    private readonly config: ConfigStore,
    private readonly telemetry: Telemetry,
    private readonly meter: BusyMeter,
  ) {
    this.#loop = new BackgroundJob(telemetry, { activity: 'sending alerts', everyMs: 500, spacingMs: 10 }, async () => {
      await this.#record();
      this.#fillLanes();
    });
  }

  wake(): void {
    this.#loop.wake();
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.all([this.#loop.stop(), ...this.#sendings]);
    await this.#record().catch(() => {});
  }

  async #record(): Promise<void> {
    const done = [...this.#finished];
    if (done.length === 0) return;
    await this.alerting.record((draft) => {
      for (const { alert, tags } of done.filter((each) => draft.get('outbox', each.alert.alertid))) {
        const problem = draft.event(alert.problemid)!;
        const merged = tidyTags([...problem.tags, ...tags]);
        if (merged.length > problem.tags.length) draft.put({ ...problem, tags: merged });
        draft.putAlert(alert);
      }
    });
    for (const { alert } of this.#finished.splice(0, done.length)) this.#taken.delete(alert.alertid);
  }

  #fillLanes(): void {
    const [now, threads] = [Date.now() / 1000, new Set<string>()];
    const hungry = new Map<number, boolean>();
    for (const alert of this.alerting.status.ledgers.outbox.values()) {
      const lane = ensure(this.#lanes, alert.mediatypeid, () => ({ queue: [], running: 0 }));
      if (
        !ensure(hungry, alert.mediatypeid, () => lane.queue.length < ALERTS_PER_LANE / 2) ||
        lane.queue.length >= ALERTS_PER_LANE
      )
        continue;
      const isFirst = threads.size < threads.add(threadOf(alert)).size;
      if (!isFirst || alert.dueAt > now || this.#taken.has(alert.alertid)) continue;
      this.#taken.add(alert.alertid);
      lane.queue.push(alert);
    }
    for (const [mediatypeid, lane] of this.#lanes) this.#work(mediatypeid, lane);
  }

  #work(mediatypeid: number, lane: Lane): void {
    const sessions =
      mediatypeid === 0
        ? COMMAND_SESSIONS
        : this.config.tables.mediatype.find(mediatypeid)?.maxsessions || MAX_SESSIONS;
    for (let alert; !this.#isStopping && lane.running < sessions && (alert = lane.queue.shift());) {
      lane.running++;
      const sending = this.meter
        .hold(() => this.#deliver(alert))
        .then(() => {
          lane.running--;
          this.#sendings.delete(sending);
          this.#work(mediatypeid, lane);
          this.wake();
        });
      this.#sendings.add(sending);
    }
  }

  async #deliver(alert: Alert): Promise<void> {
    const { status, alerter: sender } = this.alerting;
    const { mediatype, script } = this.config.tables;
    const [type, command] = [mediatype.find(alert.mediatypeid), script.find(alert.command?.scriptid ?? 0)];
    // Another leader may have sent it meanwhile.
    if (!status.ledgers.outbox.has(alert.alertid)) return void this.#taken.delete(alert.alertid);
    try {
      const occurrence = { ...occurrenceOf(status, alert), alert };
      if (!command && type?.status !== Status.enabled)
        throw new Undeliverable(`the ${alert.command ? 'script' : 'media type'} is disabled, or has been deleted`);
      const { tags = [] } = await (command ? sender.execute(command, occurrence) : sender.send(type!, occurrence));
      this.#finished.push({ alert: { ...alert, status: AlertStatus.sent, error: '' }, tags });
    } catch (error) {
      const [retries, cause] = [alert.retries + 1, truncate(messageOf(error), MAX_ERROR_LENGTH)];
      const isFinal = !type || error instanceof Undeliverable || retries >= type.maxattempts;
      const waitSeconds = Math.min(HOUR, (parseDuration(type?.attempt_interval ?? '') ?? 0) * 2 ** alert.retries);
      if (isFinal)
        this.telemetry.drops.count('alert_failed', {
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
