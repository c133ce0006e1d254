import type { Replica } from '@tocsin/bus';
import { type Alert, AlertStatus, canBeResolved, isOpenProblem, type MonitoringEvent } from '@tocsin/model';
import type { Versioned } from '@tocsin/storage';
import { getOrCreate } from '@tocsin/utils';
import {
  type Counters,
  INITIAL_TRIGGER_STATUS,
  type StateTableName,
  type StateTables,
  TABLE_NAMES,
  type TriggerStatus,
} from './state-tables.ts';
import type { JournalEntry, RuntimeStateSnapshot } from './stored-state.ts';

const RECENT_SECONDS = 300;
const MAX_RECENT = 100_000;
const SWEEP_SECONDS = 20;

/** Packs an event's object (its trigger, item, LLD rule or service) into one number, for use as a map key. */
export const objectKey = ({
  source,
  object,
  objectid,
}: Pick<MonitoringEvent, 'source' | 'object' | 'objectid'>): number => objectid * 64 + source * 8 + object;

/**
 * Trigger values, open problems, escalations and unsent alerts. Every server holds a replica, which changes only
 * through the status journal.
 */
export class RuntimeState implements Replica<JournalEntry, RuntimeStateSnapshot> {
  readonly counters: Counters = {
    cursor: 0,
    discoveryCursor: 0,
    archivedThrough: 0,
    lastEventid: 0,
    streamedThrough: -1,
    lastId: 0,
    alertsSent: 0,
    alertsFailed: 0,
  };
  readonly tables = Object.fromEntries(TABLE_NAMES.map((name) => [name, new Map()])) as {
    readonly [Name in StateTableName]: Map<number, StateTables[Name]>;
  };
  /** Open problems, and other events while they are recent or still have escalations or unsent alerts. */
  readonly events = new Map<number, MonitoringEvent>();
  /** The open problems of all sources. */
  readonly problems = new Map<number, MonitoringEvent>();
  /** The triggers whose recovery is blocked by a dependency. */
  readonly deferred = new Set<number>();
  /** Versions of events and alerts that may not be in ClickHouse yet. */
  unwritten: Versioned<MonitoringEvent | Alert>[] = [];
  readonly #byObject = new Map<number, Set<number>>();
  readonly #closedAt = new Map<number, number>();
  readonly #listeners = new Set<(change: JournalEntry) => void>();
  /** Grows with each new version of an event or an alert. */
  version = 0;
  #sweptAt = 0;

  trigger(triggerid: number): TriggerStatus {
    return this.tables.triggers.get(triggerid) ?? INITIAL_TRIGGER_STATUS;
  }

  /** Why an item or LLD rule is not supported, or undefined if it is supported. */
  itemError(itemid: number): string | undefined {
    const lldError = this.tables.ruleNotes.get(itemid);
    return this.tables.itemErrors.get(itemid) ?? (lldError?.hasFailed ? lldError.text : undefined);
  }

  /** The event ids of the open problems with this `subjectKey`. */
  problemsOf(key: number): Iterable<number> {
    return this.#byObject.get(key) ?? [];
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

  onChange(listener: (change: JournalEntry) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  apply(change: JournalEntry): void {
    const { clock, events, alerts } = change;
    const { archivedThrough } = change.marks;
    if (clock >= this.#sweptAt + SWEEP_SECONDS) this.#sweep(clock);
    this.#merge(change);
    if (archivedThrough) this.unwritten = this.unwritten.filter(({ version }) => version > archivedThrough);
    for (const document of [events, alerts].flat()) {
      this.version++;
      this.unwritten.push({ document, version: this.version });
    }
    for (const alert of alerts) {
      if (alert.status === AlertStatus.waiting) this.tables.outbox.set(alert.alertid, alert);
      else this.tables.outbox.delete(alert.alertid);
    }
    for (const listener of this.#listeners) listener(change);
  }

  snapshot(): RuntimeStateSnapshot {
    return {
      clock: this.#sweptAt,
      marks: this.counters,
      ledgers: Object.fromEntries(TABLE_NAMES.map((name) => [name, [...this.tables[name]]])),
      events: [...this.events.values()],
      closedAt: [...this.#closedAt],
      lastVersion: this.version,
      unarchived: this.unwritten,
    };
  }

  restore(snapshot: RuntimeStateSnapshot): void {
    const indexes = [this.events, this.problems, this.deferred, this.#byObject, this.#closedAt];
    for (const collection of [...Object.values(this.tables), ...indexes]) collection.clear();
    this.#merge(snapshot);
    for (const [eventid, at] of snapshot.closedAt) this.#closedAt.set(eventid, at);
    this.#sweptAt = snapshot.clock;
    this.version = snapshot.lastVersion;
    this.unwritten = [...snapshot.unarchived];
  }

  #merge({ clock, marks: counters, ledgers: tables, events }: Omit<JournalEntry, 'alerts'>): void {
    Object.assign(this.counters, counters);
    for (const name of TABLE_NAMES) {
      const table = this.tables[name] as Map<number, unknown>;
      for (const [id, value] of tables[name] ?? []) {
        if (value === null) table.delete(id);
        else table.set(id, value);
      }
    }
    for (const [triggerid, status] of tables.triggers ?? []) {
      if (status?.deferred) this.deferred.add(triggerid);
      else this.deferred.delete(triggerid);
    }
    for (const event of events) {
      const { eventid } = event;
      const key = objectKey(event);
      // An update of a problem that was resolved long ago must not make it recent again.
      const wasClosed =
        !this.problems.has(eventid) && event.updates.length > 0 && event.r_clock < clock - RECENT_SECONDS;
      this.events.set(eventid, event);
      if (isOpenProblem(event)) {
        this.problems.set(eventid, event);
        getOrCreate(this.#byObject, key, () => new Set()).add(eventid);
        continue;
      }
      if (!this.#closedAt.has(eventid)) this.#closedAt.set(eventid, canBeResolved(event) && !wasClosed ? clock : 0);
      this.problems.delete(eventid);
      const openIds = this.#byObject.get(key);
      openIds?.delete(eventid);
      if (openIds?.size === 0) this.#byObject.delete(key);
    }
  }

  /** Evicts closed events. It uses only the journal's clock, so that every server keeps the same events. */
  #sweep(clock: number): void {
    this.#sweptAt = clock;
    const notified = new Set([
      ...this.tables.escalations.keys(),
      ...Array.from(this.tables.outbox.values(), ({ problemid }) => problemid),
    ]);
    for (const eventid of notified) notified.add(this.events.get(eventid)?.r_eventid ?? 0);
    for (const [eventid, at] of this.#closedAt) {
      if (notified.has(eventid) || (this.isRecent(at, clock) && this.#closedAt.size <= MAX_RECENT)) continue;
      this.#closedAt.delete(eventid);
      this.events.delete(eventid);
    }
  }
}
