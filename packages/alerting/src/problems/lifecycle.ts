import type { ConfigStore, Tables } from '@tocsin/config';
import { EventObject, EventSource, EventValue, isOpenProblem, type MonitoringEvent } from '@tocsin/model';
import { matchingActions } from '../actions/conditions.ts';
import { type StateTableName, UNTOUCHED } from '../state/state-tables.ts';
import type { StateTransaction, Subject } from '../state/state-transaction.ts';

export const ofTrigger = (objectid: number): Subject => ({
  source: EventSource.trigger,
  object: EventObject.trigger,
  objectid,
});

/** Puts a new event, and begins an escalation for each action that it matches. */
export function announce(draft: StateTransaction, event: MonitoringEvent): MonitoringEvent {
  const actionids = matchingActions(draft.config, event);
  if (actionids.length > 0)
    draft.set(
      'escalations',
      event.eventid,
      actionids.map((actionid) => ({ actionid, step: 1, dueAt: 0, told: [], updates: 0 })),
    );
  return draft.put({ ...event, actionids });
}

export function resolve(
  draft: StateTransaction,
  problems: readonly MonitoringEvent[],
  recovery: MonitoringEvent,
): void {
  const { eventid, clock, ns, userid, correlationid } = draft.put(recovery);
  for (const problem of problems)
    draft.put({ ...problem, r_eventid: eventid, r_clock: clock, r_ns: ns, userid, correlationid });
}

/** Closes a problem for a reason other than its trigger's verdict. */
export function close(
  draft: StateTransaction,
  problem: MonitoringEvent,
  by: Partial<Pick<MonitoringEvent, 'userid' | 'correlationid' | 'c_eventid' | 'clock' | 'ns'>> = {},
): void {
  const { source, object, objectid, name, hostids, tags, itemValues } = problem;
  const recovery = draft.compose({
    source,
    object,
    objectid,
    name,
    hostids,
    tags,
    itemValues,
    value: EventValue.recovery,
    ...draft.moment,
    ...by,
  });
  resolve(draft, [problem], recovery);
  if (source === EventSource.trigger && draft.config.tables.trigger.has(objectid)) noteEvent(draft, recovery);
}

/** Brings a trigger's status in line with its latest event. */
export function noteEvent(
  draft: StateTransaction,
  { objectid, eventid, clock, value: eventValue }: MonitoringEvent,
): void {
  const value = eventValue === EventValue.problem || draft.problems(ofTrigger(objectid)).length > 0 ? 1 : 0;
  const before = draft.get('triggers', objectid) ?? UNTOUCHED;
  draft.set('triggers', objectid, {
    value,
    error: before.error,
    lastchange: value === before.value && eventValue !== EventValue.problem ? before.lastchange : clock,
    lastEventid: eventid,
  });
}

export function subjectExists({ tables }: ConfigStore, { object, objectid }: Subject): boolean {
  if (object === EventObject.trigger) return tables.trigger.has(objectid);
  if (object === EventObject.service) return tables.service.has(objectid);
  return object === EventObject.item || object === EventObject.rule ? tables.item.has(objectid) : true;
}

export function hostOfAvailability({ host, hostinterface }: Tables, interfaceid: number): number | undefined {
  return interfaceid < 0 ? host.find(-interfaceid)?.id : hostinterface.find(interfaceid)?.hostid;
}

/** Removes the status of what has been deleted, and closes its problems. */
export function forgetDeleted(draft: StateTransaction): void {
  const { config, status } = draft;
  const { item, trigger, proxy, service, host, drule } = config.tables;
  const interfaces = { has: (id: number): boolean => hostOfAvailability(config.tables, id) !== undefined };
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
    for (const id of status.ledgers[name].keys()) if (!table.has(id)) draft.set(name, id, undefined);
  }
  for (const [id, { druleid }] of status.ledgers.devices) if (!drule.has(druleid)) draft.set('devices', id, undefined);
  for (const problem of status.problems.values())
    if (!subjectExists(config, problem) && isOpenProblem(draft.event(problem.eventid)!)) close(draft, problem);
}
