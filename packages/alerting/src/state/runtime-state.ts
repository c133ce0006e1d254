import type { Replica } from '@tocsin/bus';
import { type Alert, AlertStatus, canBeResolved, isOpenProblem, type MonitoringEvent } from '@tocsin/model';
import type { Versioned } from '@tocsin/storage';
import { ensure } from '@tocsin/utils';
import {
  type Counters,
  LEDGER_NAMES,
  type StateTableName,
  type StateTables,
  type TriggerStatus,
  UNTOUCHED,
} from './state-tables.ts';

/** An entry of the status journal. In a ledger, `null` removes. */
export interface StatusChange {
  readonly clock: number;
  readonly marks: Partial<Counters>;
  readonly ledgers: {
    readonly [Name in StateTableName]?: readonly (readonly [id: number, value: StateTables[Name] | null])[];
  };
  /** New ones, and new versions of earlier ones. */
  readonly events: readonly MonitoringEvent[];
  readonly alerts: readonly Alert[];
}

export interface StatusSnapshot extends Omit<StatusChange, 'alerts'> {
  readonly closedAt: readonly (readonly [number, number])[];
  readonly lastVersion: number;
  readonly unarchived: RuntimeState['unarchived'];
}

const RECENT_SECONDS = 300;
const MAX_RECENT = 100_000;
const SWEEP_SECONDS = 20;

/** The same for all problems of one trigger, item, rule or service. */
export const subjectOf = ({
  source,
  object,
  objectid,
}: Pick<MonitoringEvent, 'source' | 'object' | 'objectid'>): number => objectid * 64 + source * 8 + object;

/** How things stand now. Every server has it, and only its journal changes it. */
export class RuntimeState implements Replica<StatusChange, StatusSnapshot> {
  readonly marks: Counters = {
    cursor: 0,
    discoveryCursor: 0,
    archivedThrough: 0,
    lastEventid: 0,
    lastId: 0,
    alertsSent: 0,
    alertsFailed: 0,
  };
  readonly ledgers = Object.fromEntries(LEDGER_NAMES.map((name) => [name, new Map()])) as {
    readonly [Name in StateTableName]: Map<number, StateTables[Name]>;
  };
  /** The open problems, and the other events for as long as they are recent or still being told of. */
  readonly events = new Map<number, MonitoringEvent>();
  /** Open ones, of all sources. */
  readonly problems = new Map<number, MonitoringEvent>();
  /** The triggers whose recovery is held back. */
  readonly deferred = new Set<number>();
  unarchived: Versioned<MonitoringEvent | Alert>[] = [];
  readonly #bySubject = new Map<number, Set<number>>();
  readonly #closedAt = new Map<number, number>();
  readonly #listeners = new Set<(change: StatusChange) => void>();
  /** Grows with each new version of an event or an alert. */
  version = 0;
  #sweptAt = 0;

  trigger(triggerid: number): TriggerStatus {
    return this.ledgers.triggers.get(triggerid) ?? UNTOUCHED;
  }

  /** Why an item or a rule is not supported, if it is not. */
  itemError(itemid: number): string | undefined {
    const note = this.ledgers.ruleNotes.get(itemid);
    return this.ledgers.itemErrors.get(itemid) ?? (note?.hasFailed ? note.text : undefined);
  }

  problemsOf(subject: number): Iterable<number> {
    return this.#bySubject.get(subject) ?? [];
  }

  isRecent(clock: number, now: number): boolean {
    return clock > now - RECENT_SECONDS;
  }

  recentlyResolved(now: number): MonitoringEvent[] {
    return [...this.#closedAt]
      .filter(([, at]) => this.isRecent(at, now))
      .map(([id]) => this.events.get(id)!)
      .filter(canBeResolved);
  }

  onChange(listener: (change: StatusChange) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  apply(change: StatusChange): void {
    const { clock, marks, events, alerts } = change;
    if (clock >= this.#sweptAt + SWEEP_SECONDS) this.#sweep(clock);
    this.#take(change);
    if (marks.archivedThrough)
      this.unarchived = this.unarchived.filter(({ version }) => version > marks.archivedThrough!);
    for (const document of [events, alerts].flat()) this.unarchived.push({ document, version: ++this.version });
    for (const alert of alerts) {
      if (alert.status === AlertStatus.waiting) this.ledgers.outbox.set(alert.alertid, alert);
      else this.ledgers.outbox.delete(alert.alertid);
    }
    for (const listener of this.#listeners) listener(change);
  }

  snapshot(): StatusSnapshot {
    return {
      clock: this.#sweptAt,
      marks: this.marks,
      ledgers: Object.fromEntries(LEDGER_NAMES.map((name) => [name, [...this.ledgers[name]]])),
      events: [...this.events.values()],
      closedAt: [...this.#closedAt],
      lastVersion: this.version,
      unarchived: this.unarchived,
    };
  }

  restore(snapshot: StatusSnapshot): void {
    for (const each of [
      ...Object.values(this.ledgers),
      this.events,
      this.problems,
      this.deferred,
      this.#bySubject,
      this.#closedAt,
    ])
      each.clear();
    this.#take(snapshot);
    for (const [eventid, at] of snapshot.closedAt) this.#closedAt.set(eventid, at);
    this.#sweptAt = snapshot.clock;
    this.version = snapshot.lastVersion;
    this.unarchived = [...snapshot.unarchived];
  }

  #take({ clock, marks, ledgers, events }: Omit<StatusChange, 'alerts'>): void {
    Object.assign(this.marks, marks);
    for (const name of LEDGER_NAMES) {
      const ledger = this.ledgers[name] as Map<number, unknown>;
      for (const [id, value] of ledgers[name] ?? []) {
        if (value === null) ledger.delete(id);
        else ledger.set(id, value);
      }
    }
    for (const [triggerid, status] of ledgers.triggers ?? []) {
      if (status?.deferred) this.deferred.add(triggerid);
      else this.deferred.delete(triggerid);
    }
    for (const event of events) {
      const [{ eventid }, subject] = [event, subjectOf(event)];
      const wasClosed =
        !this.problems.has(eventid) && event.updates.length > 0 && event.r_clock < clock - RECENT_SECONDS;
      this.events.set(eventid, event);
      if (isOpenProblem(event)) {
        this.problems.set(eventid, event);
        ensure(this.#bySubject, subject, () => new Set()).add(eventid);
        continue;
      }
      if (!this.#closedAt.has(eventid)) this.#closedAt.set(eventid, canBeResolved(event) && !wasClosed ? clock : 0);
      this.problems.delete(eventid);
      if (this.#bySubject.get(subject)?.delete(eventid) && this.#bySubject.get(subject)!.size === 0)
        this.#bySubject.delete(subject);
    }
  }

  /** It goes by the journal's clock alone, so that every server keeps the same events. */
  #sweep(clock: number): void {
    this.#sweptAt = clock;
    const told = new Set([
      ...this.ledgers.escalations.keys(),
      ...Array.from(this.ledgers.outbox.values(), ({ problemid }) => problemid),
    ]);
    for (const eventid of told) told.add(this.events.get(eventid)?.r_eventid ?? 0);
    for (const [eventid, at] of this.#closedAt) {
      if (told.has(eventid) || (this.isRecent(at, clock) && this.#closedAt.size <= MAX_RECENT)) continue;
      this.#closedAt.delete(eventid);
      this.events.delete(eventid);
    }
  }
}
