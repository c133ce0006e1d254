import type { ConfigStore, Tables } from '@tocsin/config';
import { EventObject, EventSource, EventValue, isOpenProblem, type MonitoringEvent } from '@tocsin/model';
import { matchingActions } from '../actions/conditions.ts';
import { INITIAL_TRIGGER_STATUS, type StateTableName } from '../state/state-tables.ts';
import { type EventObjectRef, MAX_ENTRY_BYTES, type StateTransaction } from '../state/state-transaction.ts';

export const triggerObject = (objectid: number): EventObjectRef => ({
  source: EventSource.trigger,
  object: EventObject.trigger,
  objectid,
});

/** Stores a new event, and starts an escalation for each action that it matches. */
export function raiseEvent(transaction: StateTransaction, event: MonitoringEvent): MonitoringEvent {
  const actionids = matchingActions(transaction.config, event);
  if (actionids.length > 0)
    transaction.set(
      'escalations',
      event.eventid,
      actionids.map((actionid) => ({ actionid, step: 1, dueAt: 0, told: [], updates: 0 })),
    );
  return transaction.putEvent({ ...event, actionids });
}

/** Stores a recovery event, and links the problems to it. */
export function resolveProblems(
  transaction: StateTransaction,
  problems: readonly MonitoringEvent[],
  recovery: MonitoringEvent,
): void {
  const { eventid, clock, ns, userid, correlationid } = transaction.putEvent(recovery);
  for (const problem of problems)
    transaction.putEvent({ ...problem, r_eventid: eventid, r_clock: clock, r_ns: ns, userid, correlationid });
}

/** Closes a problem without a trigger evaluation: manually, by correlation, or because its cause is gone. */
export function closeProblem(
  transaction: StateTransaction,
  problem: MonitoringEvent,
  closedBy: Partial<Omit<MonitoringEvent, keyof EventObjectRef | 'eventid' | 'value'>> = {},
): void {
  const { source, object, objectid, name, hostids, tags, itemValues } = problem;
  const recovery = transaction.newEvent({
    source,
    object,
    objectid,
    name,
    hostids,
    tags,
    itemValues,
    value: EventValue.recovery,
    ...transaction.timestamp,
    ...closedBy,
  });
  resolveProblems(transaction, [problem], recovery);
  if (source === EventSource.trigger && transaction.config.tables.trigger.has(objectid))
    updateTriggerStatus(transaction, recovery);
}

/** Updates a trigger's status after its latest event. */
export function updateTriggerStatus(
  transaction: StateTransaction,
  { objectid, eventid, clock, value: eventValue }: MonitoringEvent,
): void {
  const value = eventValue === EventValue.problem || transaction.hasProblems(triggerObject(objectid)) ? 1 : 0;
  const before = transaction.get('triggers', objectid) ?? INITIAL_TRIGGER_STATUS;
  transaction.set('triggers', objectid, {
    value,
    error: before.error,
    lastchange: value === before.value && eventValue !== EventValue.problem ? before.lastchange : clock,
    lastEventid: eventid,
  });
}

/** Whether the trigger, item or service of an event is still in the configuration. */
export function objectExists({ tables }: ConfigStore, { object, objectid }: EventObjectRef): boolean {
  if (object === EventObject.trigger) return tables.trigger.has(objectid);
  if (object === EventObject.service) return tables.service.has(objectid);
  return object === EventObject.item || object === EventObject.rule ? tables.item.has(objectid) : true;
}

/** The host of a key in the `interfaces` table, or undefined if it has been deleted. */
export function hostOfInterfaceKey({ host, hostinterface }: Tables, interfaceid: number): number | undefined {
  return interfaceid < 0 ? host.find(-interfaceid)?.id : hostinterface.find(interfaceid)?.hostid;
}

/** Removes the runtime state of deleted objects, and closes their problems. Returns false if some are left for later. */
export function removeDeletedObjects(transaction: StateTransaction): boolean {
  const { config, state } = transaction;
  const { item, trigger, proxy, service, host, drule } = config.tables;
  const interfaces = { has: (id: number): boolean => hostOfInterfaceKey(config.tables, id) !== undefined };
  const owners = {
    itemErrors: item,
    ruleNotes: item,
    triggers: trigger,
    interfaces,
    contacts: proxy,
    serviceProblems: service,
    registrations: host,
  };
  for (const [name, table] of Object.entries(owners) as [StateTableName, typeof interfaces][]) {
    for (const id of state.tables[name].keys()) if (!table.has(id)) transaction.set(name, id, undefined);
  }
  for (const [id, { druleid }] of state.tables.devices)
    if (!drule.has(druleid)) transaction.set('devices', id, undefined);
  const maxBytes = transaction.bytes + MAX_ENTRY_BYTES;
  for (const problem of state.problems.values()) {
    if (objectExists(config, problem) || !isOpenProblem(transaction.event(problem.eventid)!)) continue;
    if (transaction.bytes > maxBytes) return false;
    closeProblem(transaction, problem);
  }
  return true;
}
