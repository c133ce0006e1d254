import { type ConfigStore, hostOfItem, hostsOfTrigger, isTriggerMonitored } from '@tocsin/config';
import {
  CorrelationMode,
  EventValue,
  Generation,
  type MonitoringEvent,
  type StateChange,
  type Trigger,
  type TriggerEvaluated,
} from '@tocsin/model';
import { noteSighting } from '../discovery-events.ts';
import { suppressionsOf } from '../maintenance.ts';
import { UNTOUCHED } from '../state/state-tables.ts';
import type { StateTransaction } from '../state/state-transaction.ts';
import { Correlator } from './correlator.ts';
import { noteItemState, noteTriggerState } from './internal.ts';
import { announce, close, hostOfAvailability, noteEvent, ofTrigger, resolve } from './lifecycle.ts';
import { describeEvaluation } from './trigger-event.ts';

/** Works out what the engines' outcomes mean. */
export class EventProcessor {
  readonly #correlator: Correlator;

  constructor(private readonly draft: StateTransaction) {
    this.#correlator = new Correlator(draft);
  }

  consider(change: StateChange): void {
    const { draft } = this;
    const { tables, macros } = draft.config;
    if (change.kind === 'item' && tables.item.has(change.itemid)) {
      draft.set(
        'itemErrors',
        change.itemid,
        macros.masked(change.error, [hostOfItem(tables, change.itemid)]) || undefined,
      );
      noteItemState(draft, change.itemid);
    } else if (change.kind === 'interface' && hostOfAvailability(tables, change.interfaceid)) {
      const before = draft.get('interfaces', change.interfaceid);
      const error = macros.masked(change.error, [hostOfAvailability(tables, change.interfaceid)!]);
      draft.set('interfaces', change.interfaceid, {
        error,
        since: before && !before.error === !error ? before.since : draft.clock,
      });
    } else if ('triggerid' in change && tables.trigger.has(change.triggerid)) {
      this.#setError(
        change.triggerid,
        change.kind === 'trigger' ? '' : macros.masked(change.error, hostsOfTrigger(tables, change.triggerid)),
      );
      if (change.kind === 'trigger') this.#judge(change);
    } else if (change.kind === 'sighting') noteSighting(draft, change);
  }

  /** Lets the recoveries through that no other problem holds back any longer. */
  releaseDeferred(triggerids: Iterable<number>): void {
    const { draft } = this;
    for (const triggerid of triggerids) {
      const { deferred } = draft.get('triggers', triggerid) ?? UNTOUCHED;
      if (deferred && draft.config.tables.trigger.has(triggerid) && !this.#isHeldBack(triggerid))
        this.#judge({ ...deferred, ...draft.moment });
    }
  }

  #setError(triggerid: number, error: string): void {
    const before = this.draft.get('triggers', triggerid) ?? UNTOUCHED;
    if (before.error === error) return;
    this.draft.set('triggers', triggerid, { ...before, error });
    noteTriggerState(this.draft, triggerid, error);
  }

  #isHeldBack(triggerid: number): boolean {
    return isBlockedByDependency(this.draft.config, triggerid, (id) => this.draft.get('triggers', id)?.value === 1);
  }

  #judge(change: TriggerEvaluated): void {
    const { draft } = this;
    const { triggerid, verdict } = change;
    const { deferred, ...before } = draft.get('triggers', triggerid) ?? UNTOUCHED;
    if (deferred) draft.set('triggers', triggerid, before);
    if (verdict === 'undecided' || (verdict === 'ok' && before.value === 0)) return;
    if (
      verdict === 'problem' &&
      before.value === 1 &&
      draft.config.tables.trigger.field(triggerid, 'type') === Generation.single
    )
      return;
    if (this.#isHeldBack(triggerid))
      return verdict === 'ok' ? draft.set('triggers', triggerid, { ...before, deferred: change }) : undefined;
    const trigger = draft.config.tables.trigger.get(triggerid);
    const described = describeEvaluation(draft.config, trigger, change);
    if (verdict === 'problem') this.#open(draft.compose({ ...described, severity: trigger.priority }));
    else this.#recover(trigger, described);
  }

  #open(bare: MonitoringEvent): void {
    const { draft } = this;
    const problem = { ...bare, suppressions: suppressionsOf(draft.config, bare, draft.clock) };
    const { closesNew, older } = this.#correlator.correlate(problem);
    const by = { c_eventid: problem.eventid, clock: problem.clock, ns: problem.ns };
    noteEvent(draft, closesNew ? draft.put(problem) : announce(draft, problem));
    for (const [eventid, correlationid] of older) close(draft, draft.event(eventid)!, { ...by, correlationid });
    if (closesNew) close(draft, problem, { ...by, correlationid: closesNew });
  }

  #recover(
    { id, correlation_mode: mode, correlation_tag: name }: Trigger,
    described: Parameters<StateTransaction['compose']>[0],
  ): void {
    const { draft } = this;
    const values = described.tags!.filter(({ tag }) => tag === name).map(({ value }) => value);
    const closing = draft
      .problems(ofTrigger(id))
      .filter(
        ({ tags }) =>
          mode === CorrelationMode.all || tags.some(({ tag, value }) => tag === name && values.includes(value)),
      );
    if (closing.length === 0) return;
    const recovery = draft.compose({ ...described, value: EventValue.recovery });
    resolve(draft, closing, recovery);
    noteEvent(draft, recovery);
  }
}

/** Whether an enabled trigger that this one depends on, directly or not, has a problem. */
export function isBlockedByDependency(
  { tables, dependencies }: ConfigStore,
  triggerid: number,
  hasProblem: (triggerid: number) => boolean,
): boolean {
  if (tables.trigger.field(triggerid, 'dependencies').length === 0) return false;
  return [...dependencies.allOf(triggerid)].some((id) => hasProblem(id) && isTriggerMonitored(tables, id));
}
