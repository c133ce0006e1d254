import {
  Fault,
  type Operand,
  Pending,
  type Period,
  type Scope,
  type Selection,
  toTruth,
  Unknown,
} from '@tocsin/expression';
import { MAX_NS, type StateChange, type Value, type Verdict } from '@tocsin/model';
import type { Horizon, ThreadFigures } from '../messages.ts';
import type { ItemState, TriggerState } from './roster.ts';
import { Misses, type ValueCache } from './value-cache.ts';

/** Clocks may run this far ahead before a value counts as one from the future. */
export const CLOCK_SKEW_SECONDS = 600;
/** The values of two hosts may overtake each other by this much on their ways here. */
const TRANSIT_SECONDS = 30;

const MISSING = new Unknown('the values are being loaded');

/** Evaluates triggers, and is the scope in which they run. */
export class Evaluator implements Scope {
  readonly misses = new Misses();
  horizon: Horizon | undefined;
  now = 0;
  #trigger!: TriggerState;
  /** The item whose value is being evaluated; none on a timer. */
  #cause: ItemState | undefined;
  #clock = 0;
  #ns = 0;
  #hasMissed = false;

  constructor(
    private readonly cache: ValueCache,
    private readonly figures: ThreadFigures,
    private readonly openedAt: number,
  ) {}

  /** False if values must be loaded first. Without `changes` it is a rehearsal, which only finds what to load. */
  evaluate(
    trigger: TriggerState,
    cause: ItemState | undefined,
    clock: number,
    ns: number,
    changes?: StateChange[],
  ): boolean {
    this.#trigger = trigger;
    this.#cause = cause;
    this.#clock = clock;
    this.#ns = ns;
    this.#hasMissed = false;
    const result = this.#decide();
    const change = result === trigger.standing ? undefined : this.#changeTo(result);
    if (this.#hasMissed || !changes) return !this.#hasMissed;

    if (clock > trigger.latestClock || (clock === trigger.latestClock && ns > trigger.latestNs)) {
      trigger.latestClock = clock;
      trigger.latestNs = ns;
    }
    if (!change) return true;
    trigger.standing = change.kind === 'trigger' ? change.verdict : { error: change.error };
    changes.push(change);
    return true;
  }

  item(slot: number): ItemState {
    return this.#trigger.items[slot]!;
  }

  select(slot: number, { seconds, count, shift }: Period): Selection | Unknown {
    const item = this.item(slot);
    let clock = this.#clock;
    let ns = this.#ns;
    if (!this.#cause) {
      // Time stands still for a host whose collector is cut off, or its windows would run empty.
      const delivered = this.horizon?.collectors.get(item.host.source)?.deliveredThrough ?? clock;
      clock = Math.max(delivered < clock - TRANSIT_SECONDS ? Math.floor(delivered) : clock, item.newestClock);
      ns = MAX_NS;
    } else if (item.host.hostid !== this.#cause.host.hostid) {
      // Another host's newer value may have come first. Going back on it would undo a result that still holds.
      const { latestClock, latestNs } = this.#trigger;
      const behind = latestClock - clock + (latestNs - ns) / 1e9;
      if (behind > 0 && behind <= TRANSIT_SECONDS) [clock, ns] = [latestClock, latestNs];
    }
    const end = shift ? shift(clock) : clock;
    if (!(end >= 0 && end < 2 ** 32)) return new Unknown('the time shift leads out of the range of time');
    return this.#read(item, end, ns, seconds, count, clock - end);
  }

  silentFor(slot: number, seconds: number, strict: boolean): Operand {
    const item = this.item(slot);
    const newest = this.#read(item, Math.floor(this.now) + CLOCK_SKEW_SECONDS, MAX_NS, 0, 1, 0);
    if (newest instanceof Unknown) return newest;
    const { series, start, end } = newest;
    const heardAt = end > start ? series.clockAt(start) + series.nsAt(start) / 1e9 : undefined;

    const { horizon } = this;
    const progress = strict
      ? horizon && { deliveredThrough: horizon.caughtUpAt, since: horizon.listeningSince }
      : horizon?.collectors.get(item.host.source);
    const periodStart = (progress?.deliveredThrough ?? this.now) - seconds;
    if (heardAt !== undefined && heardAt > periodStart) return 0;
    if (!progress) return new Pending(`the collector of ${item.name} has not reported yet`);
    const watchedSince = Math.max(progress.since, item.since || (heardAt === undefined ? this.openedAt : 0));
    return watchedSince <= periodStart ? 1 : new Pending(`${item.name} has not been watched for ${seconds} s yet`);
  }

  #read(
    item: ItemState,
    clock: number,
    ns: number,
    seconds: number,
    count: number,
    shiftedBy: number,
  ): Selection | Unknown {
    const selection = this.cache.select(item, clock, ns, seconds, count, shiftedBy, this.now);
    if (selection) {
      this.figures.cacheHits++;
      return selection;
    }
    this.#hasMissed = true;
    this.misses.note(item, clock, seconds, count, this.now);
    return MISSING;
  }

  #decide(): Verdict | Unknown {
    const { problem, recovery, recovers } = this.#trigger.compiled;
    try {
      const isProblem = toTruth(problem(this));
      if (isProblem === true) return 'problem';
      if (isProblem !== false) return isProblem;
      const hasRecovered = recovery ? toTruth(recovery(this)) : recovers;
      return typeof hasRecovered !== 'boolean' ? hasRecovered : hasRecovered ? 'ok' : 'undecided';
    } catch (error) {
      return new Fault(String(error));
    }
  }

  #changeTo(result: Verdict | Unknown): Extract<StateChange, { triggerid: number }> | undefined {
    const { id: triggerid, standing, items } = this.#trigger;
    const [clock, ns] = [this.#clock, this.#ns];
    if (typeof result === 'string') {
      const makesEvent = result === 'problem' || (result === 'ok' && standing !== undefined);
      const itemValues = makesEvent ? items.map((_, slot) => this.#newestValue(slot)) : [];
      return { kind: 'trigger', triggerid, verdict: result, clock, ns, itemValues };
    }
    if (result instanceof Pending && standing !== undefined) return undefined;
    const error = `Cannot evaluate the expression: ${result.reason}.`;
    return typeof standing === 'object' && standing.error === error
      ? undefined
      : { kind: 'trigger-error', triggerid, error, clock, ns };
  }

  #newestValue(slot: number): Value | null {
    const newest = this.select(slot, { seconds: 0, count: 1 });
    return newest instanceof Unknown || newest.end === newest.start ? null : newest.series.valueAt(newest.start);
  }
}
