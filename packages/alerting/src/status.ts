import type { Replica } from '@tocsin/bus';
import { EventValue, type TriggerEvent } from '@tocsin/model';
import type { VersionedEvent } from '@tocsin/storage';

export interface TriggerStatus {
  /** 1 while the trigger has a problem. */
  readonly value: 0 | 1;
  /** Why it cannot be evaluated; empty if it can. */
  readonly error: string;
  readonly lastchange: number;
  /** Its open problem, or else its last recovery. */
  readonly lastEventid: number;
}

export interface InterfaceStatus {
  /** Empty if it answers. */
  readonly error: string;
  readonly since: number;
}

/** An entry of the status journal. `null` removes. */
export interface StatusChange {
  readonly clock: number;
  /** How far the partitions' outcomes have been read. */
  readonly cursor: number;
  readonly items: readonly (readonly [itemid: number, error: string | null])[];
  readonly triggers: readonly (readonly [triggerid: number, status: TriggerStatus | null])[];
  readonly interfaces: readonly (readonly [interfaceid: number, status: InterfaceStatus | null])[];
  /** When proxies were last heard, so that a new server knows that of a silent one. */
  readonly contacts: readonly (readonly [proxyid: number, clock: number | null])[];
  /** New events, and new versions of earlier ones. */
  readonly events: readonly TriggerEvent[];
  /** ClickHouse has all event versions up to this one. */
  readonly archivedThrough: number;
}

export interface StatusSnapshot {
  readonly cursor: number;
  readonly lastEventid: number;
  readonly lastVersion: number;
  readonly items: readonly (readonly [number, string])[];
  readonly triggers: readonly (readonly [number, TriggerStatus])[];
  readonly interfaces: readonly (readonly [number, InterfaceStatus])[];
  readonly contacts: readonly (readonly [number, number])[];
  readonly problems: readonly TriggerEvent[];
  readonly resolved: readonly { readonly problem: TriggerEvent; readonly at: number }[];
  readonly unarchived: readonly VersionedEvent[];
}

export const UNTOUCHED: TriggerStatus = { value: 0, error: '', lastchange: 0, lastEventid: 0 };
const RECENT_SECONDS = 300;

/** How things stand now. Every server has it; the leader alone decides what happens to it. */
export class Situation implements Replica<StatusChange, StatusSnapshot> {
  cursor = 0;
  lastEventid = 0;
  /** Unsupported items, with the reason. */
  itemErrors = new Map<number, string>();
  triggers = new Map<number, TriggerStatus>();
  interfaces = new Map<number, InterfaceStatus>();
  contacts = new Map<number, number>();
  /** Open ones, by event id. */
  problems = new Map<number, TriggerEvent>();
  unarchived: VersionedEvent[] = [];
  #lastVersion = 0;
  #resolved: StatusSnapshot['resolved'][number][] = [];

  trigger(triggerid: number): TriggerStatus {
    return this.triggers.get(triggerid) ?? UNTOUCHED;
  }

  isRecent(clock: number, now: number): boolean {
    return clock > now - RECENT_SECONDS;
  }

  recentlyResolved(now: number): TriggerEvent[] {
    return this.#resolved.filter(({ at }) => this.isRecent(at, now)).map(({ problem }) => problem);
  }

  apply({ clock, cursor, items, triggers, interfaces, contacts, events, archivedThrough }: StatusChange): void {
    this.cursor = cursor;
    patch(this.itemErrors, items);
    patch(this.interfaces, interfaces);
    patch(this.contacts, contacts);
    for (const [triggerid, status] of triggers) if (!status) this.problems.delete(this.trigger(triggerid).lastEventid);
    patch(this.triggers, triggers);
    if (this.#resolved[0] && this.#resolved[0].at < clock - 2 * RECENT_SECONDS) {
      this.#resolved = this.#resolved.filter(({ at }) => this.isRecent(at, clock));
    }
    if (this.unarchived[0] && this.unarchived[0].version <= archivedThrough) {
      this.unarchived = this.unarchived.filter(({ version }) => version > archivedThrough);
    }
    for (const event of events) {
      this.lastEventid = Math.max(this.lastEventid, event.eventid);
      this.unarchived.push({ event, version: ++this.#lastVersion });
      if (event.value !== EventValue.problem) continue;
      if (event.r_eventid === 0) this.problems.set(event.eventid, event);
      else if (this.problems.delete(event.eventid)) this.#resolved.push({ problem: event, at: clock });
    }
  }

  snapshot(): StatusSnapshot {
    return {
      cursor: this.cursor,
      lastEventid: this.lastEventid,
      lastVersion: this.#lastVersion,
      items: [...this.itemErrors],
      triggers: [...this.triggers],
      interfaces: [...this.interfaces],
      contacts: [...this.contacts],
      problems: [...this.problems.values()],
      resolved: this.#resolved,
      unarchived: this.unarchived,
    };
  }

  restore(snapshot: StatusSnapshot): void {
    this.cursor = snapshot.cursor;
    this.lastEventid = snapshot.lastEventid;
    this.#lastVersion = snapshot.lastVersion;
    this.itemErrors = new Map(snapshot.items);
    this.triggers = new Map(snapshot.triggers);
    this.interfaces = new Map(snapshot.interfaces);
    this.contacts = new Map(snapshot.contacts);
    this.problems = new Map(snapshot.problems.map((problem) => [problem.eventid, problem]));
    this.#resolved = [...snapshot.resolved];
    this.unarchived = [...snapshot.unarchived];
  }
}

function patch<V>(map: Map<number, V>, entries: readonly (readonly [number, V | null])[]): void {
  for (const [id, value] of entries) {
    if (value === null) map.delete(id);
    else map.set(id, value);
  }
}
