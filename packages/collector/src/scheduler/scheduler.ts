import { isDeepStrictEqual } from 'node:util';
import { mainEndpoint, MAX_COMBINED, type Pollers, type PollResult, type Target, valueOrThrow } from '@tocsin/checks';
import {
  type Check,
  type CollectionPlan,
  type CommandTask,
  HOURLY,
  intervalAt,
  ItemType,
  NEEDED_INTERFACE,
  nextDue,
  nextRun,
  type RemoteTask,
} from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { groupBy, nameOfCode } from '@tocsin/utils';
import type { CollectorConfig } from '../collector-config.ts';
import { FAILED, type ValueSink } from '../value-sink.ts';
import { Dispatcher } from './dispatcher.ts';
import { TICK_MS, TimerWheel } from './timer-wheel.ts';

interface Task {
  readonly itemid: number;
  target: Target;
  due: number;
  tick: number;
  state: 'scheduled' | 'dispatched' | 'cancelled';
  /** It runs once, since someone has asked. */
  readonly isExtra?: boolean;
}

/** A new item is checked within this time, however long its interval. */
const FIRST_CHECK_MS = 10_000;
const REPLAN_BUDGET_MS = 30;
/** So soon a jump of the clock is noticed. */
const LONGEST_SLEEP_MS = 2000;
/** One agent has few listeners, and queues the rest where our timeout is already running. */
const CHECKS_PER_INTERFACE = 8;
/** An interface that does not answer is left alone for a time that doubles, up to the second. */
const REST_MS = { first: 1000, longest: 30_000 };
/** One slow check is that item's fault, but so many in a row are the interface's. */
const MAX_OVERDUE = 3;
/** The share of the slots that such interfaces may hold. */
const PROBE_SHARE = 0.25;

/** Runs each scheduled check at its own place in its interval. */
export class Scheduler {
  requiredPerSecond = 0;
  /** The last outcome for each interface; an empty error means that it answered. */
  readonly availability = new Map<number, string>();
  readonly #tasks = new Map<number, Map<number, Task>>();
  readonly #timetable = new TimerWheel<Task>(Date.now());
  readonly #dispatcher: Dispatcher<Task>;
  readonly #meter: BusyMeter;
  #alarm: { readonly at: number; readonly timer: NodeJS.Timeout } | undefined;
  /** Hosts to plan again, and whether what is found there counts as new. */
  readonly #stale: Map<number, boolean>;
  readonly #rests = new Map<number, { ms: number; until: number }>();
  readonly #overdue = new Map<number, number>();
  readonly #probes = new Set<Task>();
  #isStopped = false;

  constructor(
    private readonly plans: CollectorConfig,
    private readonly sink: ValueSink,
    private readonly pollers: Pollers,
    private readonly concurrency: number,
    telemetry: Telemetry,
  ) {
    this.#meter = telemetry.meter('poller', concurrency);
    this.#dispatcher = new Dispatcher(concurrency, (task) =>
      this.#meter.hold(() => this.#run(task).finally(() => this.#probes.delete(task))),
    );
    this.#stale = new Map(Array.from(plans.hostids(), (hostid) => [hostid, false]));
    plans.onChange((hostids) => {
      for (const hostid of hostids) this.#stale.set(hostid, true);
      this.#wakeBy(Date.now() + TICK_MS);
    });
    this.#wakeBy(Date.now() + TICK_MS);
  }

  /** How many checks are how many whole seconds late. */
  queue(now = Date.now()): [delaySeconds: number, count: number][] {
    const waiting = [...this.#dispatcher.waiting()].filter(({ state }) => state === 'dispatched');
    return Array.from(
      groupBy(waiting, ({ due }) => coarsen((now - due) / 1000)),
      ([delay, tasks]) => [delay, tasks.length],
    );
  }

  /** Runs checks now, beside their schedule. Only a trial is waited for. */
  async carryOut(order: Exclude<RemoteTask, CommandTask>): Promise<string> {
    const plan = this.plans.byId(order.hostid);
    const targets = (order.kind === 'trial' ? [order.itemid] : order.itemids).map((itemid) => {
      const check = plan?.checks[plan.itemids.indexOf(itemid)];
      if (!check) throw new Error('the item is not collected here');
      return this.#targetOf(plan, itemid, check);
    });
    if (order.kind === 'trial') return valueOrThrow(await this.#poll(targets[0]!));
    for (const target of targets)
      this.#dispatch({ itemid: target.itemid, target, due: Date.now(), tick: 0, state: 'scheduled', isExtra: true });
    return '';
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#alarm?.timer);
  }

  #wakeBy(at: number): void {
    if (this.#isStopped || (this.#alarm && this.#alarm.at <= at)) return;
    clearTimeout(this.#alarm?.timer);
    const ms = Math.max(0, Math.min(at - Date.now(), LONGEST_SLEEP_MS));
    this.#alarm = { at, timer: setTimeout(() => this.#tick(), ms) };
  }

  #tick(): void {
    const now = Date.now();
    this.#alarm = undefined;
    for (const [hostid, isChange] of this.#stale) {
      if (Date.now() - now > REPLAN_BUDGET_MS) break;
      this.#stale.delete(hostid);
      this.#replan(hostid, isChange, now);
    }
    for (const task of this.#timetable.takeDue(now)) {
      const lane = laneOf(task.target);
      const rest = this.#rests.get(lane);
      // One probe at a time is enough for a dead host, and leaves the other slots to live ones.
      if (
        rest &&
        (rest.until > now || this.#dispatcher.isBusy(lane) || this.#probes.size >= this.concurrency * PROBE_SHARE)
      ) {
        this.#schedule(task, now);
        continue;
      }
      if (rest) this.#probes.add(task);
      this.#dispatch(task);
    }
    this.#wakeBy(this.#timetable.firstDue(now + (this.#stale.size > 0 ? TICK_MS : LONGEST_SLEEP_MS)));
  }

  #dispatch(task: Task): void {
    task.state = 'dispatched';
    const lane = laneOf(task.target);
    // An agent that has not answered yet may be dead, and would hold each slot for a whole timeout.
    const width = lane > 0 && !this.availability.has(lane) ? 1 : CHECKS_PER_INTERFACE;
    this.#dispatcher.add(task, lane, task.target.check.type === ItemType.SNMP ? MAX_COMBINED : width);
  }

  #replan(hostid: number, isChange: boolean, now: number): void {
    const plan = this.plans.byId(hostid);
    const before = this.#tasks.get(hostid) ?? new Map<number, Task>();
    const after = new Map<number, Task>();
    const checks = plan?.enabled && this.plans.polls(hostid) ? plan.checks : [];
    // Whatever has changed may be what the interface lacked.
    for (const { interfaceid } of plan?.endpoints ?? []) this.#rests.delete(interfaceid);
    checks.forEach((configured, index) => {
      if (!configured.enabled || !configured.isPolled) return;
      const itemid = plan!.itemids[index]!;
      const target = this.#targetOf(plan!, itemid, configured);
      let task = before.get(itemid);
      if (task && sameTiming(task.target.check, target.check)) {
        before.delete(itemid);
        task.target = target;
      } else {
        task = { itemid, target, due: 0, tick: 0, state: 'scheduled' };
        this.requiredPerSecond += rateOf(target.check);
        this.#schedule(task, now, isChange || target.check.fault ? FIRST_CHECK_MS : Infinity);
      }
      after.set(itemid, task);
    });
    for (const task of before.values()) this.#cancel(task);
    if (after.size > 0) this.#tasks.set(hostid, after);
    else this.#tasks.delete(hostid);
  }

  #targetOf(plan: CollectionPlan, itemid: number, check: Check): Target {
    const fault = this.pollers[check.type]
      ? check.fault
      : `Tocsin does not collect items of the type "${nameOfCode(ItemType, check.type)}".`;
    const endpoint =
      plan.endpoints.find(({ interfaceid }) => interfaceid === check.interfaceid) ??
      mainEndpoint(plan, NEEDED_INTERFACE[check.type]);
    if (fault === undefined) return { plan, itemid, check, endpoint };
    return { plan, itemid, check: { ...check, fault, schedule: HOURLY }, endpoint: undefined };
  }

  #schedule(task: Task, now: number, withinMs = Infinity): void {
    const { plan, check } = task.target;
    // A host's internal items run together to describe one moment, and its SNMP items to share requests.
    const seed = check.type === ItemType.internal || check.type === ItemType.SNMP ? plan.hostid : task.itemid;
    const isEarly = withinMs < Infinity && intervalAt(check.schedule, now / 1000) * 1000 > withinMs;
    task.due = isEarly ? nextRun(seed, withinMs, now) : nextDue(check.schedule, seed, now);
    task.state = 'scheduled';
    task.tick = this.#timetable.add(task, task.due);
    this.#wakeBy(task.tick * TICK_MS);
  }

  #cancel(task: Task): void {
    task.state = 'cancelled';
    this.#timetable.remove(task, task.tick);
    this.requiredPerSecond = Math.max(0, this.requiredPerSecond - rateOf(task.target.check));
    for (const known of [this.availability, this.#rests, this.#overdue]) known.delete(laneOf(task.target));
  }

  async #run(task: Task): Promise<void> {
    const isWanted = (): boolean => task.state === 'dispatched' && !this.#isStopped;
    if (!isWanted()) return;
    // Checks that were lined up before the interface fell silent need not each wait for it.
    if (!task.isExtra && !this.#probes.has(task) && this.#rests.has(laneOf(task.target)))
      return this.#schedule(task, Date.now());
    const result = await this.#poll(task.target);
    if (!isWanted()) return;
    if (
      !this.#stale.has(task.target.plan.hostid) ||
      this.plans.byId(task.target.plan.hostid)?.itemids.includes(task.itemid)
    ) {
      this.#record(task, result);
    }
    if (!task.isExtra) this.#schedule(task, Math.max(task.due, Date.now()));
  }

  async #poll(target: Target): Promise<PollResult> {
    try {
      return target.check.fault ? { error: target.check.fault } : await this.pollers[target.check.type]!(target);
    } catch (error) {
      return {
        error: messageOf(error)
          .replace(/^[a-z]/, (letter) => letter.toUpperCase())
          .replace(/(?<![.?])$/, '.'),
      };
    }
  }

  #noteAnswer({ partition }: CollectionPlan, interfaceid: number, error: string): void {
    const rest = this.#rests.get(interfaceid);
    const ms = !rest ? REST_MS.first : rest.until > Date.now() ? rest.ms : Math.min(REST_MS.longest, rest.ms * 2);
    if (error === '') this.#rests.delete(interfaceid);
    else this.#rests.set(interfaceid, { ms, until: Date.now() + ms });
    if (this.availability.get(interfaceid) === error) return;
    this.availability.set(interfaceid, error);
    this.sink.observe(partition, { kind: 'interface', interfaceid, error });
  }

  #record({ itemid, target }: Task, result: PollResult): void {
    const [{ plan }, lane] = [target, laneOf(target)];
    const overdue = 'isOverdue' in result && result.isOverdue ? (this.#overdue.get(lane) ?? 0) + 1 : 0;
    if (overdue > 0) this.#overdue.set(lane, overdue);
    else this.#overdue.delete(lane);
    if (overdue >= MAX_OVERDUE)
      return this.#noteAnswer(plan, lane, 'The agent takes connections, but does not answer.');
    if (lane > 0 && overdue === 0) this.#noteAnswer(plan, lane, 'unreachable' in result ? result.unreachable : '');
    const { clock, ns } = this.sink.now();
    if ('values' in result)
      for (const [id, value] of result.values) this.sink.add(plan.partition, id, clock, ns, value);
    if ('value' in result) this.sink.add(plan.partition, itemid, clock, ns, result.value, result.extra);
    if ('error' in result) this.sink.add(plan.partition, itemid, clock, ns, result.error, FAILED);
  }
}

/** The interface whose availability the check shows. A check of another type has a negative one, by host and type. */
function laneOf({ plan, check, endpoint }: Target): number {
  return endpoint && NEEDED_INTERFACE[check.type] ? endpoint.interfaceid : -(plan.hostid * 32 + check.type);
}

function sameTiming(a: Check, b: Check): boolean {
  return (a.schedule === b.schedule || isDeepStrictEqual(a.schedule, b.schedule)) && a.fault === b.fault;
}

function rateOf({ schedule }: Check): number {
  return schedule.seconds && 1 / schedule.seconds;
}

/** Keeps the report of a long queue short. */
function coarsen(seconds: number): number {
  const step = seconds < 60 ? 1 : seconds < 3600 ? 60 : 3600;
  return Math.max(0, Math.floor(seconds / step) * step);
}
