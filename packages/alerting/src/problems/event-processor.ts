import { type ConfigStore, hostOfItem, hostsOfTrigger, isTriggerMonitored, settingsOfItem } from '@tocsin/config';
import {
  CorrelationMode,
  EventGeneration,
  EventValue,
  type MonitoringEvent,
  type StateChange,
  type Trigger,
  type TriggerEvaluated,
} from '@tocsin/model';
import { processDiscoveryReport } from '../discovery-events.ts';
import { suppressionsOf } from '../maintenance.ts';
import { firstBytes } from '../state/approximate-bytes.ts';
import { INITIAL_TRIGGER_STATUS } from '../state/state-tables.ts';
import type { StateTransaction } from '../state/state-transaction.ts';
import { Correlator } from './correlator.ts';
import { updateItemStateProblem, updateTriggerStateProblem } from './internal.ts';
import {
  closeProblem,
  hostOfInterfaceKey,
  raiseEvent,
  resolveProblems,
  triggerObject,
  updateTriggerStatus,
} from './lifecycle.ts';
import { eventFieldsOf } from './trigger-event.ts';

/** Turns the engines' state changes into events: opens and resolves problems, and tracks item and interface errors. */
export class EventProcessor {
  readonly #correlator: Correlator;

  constructor(private readonly transaction: StateTransaction) {
    this.#correlator = new Correlator(transaction);
  }

  /**
   * A recovery stops once it has resolved `maxBytes` of problems. This then returns false, and the same change must be
   * processed again in the next transaction.
   */
  process(change: StateChange, maxBytes = Infinity): boolean {
    const { transaction } = this;
    const { tables, macros } = transaction.config;
    if (change.kind === 'item' && tables.item.has(change.itemid)) {
      transaction.set(
        'itemErrors',
        change.itemid,
        macros.maskSecrets(
          change.error,
          [hostOfItem(tables, change.itemid)],
          change.error && settingsOfItem(tables, change.itemid),
        ) || undefined,
      );
      updateItemStateProblem(transaction, change.itemid);
    } else if (change.kind === 'interface' && hostOfInterfaceKey(tables, change.interfaceid)) {
      const before = transaction.get('interfaces', change.interfaceid);
      const hostid = hostOfInterfaceKey(tables, change.interfaceid)!;
      const error = macros.maskSecrets(change.error, [hostid], tables.hostinterface.where('hostid', hostid));
      const isUnchanged = before !== undefined && (before.error === '') === (error === '');
      transaction.set('interfaces', change.interfaceid, {
        error,
        since: isUnchanged ? before.since : transaction.clock,
      });
    } else if ('triggerid' in change && tables.trigger.has(change.triggerid)) {
      this.#setError(
        change,
        change.kind === 'trigger' ? '' : macros.maskSecrets(change.error, hostsOfTrigger(tables, change.triggerid), []),
      );
      if (change.kind === 'trigger') return this.#applyEvaluation(change, maxBytes);
    } else if (change.kind === 'sighting') processDiscoveryReport(transaction, change);
    return true;
  }

  /** Applies the deferred recoveries that no dependency blocks any longer. */
  releaseDeferred(triggerids: Iterable<number>): void {
    const { transaction } = this;
    for (const triggerid of triggerids) {
      const { deferred } = transaction.get('triggers', triggerid) ?? INITIAL_TRIGGER_STATUS;
      if (deferred && transaction.config.tables.trigger.has(triggerid) && !this.#isBlocked(triggerid))
        this.#applyEvaluation({ ...deferred, ...transaction.timestamp }, Infinity);
    }
  }

  #setError(change: Extract<StateChange, { triggerid: number }>, error: string): void {
    const { triggerid } = change;
    const before = this.transaction.get('triggers', triggerid) ?? INITIAL_TRIGGER_STATUS;
    if (before.error === error) return;
    this.transaction.set('triggers', triggerid, { ...before, error });
    updateTriggerStateProblem(this.transaction, triggerid, error, change);
  }

  #isBlocked(triggerid: number, change?: TriggerEvaluated): boolean {
    return isBlockedByDependency(
      this.transaction.config,
      triggerid,
      (id) => this.transaction.get('triggers', id)?.value === 1 || this.#wasJustCorrelated(id, change),
    );
  }

  /**
   * Whether the value behind a change has, through another trigger and a correlation rule, closed a trigger's problem.
   * For that value, the problem still counts as open.
   */
  #wasJustCorrelated(triggerid: number, change: TriggerEvaluated | undefined): boolean {
    const last = this.transaction.event(this.transaction.get('triggers', triggerid)?.lastEventid ?? 0);
    return last !== undefined && last.c_eventid !== 0 && last.clock === change?.clock && last.ns === change.ns;
  }

  #applyEvaluation(change: TriggerEvaluated, maxBytes: number): boolean {
    const { transaction } = this;
    const { triggerid, verdict: result } = change;
    const { deferred, ...before } = transaction.get('triggers', triggerid) ?? INITIAL_TRIGGER_STATUS;
    if (deferred) transaction.set('triggers', triggerid, before);
    if (result === 'undecided' || (result === 'ok' && before.value === 0)) return true;
    if (
      result === 'problem' &&
      (before.value === 1 || this.#wasJustCorrelated(triggerid, change)) &&
      transaction.config.tables.trigger.field(triggerid, 'type') === EventGeneration.single
    )
      return true;
    if (this.#isBlocked(triggerid, change)) {
      if (result === 'ok') transaction.set('triggers', triggerid, { ...before, deferred: change });
      return true;
    }
    const trigger = transaction.config.tables.trigger.get(triggerid);
    const fields = eventFieldsOf(transaction.config, trigger, change);
    if (result === 'ok') return this.#recover(trigger, { ...fields, eventid: before.recoveryid }, maxBytes);
    this.#open(transaction.newEvent({ ...fields, severity: trigger.priority }));
    return true;
  }

  #open(event: MonitoringEvent): void {
    const { transaction } = this;
    const problem = { ...event, suppressions: suppressionsOf(transaction.config, event, transaction.clock) };
    const { closesNew, older } = this.#correlator.correlate(problem);
    const closedBy = { c_eventid: problem.eventid, clock: problem.clock, ns: problem.ns };
    updateTriggerStatus(transaction, closesNew ? transaction.putEvent(problem) : raiseEvent(transaction, problem));
    for (const [eventid, correlationid] of older)
      closeProblem(transaction, transaction.event(eventid)!, { ...closedBy, correlationid });
    if (closesNew) closeProblem(transaction, problem, { ...closedBy, correlationid: closesNew });
  }

  #recover(
    { id, correlation_mode: mode, correlation_tag: name }: Trigger,
    fields: Parameters<StateTransaction['newEvent']>[0],
    maxBytes: number,
  ): boolean {
    const { transaction } = this;
    const values = fields.tags!.filter(({ tag }) => tag === name).map(({ value }) => value);
    const closing = transaction
      .problems(triggerObject(id))
      .filter(
        ({ tags }) =>
          mode === CorrelationMode.all || tags.some(({ tag, value }) => tag === name && values.includes(value)),
      );
    if (closing.length === 0) return true;
    const recovery = transaction.newEvent({ ...fields, value: EventValue.recovery });
    const slice = firstBytes(closing, maxBytes);
    resolveProblems(transaction, slice, recovery);
    const isComplete = slice.length === closing.length;
    if (isComplete) updateTriggerStatus(transaction, recovery);
    else transaction.set('triggers', id, { ...transaction.get('triggers', id)!, recoveryid: recovery.eventid });
    return isComplete;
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
