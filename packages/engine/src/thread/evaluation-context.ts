import {
  type ForeachQuery,
  type ForeachRow,
  hourOf,
  type Operand,
  Pending,
  type Period,
  type Scope,
  type Selection,
  Unknown,
} from '@tocsin/expression';
import type { Json } from '@tocsin/formats';
import { HOUR, MAX_NS, type TrendRow } from '@tocsin/model';
import type { CrossItemQuery, Loaded, ThreadMetrics, Watermark } from '../messages.ts';
import { Misses } from './misses.ts';
import type { ItemState } from './partition-registry.ts';
import type { ValueCache } from './value-cache.ts';

/** Clocks may run this far ahead before a value counts as one from the future. */
export const CLOCK_SKEW_SECONDS = 600;
/** The values of two hosts may overtake each other by this much on their ways here. */
const TRANSIT_SECONDS = 30;
const MISSING = new Unknown('the values are being loaded');

/** A trigger, a formula or a macro: whatever is being evaluated. */
export interface EvaluationTarget {
  readonly items: readonly ItemState[];
  /** For a trigger, the one that it is inherited from. For a formula, its host. */
  readonly origin: number;
  readonly hasProblem: boolean;
  /** The latest moment that it has been evaluated at. */
  readonly latestClock: number;
  readonly latestNs: number;
}

/** The scope in which expressions run: the value cache as of one moment. What it lacks is noted, to be loaded. */
export class EvaluationContext implements Scope {
  readonly misses = new Misses();
  horizon: Watermark | undefined;
  now = 0;
  clock = 0;
  ns = 0;
  hasMissed = false;
  /** Set only while the reasons for an event are gathered. */
  captures: Map<string, Json> | undefined;
  items: readonly ItemState[] = [];
  #subject!: EvaluationTarget;
  /** The item whose value is being evaluated; none on a timer. */
  #cause: ItemState | undefined;
  readonly #answers = new Map<string, readonly unknown[]>();

  constructor(
    private readonly cache: ValueCache,
    private readonly figures: ThreadMetrics,
    private readonly openedAt: number,
  ) {}

  get triggerValue(): number {
    return Number(this.#subject.hasProblem);
  }

  look(subject: EvaluationTarget, cause: ItemState | undefined, clock: number, ns: number): void {
    this.#subject = subject;
    this.#cause = cause;
    this.items = subject.items;
    this.clock = clock;
    this.ns = ns;
    this.hasMissed = false;
  }

  fill(loaded: readonly Loaded[]): void {
    for (const each of loaded) {
      if ('answer' in each) this.#answers.set(JSON.stringify(each.need), each.answer);
      else for (const item of this.misses.askersOf(each.need)) this.cache.fill(item, each, this.now);
    }
  }

  /** Forgets what holds for one step only. */
  endStep(): void {
    this.#answers.clear();
    for (const item of this.misses.endStep()) if (item.isVisitor) this.cache.forget(item);
  }

  item(slot: number): ItemState {
    return this.items[slot]!;
  }

  select(slot: number, { seconds, count, shift }: Period): Selection | Unknown {
    const item = this.item(slot);
    let { clock, ns } = this;
    if (!this.#cause) {
      // Time stands still for a host whose collector is cut off, or its windows would run empty.
      const delivered = this.horizon?.collectors.get(item.host.source)?.deliveredThrough ?? clock;
      clock = Math.max(delivered < clock - TRANSIT_SECONDS ? Math.floor(delivered) : clock, item.newestClock);
      ns = MAX_NS;
    } else if (item.host.hostid !== this.#cause.host.hostid) {
      // Another host's newer value may have come first. Going back on it would undo a result that still holds.
      const { latestClock, latestNs } = this.#subject;
      const behind = latestClock - clock + (latestNs - ns) / 1e9;
      if (behind > 0 && behind <= TRANSIT_SECONDS) [clock, ns] = [latestClock, latestNs];
    }
    const end = shift ? shift(clock) : clock;
    if (!(end >= 0 && end < 2 ** 32)) return new Unknown('the time shift leads out of the range of time');
    return this.#read(item, end, ns, seconds, count, clock - end);
  }

  /** The hour that is still filling comes from the values, so that each new one does not cost a query. */
  hours(slot: number, from: number, till: number): readonly TrendRow[] | Unknown {
    const item = this.item(slot);
    const current = this.clock - (this.clock % HOUR);
    const last = Math.min(till, current - HOUR);
    const stored = from > last ? [] : this.cache.hours(item, from, last, this.now);
    if (!stored) this.#miss().noteHours(item, from, last);
    const live = from <= current && current <= till ? this.#read(item, this.clock, MAX_NS, HOUR, 0, 0) : undefined;
    if (!stored || live instanceof Unknown) return MISSING;
    const start = live?.series.countUpTo(current - 1, MAX_NS) ?? 0;
    return live && live.end > start ? [...stored, hourOf({ ...live, start }, current, item.valueType)] : stored;
  }

  silentFor(slot: number, seconds: number, strict: boolean): Operand {
    const item = this.item(slot);
    const newest = this.#read(item, Math.floor(this.now) + CLOCK_SKEW_SECONDS, MAX_NS, 0, 1, 0);
    if (newest instanceof Unknown) return newest;
    const heardAt = newest.end > newest.start ? newest.series.timeAt(newest.start) : undefined;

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

  survey(survey: ForeachQuery): readonly ForeachRow[] | Unknown {
    return this.#ask({ kind: 'survey', survey, hostid: this.#subject.origin });
  }

  entities(slot: number): ReturnType<Scope['entities']> {
    return this.#ask({ kind: 'entities', origin: this.#subject.origin, slot });
  }

  capture(name: string, value: Json): void {
    this.captures?.set(name, value);
  }

  #ask<T>(question: CrossItemQuery): readonly T[] | Unknown {
    const answer = this.#answers.get(JSON.stringify(question));
    if (!answer) this.#miss().noteQuestion(question);
    return (answer as T[] | undefined) ?? MISSING;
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
    if (selection) this.figures.cacheHits++;
    else this.#miss().noteValues(item, clock, seconds, count, this.now);
    return selection ?? MISSING;
  }

  #miss(): Misses {
    this.hasMissed = true;
    return this.misses;
  }
}
