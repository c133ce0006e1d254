import type { ConfigStore } from '@tocsin/config';
import { type Alert, AlertStatus, AlertType, isOpenProblem, type MonitoringEvent, type Timestamp } from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import { type RuntimeState, type StatusChange, subjectOf } from './runtime-state.ts';
import type { Counters, StateTableName, StateTables } from './state-tables.ts';

export type Subject = Pick<MonitoringEvent, 'source' | 'object' | 'objectid'>;

const BLANK = {
  severity: 0,
  hostids: [],
  tags: [],
  itemValues: [],
  r_eventid: 0,
  r_clock: 0,
  r_ns: 0,
  userid: 0,
  correlationid: 0,
  c_eventid: 0,
  cause_eventid: 0,
  acknowledged: 0,
  updates: [],
  suppressions: [],
  actionids: [],
};

/** A change of the status in the making. It reads as the status will, and leaves that untouched. */
export class StateTransaction {
  readonly marks: Partial<Counters> = {};
  readonly #ledgers = new Map<StateTableName, Map<number, unknown>>();
  readonly #events = new Map<number, MonitoringEvent>();
  readonly #alerts = new Map<number, Alert>();
  readonly #opened = new Map<number, Set<number>>();

  constructor(
    readonly config: ConfigStore,
    readonly status: RuntimeState,
    /** In seconds, with a fraction. */
    readonly now: number,
  ) {}

  get clock(): number {
    return Math.floor(this.now);
  }

  get moment(): Timestamp {
    return { clock: this.clock, ns: Math.floor((this.now % 1) * 1000) * 1e6 };
  }

  get<Name extends StateTableName>(name: Name, id: number): StateTables[Name] | undefined {
    const changed = this.#ledgers.get(name);
    return changed?.has(id)
      ? ((changed.get(id) as StateTables[Name] | null) ?? undefined)
      : this.status.ledgers[name].get(id);
  }

  /** Without a value, removes. */
  set<Name extends StateTableName>(name: Name, id: number, value: StateTables[Name] | undefined): void {
    if (value !== this.get(name, id)) ensure(this.#ledgers, name, () => new Map()).set(id, value ?? null);
  }

  next(mark: keyof Counters): number {
    return (this.marks[mark] = (this.marks[mark] ?? this.status.marks[mark]) + 1);
  }

  event(eventid: number): MonitoringEvent | undefined {
    return this.#events.get(eventid) ?? this.status.events.get(eventid);
  }

  /** A new event, which is not yet put. */
  compose(
    fields: Subject & Timestamp & Pick<MonitoringEvent, 'value' | 'name'> & Partial<MonitoringEvent>,
  ): MonitoringEvent {
    return { ...BLANK, ...fields, eventid: this.next('lastEventid') };
  }

  put(event: MonitoringEvent): MonitoringEvent {
    this.#events.set(event.eventid, event);
    if (isOpenProblem(event)) ensure(this.#opened, subjectOf(event), () => new Set()).add(event.eventid);
    else this.#opened.get(subjectOf(event))?.delete(event.eventid);
    return event;
  }

  putAlert(alert: Alert): void {
    this.#alerts.set(alert.alertid, alert);
    if (alert.status !== AlertStatus.waiting && alert.alerttype !== AlertType.omission)
      this.next(alert.status === AlertStatus.sent ? 'alertsSent' : 'alertsFailed');
  }

  /** The open ones of one subject, or of all. */
  problems(of?: Subject): MonitoringEvent[] {
    const ids = of
      ? [...this.status.problemsOf(subjectOf(of)), ...(this.#opened.get(subjectOf(of)) ?? [])]
      : [...this.status.problems.keys(), ...this.#events.keys()];
    return Array.from(new Set(ids), (id) => this.event(id)!).filter(isOpenProblem);
  }

  /** Undefined if nothing has changed. */
  toChange(): StatusChange | undefined {
    if (this.#ledgers.size + this.#events.size + this.#alerts.size + Object.keys(this.marks).length === 0)
      return undefined;
    const ledgers = Object.fromEntries(Array.from(this.#ledgers, ([name, entries]) => [name, [...entries]]));
    return {
      clock: this.clock,
      marks: this.marks,
      ledgers,
      events: [...this.#events.values()],
      alerts: [...this.#alerts.values()],
    };
  }
}
