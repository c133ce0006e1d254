import { isDeepStrictEqual } from 'node:util';
import {
  mainEndpoint,
  MAX_COMBINED_OIDS,
  type Pollers,
  type PollResult,
  type PollTarget,
  valueOrThrow,
} from '@tocsin/checks';
import {
  type Check,
  type CollectionPlan,
  type CommandTask,
  HOUR,
  HOURLY,
  intervalAt,
  ItemType,
  MINUTE,
  nextDue,
  nextRun,
  type RemoteTask,
  REQUIRED_INTERFACE,
  scheduleSeed,
} from '@tocsin/model';
import { messageOf, sleep, takeTurnIfLarge } from '@tocsin/runtime';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { nameOfCode, sum } from '@tocsin/utils';
import type { CollectorConfig } from '../collector-config.ts';
import { FAILED, type ValueSink } from '../value-sink.ts';
import { ActiveItemQueue } from './active-item-queue.ts';
import { Dispatcher } from './dispatcher.ts';
import { TICK_MS, TimerWheel } from './timer-wheel.ts';

/** The scheduling state of one item. */
interface Job {
  readonly itemid: number;
  target: PollTarget;
  due: number;
  tick: number;
  state: 'scheduled' | 'dispatched' | 'cancelled';
  /** An "execute now" check, which runs once. */
  readonly isOnDemand?: boolean;
}

interface Backoff {
  readonly ms: number;
  readonly until: number;
}

/** A new item is checked within this time, however long its interval. */
const FIRST_CHECK_MS = 10_000;
const RESCHEDULE_BUDGET_MS = 15;
/** A jump of the system clock is noticed within this time. */
const MAX_SLEEP_MS = 2000;
/** An agent has few listeners. Further connections would wait in its queue while their timeouts run. */
const CHECKS_PER_INTERFACE = 8;
/** An unreachable interface is not polled for a time that doubles with each failure. */
const BACKOFF_MS = { initial: 1000, max: 30_000 };
/** One timeout is an error of the item. This many in a row mark the interface as unavailable. */
const MAX_TIMEOUTS_IN_A_ROW = 3;
/** The fraction of the poller slots that probes of unreachable interfaces may use. */
const MAX_PROBE_FRACTION = 0.25;
/** These have an interval, but an agent or an engine keeps to it. */
const SCHEDULED_ELSEWHERE: ReadonlySet<number> = new Set([ItemType.activeAgent, ItemType.calculated]);
const LARGE_VALUES = { length: 1024 * 1024, lengthPerMs: 16 * 1024 };
/** More than the highest code of an item type. */
const ITEM_TYPE_LIMIT = 32;

/**
 * Runs each polled check when it is due, and passes the result to the ValueSink. Checks wait in a TimerWheel, and
 * then in a Dispatcher that has one lane for each interface.
 */
export class Scheduler {
  requiredPerSecond = 0;
  readonly activeItems = new ActiveItemQueue();
  /** The last error of each interface. An empty string means that the interface is available. */
  readonly availability = new Map<number, string>();
  readonly #jobsByHost = new Map<number, Map<number, Job>>();
  /** By host, the values per second of the items that are not polled. */
  readonly #unpolledRates = new Map<number, number>();
  readonly #wheel = new TimerWheel<Job>(Date.now());
  readonly #dispatcher: Dispatcher<Job>;
  readonly #meter: BusyMeter;
  #wakeup: { readonly at: number; readonly timer: NodeJS.Timeout } | undefined;
  /** Hosts to reschedule. The value is false for the initial load, and true for a change, whose items count as new. */
  readonly #staleHosts: Map<number, boolean>;
  readonly #backoffs = new Map<number, Backoff>();
  readonly #timeoutsInARow = new Map<number, number>();
  /** The checks that are testing whether an unreachable interface is back. */
  readonly #probes = new Set<Job>();
  #nextLargeValueAt = 0;
  #isStopped = false;

  constructor(
    private readonly config: CollectorConfig,
    private readonly sink: ValueSink,
    private readonly pollers: Pollers,
    private readonly concurrency: number,
    telemetry: Telemetry,
  ) {
    this.#meter = telemetry.meter('poller', concurrency);
    this.#dispatcher = new Dispatcher(concurrency, (job) =>
      this.#meter.hold(() => this.#run(job).finally(() => this.#probes.delete(job))),
    );
    this.#staleHosts = new Map(Array.from(config.hostids(), (hostid) => [hostid, false]));
    config.onChange((hostids) => {
      for (const hostid of hostids) this.#staleHosts.set(hostid, true);
      this.#wakeBy(Date.now() + TICK_MS);
    });
    this.#wakeBy(Date.now() + TICK_MS);
  }

  /** The number of waiting checks and of overdue values of active agents, grouped by how many seconds late they are. */
  queue(now = Date.now()): [delaySeconds: number, count: number][] {
    const counts = new Map<number, number>();
    const count = (due: number): void => {
      const delay = roundDelay((now - due) / 1000);
      counts.set(delay, (counts.get(delay) ?? 0) + 1);
    };
    for (const { state, due } of this.#dispatcher.waiting()) if (state === 'dispatched') count(due);
    this.activeItems.forEachOverdue(now, count);
    return [...counts];
  }

  /** Runs checks now, outside their schedule. Only an item test (`trial`) waits for the result. */
  async runTask(task: Exclude<RemoteTask, CommandTask>): Promise<string> {
    const plan = this.config.planById(task.hostid);
    const targets = (task.kind === 'trial' ? [task.itemid] : task.itemids).map((itemid) => {
      const check = plan?.checks[plan.itemids.indexOf(itemid)];
      if (!check) throw new Error('the item is not collected by this server or proxy');
      return this.#targetOf(plan, itemid, check);
    });
    if (task.kind === 'trial') return valueOrThrow(await this.#poll(targets[0]!));
    for (const target of targets)
      this.#dispatch({ itemid: target.itemid, target, due: Date.now(), tick: 0, state: 'scheduled', isOnDemand: true });
    return '';
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#wakeup?.timer);
  }

  #wakeBy(at: number): void {
    if (this.#isStopped || (this.#wakeup && this.#wakeup.at <= at)) return;
    clearTimeout(this.#wakeup?.timer);
    const ms = Math.max(0, Math.min(at - Date.now(), MAX_SLEEP_MS));
    this.#wakeup = { at, timer: setTimeout(() => this.#tick(), ms) };
  }

  #tick(): void {
    const now = Date.now();
    this.#wakeup = undefined;
    for (const [hostid, isChange] of this.#staleHosts) {
      if (Date.now() - now > RESCHEDULE_BUDGET_MS) break;
      this.#staleHosts.delete(hostid);
      this.#rescheduleHost(hostid, isChange, now);
    }
    for (const job of this.#wheel.takeDue(now)) {
      const lane = laneOf(job.target);
      const backoff = this.#backoffs.get(lane);
      // One probe at a time is enough for an unreachable host, and leaves the other slots to reachable ones.
      const areProbesAtLimit = this.#probes.size >= this.concurrency * MAX_PROBE_FRACTION;
      if (backoff && (backoff.until > now || this.#dispatcher.isBusy(lane) || areProbesAtLimit)) {
        this.#schedule(job, now);
        continue;
      }
      if (backoff) this.#probes.add(job);
      this.#dispatch(job);
    }
    this.#wakeBy(this.#wheel.firstDue(now + (this.#staleHosts.size > 0 ? TICK_MS : MAX_SLEEP_MS)));
  }

  #dispatch(job: Job): void {
    job.state = 'dispatched';
    const lane = laneOf(job.target);
    // An agent that has not answered yet may be down, and each of its checks would hold a slot until the timeout.
    const laneLimit = lane > 0 && !this.availability.has(lane) ? 1 : CHECKS_PER_INTERFACE;
    this.#dispatcher.add(job, lane, job.target.check.type === ItemType.SNMP ? MAX_COMBINED_OIDS : laneLimit);
  }

  #rescheduleHost(hostid: number, isChange: boolean, now: number): void {
    const plan = this.config.planById(hostid);
    const before = this.#jobsByHost.get(hostid) ?? new Map<number, Job>();
    const after = new Map<number, Job>();
    const isMonitored = plan?.enabled && this.config.isResponsibleFor(hostid);
    const isCollected = isMonitored && plan.noDataSince === undefined;
    const checks = isMonitored ? plan.checks : [];
    if (isCollected) this.activeItems.watch(plan, now);
    else this.activeItems.forget(hostid);
    this.#countUnpolled(hostid, isCollected && !plan.isElsewhere ? checks : []);
    // The change may have fixed an unreachable interface.
    for (const { interfaceid } of plan?.endpoints ?? []) this.#backoffs.delete(interfaceid);
    checks.forEach((configured, index) => {
      if (!configured.enabled || !configured.isPolled) return;
      // As in Zabbix, internal items go on in a maintenance without data collection.
      if (!isCollected && configured.type !== ItemType.internal) return;
      const itemid = plan!.itemids[index]!;
      const target = this.#targetOf(plan!, itemid, configured);
      let job = before.get(itemid);
      if (job && hasSameTiming(job.target.check, target.check)) {
        before.delete(itemid);
        job.target = target;
      } else {
        job = { itemid, target, due: 0, tick: 0, state: 'scheduled' };
        this.requiredPerSecond += rateOf(target.check);
        this.#schedule(job, now, isChange || target.check.fault ? FIRST_CHECK_MS : Infinity);
      }
      after.set(itemid, job);
    });
    for (const job of before.values()) this.#cancel(job);
    if (after.size > 0) this.#jobsByHost.set(hostid, after);
    else this.#jobsByHost.delete(hostid);
  }

  #countUnpolled(hostid: number, checks: readonly Check[]): void {
    const rate = sum(checks, (check) =>
      check.enabled && !check.isPolled && SCHEDULED_ELSEWHERE.has(check.type) ? rateOf(check) : 0,
    );
    this.requiredPerSecond = Math.max(0, this.requiredPerSecond + rate - (this.#unpolledRates.get(hostid) ?? 0));
    if (rate > 0) this.#unpolledRates.set(hostid, rate);
    else this.#unpolledRates.delete(hostid);
  }

  #targetOf(plan: CollectionPlan, itemid: number, check: Check): PollTarget {
    const error = this.pollers[check.type]
      ? check.fault
      : `Tocsin does not collect items of the type "${nameOfCode(ItemType, check.type)}".`;
    const endpoint =
      plan.endpoints.find(({ interfaceid }) => interfaceid === check.interfaceid) ??
      mainEndpoint(plan, REQUIRED_INTERFACE[check.type]);
    if (error === undefined) return { plan, itemid, check, endpoint };
    return { plan, itemid, check: { ...check, fault: error, schedule: HOURLY }, endpoint: undefined };
  }

  #schedule(job: Job, now: number, withinMs = Infinity): void {
    const { plan, check } = job.target;
    const seed = scheduleSeed(check.type, plan.hostid, job.itemid);
    const isEarly = withinMs < Infinity && intervalAt(check.schedule, now / 1000) * 1000 > withinMs;
    job.due = isEarly ? nextRun(seed, withinMs, now) : nextDue(check.schedule, seed, now);
    job.state = 'scheduled';
    job.tick = this.#wheel.add(job, job.due);
    this.#wakeBy(job.tick * TICK_MS);
  }

  #cancel(job: Job): void {
    job.state = 'cancelled';
    this.#wheel.remove(job, job.tick);
    this.requiredPerSecond = Math.max(0, this.requiredPerSecond - rateOf(job.target.check));
    for (const byLane of [this.availability, this.#backoffs, this.#timeoutsInARow]) byLane.delete(laneOf(job.target));
  }

  async #run(job: Job): Promise<void> {
    const isWanted = (): boolean => job.state === 'dispatched' && !this.#isStopped;
    if (!isWanted()) return;
    // Checks that were queued before the interface became unreachable need not each wait for a timeout.
    if (!job.isOnDemand && !this.#probes.has(job) && this.#backoffs.has(laneOf(job.target)))
      return this.#schedule(job, Date.now());
    const result = await this.#poll(job.target);
    if ('value' in result) await this.#waitIfLarge(result.value);
    if (!isWanted()) return;
    const { hostid } = job.target.plan;
    const stillExists = !this.#staleHosts.has(hostid) || this.config.planById(hostid)?.itemids.includes(job.itemid);
    if (stillExists) this.#record(job, result);
    if (!job.isOnDemand) this.#schedule(job, Math.max(job.due, Date.now()));
  }

  /** All values share the disk buffer and the link, so large ones enter at a pace that lets others pass in between. */
  #waitIfLarge({ length }: string): Promise<void> | undefined {
    if (length < LARGE_VALUES.length) return takeTurnIfLarge(length);
    const now = performance.now();
    const turnAt = Math.max(now, this.#nextLargeValueAt);
    this.#nextLargeValueAt = turnAt + length / LARGE_VALUES.lengthPerMs;
    return sleep(turnAt - now).then(() => takeTurnIfLarge(length));
  }

  async #poll(target: PollTarget): Promise<PollResult> {
    try {
      return target.check.fault ? { error: target.check.fault } : await this.pollers[target.check.type]!(target);
    } catch (error) {
      return { error: toSentence(messageOf(error)) };
    }
  }

  #updateAvailability({ partition }: CollectionPlan, interfaceid: number, error: string): void {
    if (error === '') this.#backoffs.delete(interfaceid);
    else this.#backoffs.set(interfaceid, nextBackoff(this.#backoffs.get(interfaceid)));
    if (this.availability.get(interfaceid) === error) return;
    this.availability.set(interfaceid, error);
    this.sink.report(partition, { kind: 'interface', interfaceid, error });
  }

  #record({ itemid, target }: Job, result: PollResult): void {
    const { plan } = target;
    const lane = laneOf(target);
    const timeouts = 'isTimeout' in result && result.isTimeout ? (this.#timeoutsInARow.get(lane) ?? 0) + 1 : 0;
    if (timeouts > 0) this.#timeoutsInARow.set(lane, timeouts);
    else this.#timeoutsInARow.delete(lane);
    if (timeouts >= MAX_TIMEOUTS_IN_A_ROW)
      return this.#updateAvailability(plan, lane, 'The agent accepts connections, but does not answer.');
    if (lane > 0 && timeouts === 0)
      this.#updateAvailability(plan, lane, 'unreachable' in result ? result.unreachable : '');
    const { clock, ns } = this.sink.now();
    if ('values' in result)
      for (const [id, value] of result.values) this.sink.add(plan.partition, id, clock, ns, value);
    if ('value' in result) this.sink.add(plan.partition, itemid, clock, ns, result.value, result.extra);
    if ('error' in result) this.sink.add(plan.partition, itemid, clock, ns, result.error, FAILED);
  }
}

/** The id of the interface whose availability the check shows. Other checks get a negative id per host and type. */
function laneOf({ plan, check, endpoint }: PollTarget): number {
  return endpoint && REQUIRED_INTERFACE[check.type]
    ? endpoint.interfaceid
    : -(plan.hostid * ITEM_TYPE_LIMIT + check.type);
}

/** A failure during a back-off restarts it. Only a failure after it has ended doubles its length. */
function nextBackoff(previous: Backoff | undefined): Backoff {
  const now = Date.now();
  let ms = BACKOFF_MS.initial;
  if (previous) ms = previous.until > now ? previous.ms : Math.min(BACKOFF_MS.max, previous.ms * 2);
  return { ms, until: now + ms };
}

function toSentence(message: string): string {
  return message.replace(/^[a-z]/, (letter) => letter.toUpperCase()).replace(/(?<![.?])$/, '.');
}

function hasSameTiming(a: Check, b: Check): boolean {
  return (a.schedule === b.schedule || isDeepStrictEqual(a.schedule, b.schedule)) && a.fault === b.fault;
}

function rateOf({ schedule }: Check): number {
  return schedule.seconds && 1 / schedule.seconds;
}

/** Rounds down to seconds, minutes or hours, so that a long queue stays small in a heartbeat. */
function roundDelay(seconds: number): number {
  const step = [HOUR, MINUTE].find((unit) => seconds >= unit) ?? 1;
  return Math.max(0, Math.floor(seconds / step) * step);
}
