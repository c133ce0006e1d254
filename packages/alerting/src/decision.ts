import { ConfigStore, hostsOfTrigger, triggerResolvers, withConstants } from '@tocsin/config';
import { expandMacros } from '@tocsin/macros';
import { EventValue, type StateChange, type Tag, type Trigger, type TriggerEvaluated, type TriggerEvent, truncate } from '@tocsin/model';
import type { InterfaceStatus, Situation, StatusChange, TriggerStatus } from './status.ts';

const MAX_NAME_LENGTH = 2048;
const MAX_TAG_LENGTH = 255;

/** Works out what some state changes mean, without touching the status: only its journal does that. */
export class Decision {
  readonly #items = new Map<number, string | null>();
  readonly #triggers = new Map<number, TriggerStatus | null>();
  readonly #interfaces = new Map<number, InterfaceStatus | null>();
  readonly #events: TriggerEvent[] = [];
  readonly #opened = new Map<number, TriggerEvent>();
  #lastEventid: number;

  constructor(
    private readonly config: ConfigStore,
    private readonly status: Situation,
    private readonly clock: number,
  ) {
    this.#lastEventid = status.lastEventid;
  }

  get isEmpty(): boolean {
    return this.#items.size + this.#triggers.size + this.#interfaces.size === 0;
  }

  consider(change: StateChange): void {
    const { tables } = this.config;
    if (change.kind === 'item') {
      if (tables.item.has(change.itemid)) this.#items.set(change.itemid, change.error || null);
    } else if (change.kind === 'interface') {
      const before = this.#interfaces.get(change.interfaceid) ?? this.status.interfaces.get(change.interfaceid);
      const since = before && !before.error === !change.error ? before.since : this.clock;
      if (tables.hostinterface.has(change.interfaceid))
        this.#interfaces.set(change.interfaceid, { error: change.error, since });
    } else if (tables.trigger.has(change.triggerid)) {
      const before = this.#triggers.get(change.triggerid) ?? this.status.trigger(change.triggerid);
      const after = change.kind === 'trigger' ? this.#judge(change, before) : { ...before, error: change.error };
      if (after !== before) this.#triggers.set(change.triggerid, after);
    }
  }

  /** Removes the status of what has been deleted. A deleted trigger's problem goes with it. */
  forgetDeleted(): void {
    const { item, trigger, hostinterface } = this.config.tables;
    for (const id of this.status.itemErrors.keys()) if (!item.has(id)) this.#items.set(id, null);
    for (const id of this.status.triggers.keys()) if (!trigger.has(id)) this.#triggers.set(id, null);
    for (const id of this.status.interfaces.keys()) if (!hostinterface.has(id)) this.#interfaces.set(id, null);
  }

  toChange(cursor: number, archivedThrough: number): StatusChange {
    const [items, triggers, interfaces] = [[...this.#items], [...this.#triggers], [...this.#interfaces]];
    return {
      clock: this.clock,
      cursor,
      items,
      triggers,
      interfaces,
      contacts: [],
      events: this.#events,
      archivedThrough,
    };
  }

  #judge(change: TriggerEvaluated, before: TriggerStatus): TriggerStatus {
    const value = change.verdict === 'undecided' ? before.value : change.verdict === 'problem' ? 1 : 0;
    if (value === before.value) return before.error === '' ? before : { ...before, error: '' };
    const event = this.#eventFor(this.config.tables.trigger.get(change.triggerid), change);
    if (value === 1) {
      this.#opened.set(event.eventid, event);
      this.#events.push(event);
    } else {
      const problem = (this.#opened.get(before.lastEventid) ?? this.status.problems.get(before.lastEventid))!;
      this.#events.push(
        { ...event, value: EventValue.recovery, severity: 0 },
        { ...problem, r_eventid: event.eventid, r_clock: event.clock, r_ns: event.ns },
      );
    }
    return { value, error: '', lastchange: change.clock, lastEventid: event.eventid };
  }

  #eventFor(trigger: Trigger, { clock, ns, itemValues, evidence }: TriggerEvaluated): TriggerEvent {
    const { tables } = this.config;
    const resolvers = triggerResolvers(this.config, trigger, { value: (itemid) => itemValues[trigger.items.indexOf(itemid)] ?? undefined, evidence });
    const expand = (text: string): string => expandMacros(text, resolvers);
    const hostids = hostsOfTrigger(tables, trigger.id);
    const tags = [
      ...trigger.tags,
      ...trigger.items.flatMap((itemid) => tables.item.field(itemid, 'tags')),
      ...[...hostids, ...this.#templatesOf(trigger)].flatMap((hostid) => tables.host.get(hostid).tags),
    ].map(({ tag, value }): Tag => ({
      tag: truncate(expand(tag), MAX_TAG_LENGTH),
      value: truncate(expand(value), MAX_TAG_LENGTH),
    }));
    return {
      eventid: ++this.#lastEventid,
      objectid: trigger.id,
      value: EventValue.problem,
      clock,
      ns,
      name: truncate(expand(withConstants(trigger.event_name || trigger.description, trigger)), MAX_NAME_LENGTH),
      opdata: truncate(expand(trigger.opdata), MAX_NAME_LENGTH),
      severity: trigger.priority,
      hostids,
      tags: [...new Map(tags.map((each) => [`${each.tag}\0${each.value}`, each])).values()],
      functions: evidence?.functions ?? [],
      captures: evidence?.captures ?? [],
      r_eventid: 0,
      r_clock: 0,
      r_ns: 0,
    };
  }

  /** The templates that the trigger's items come from. */
  #templatesOf({ items }: Trigger): number[] {
    const { item } = this.config.tables;
    const above = (itemid: number): number[] => {
      const parent = item.field(itemid, 'templateid');
      return parent === 0 ? [] : [item.field(parent, 'hostid'), ...above(parent)];
    };
    return items.flatMap(above);
  }
}
