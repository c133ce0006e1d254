import { isDeepStrictEqual } from 'node:util';
import { type Check, type CollectionPlan, type Endpoint, groupBy, HOURLY, intervalAt, ItemType, NEEDED_INTERFACE, nextDue, nextRun } from '@tocsin/model';
import { type BusyMeter, messageOf, type Telemetry } from '@tocsin/telemetry';
import { FAILED, type Plans, type Sink } from '../ports.ts';
import { Dispatcher } from './dispatcher.ts';
import type { Pollers, PollResult, Target } from './poller.ts';
import { TICK_MS, Timetable } from './timetable.ts';

interface Task {
  readonly itemid: number;
  target: Target;
  due: number;
  tick: number;
  state: 'scheduled' | 'dispatched' | 'cancelled';
}

/** A new item is checked within this time, however long its interval. */
const FIRST_CHECK_MS = 10_000;
const REPLAN_BUDGET_MS = 30;


/** Runs each scheduled check at its own place in its interval. */
export class Scheduler {
  requiredPerSecond = 0;
  /** The last outcome for each interface; an empty error means that it answered. */
  readonly availability = new Map<number, string>();
  readonly #tasks = new Map<number, Map<number, Task>>();
  readonly #timetable = new Timetable<Task>(Date.now());
  readonly #dispatcher: Dispatcher<Task>;
  readonly #meter: BusyMeter;
  readonly #timer = setInterval(() => this.#tick(), TICK_MS);
  /** Hosts to plan again, and whether what is found there counts as new. */
  readonly #stale: Map<number, boolean>;
  #isStopped = false;

  constructor(
    private readonly plans: Plans,
    private readonly sink: Sink,
    private readonly pollers: Pollers,
    concurrency: number,
    telemetry: Telemetry,
  ) {
    this.#meter = telemetry.meter('poller', concurrency);
    this.#dispatcher = new Dispatcher(concurrency, (task) => this.#meter.hold(() => this.#run(task)));
    this.#stale = new Map(Array.from(plans.hostids(), (hostid) => [hostid, false]));
    plans.onChange((hostids) => {
      for (const hostid of hostids) this.#stale.set(hostid, true);
    });
  }

  /** How many checks are how many whole seconds late. */
  queue(now = Date.now()): [delaySeconds: number, count: number][] {
    const waiting = [...this.#dispatcher.waiting()].filter(({ state }) => state === 'dispatched');
    return Array.from(
      groupBy(waiting, ({ due }) => coarsen((now - due) / 1000)),
      ([delay, tasks]) => [delay, tasks.length],
    );
  }

  stop(): void {
    this.#isStopped = true;
    clearInterval(this.#timer);
  }

  #tick(): void {
    const now = Date.now();
    for (const [hostid, isChange] of this.#stale) {
      if (Date.now() - now > REPLAN_BUDGET_MS) break;
      this.#stale.delete(hostid);
      this.#replan(hostid, isChange, now);
    }
    for (const task of this.#timetable.takeDue(now)) {
      const { endpoint, plan } = task.target;
      const lane = endpoint?.interfaceid ?? -plan.hostid;
      // One probe at a time is enough for a dead host, and leaves the other slots to live ones.
      if (this.availability.get(lane) && this.#dispatcher.isBusy(lane)) this.#schedule(task, now);
      else {
        task.state = 'dispatched';
        this.#dispatcher.add(task, lane);
      }
    }
  }

  #replan(hostid: number, isChange: boolean, now: number): void {
    const plan = this.plans.byId(hostid);
    const before = this.#tasks.get(hostid) ?? new Map<number, Task>();
    const after = new Map<number, Task>();
    const checks = plan?.enabled && this.plans.polls(plan) ? plan.checks : [];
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
    const needed = NEEDED_INTERFACE[check.type];
    const isWanted = ({ interfaceid, type, main }: Endpoint): boolean =>
      check.interfaceid === 0 ? main && type === needed : interfaceid === check.interfaceid;
    const typeName = (): string => Object.entries(ItemType).find(([, code]) => code === check.type)![0];
    const fault = this.pollers[check.type] ? check.fault : `Tocsin does not collect items of the type "${typeName()}".`;
    if (fault === undefined) return { plan, itemid, check, endpoint: plan.endpoints.find(isWanted) };
    return { plan, itemid, check: { ...check, fault, schedule: HOURLY }, endpoint: undefined };
  }

  #schedule(task: Task, now: number, withinMs = Infinity): void {
    const { plan, check } = task.target;
    // A host's internal items run together, so that they describe one moment.
    const seed = check.type === ItemType.internal ? plan.hostid : task.itemid;
    const isEarly = withinMs < Infinity && intervalAt(check.schedule, now / 1000) * 1000 > withinMs;
    task.due = isEarly ? nextRun(seed, withinMs, now) : nextDue(check.schedule, seed, now);
    task.state = 'scheduled';
    task.tick = this.#timetable.add(task, task.due);
  }

  #cancel(task: Task): void {
    task.state = 'cancelled';
    this.#timetable.remove(task, task.tick);
    this.requiredPerSecond = Math.max(0, this.requiredPerSecond - rateOf(task.target.check));
    if (task.target.endpoint) this.availability.delete(task.target.endpoint.interfaceid);
  }

  async #run(task: Task): Promise<void> {
    const isWanted = (): boolean => task.state === 'dispatched' && !this.#isStopped;
    if (!isWanted()) return;
    const result = await this.#poll(task.target);
    if (!isWanted()) return;
    if (
      !this.#stale.has(task.target.plan.hostid) ||
      this.plans.byId(task.target.plan.hostid)?.itemids.includes(task.itemid)
    ) {
      this.#record(task, result);
    }
    this.#schedule(task, Math.max(task.due, Date.now()));
  }

  async #poll(target: Target): Promise<PollResult> {
    try {
      return target.check.fault ? { error: target.check.fault } : await this.pollers[target.check.type]!(target);
    } catch (error) {
      return { error: messageOf(error) };
    }
  }

  #record({ itemid, target: { plan, endpoint } }: Task, result: PollResult): void {
    const error = 'unreachable' in result ? result.unreachable : '';
    if (endpoint && this.availability.get(endpoint.interfaceid) !== error) {
      this.availability.set(endpoint.interfaceid, error);
      this.sink.addAvailability(plan.partition, { kind: 'interface', interfaceid: endpoint.interfaceid, error });
    }
    const { clock, ns } = this.sink.now();
    if ('value' in result) this.sink.add(plan.partition, itemid, clock, ns, result.value, result.extra);
    if ('error' in result) this.sink.add(plan.partition, itemid, clock, ns, result.error, FAILED);
  }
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
