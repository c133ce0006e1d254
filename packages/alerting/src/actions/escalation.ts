import { type ConfigStore, isTriggerMonitored } from '@tocsin/config';
import { expandMacros, revealSecrets } from '@tocsin/macros';
import {
  type Action,
  EvalType,
  EventSource,
  HostStatus,
  HOUR,
  isOpenProblem,
  type MonitoringEvent,
  type Operation,
  OperationPhase,
  parseDuration,
  type ProblemUpdate,
  Status,
  UpdateAction,
} from '@tocsin/model';
import { isBlockedByDependency } from '../problems/event-processor.ts';
import { objectExists } from '../problems/lifecycle.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import type { Escalation } from '../state/state-tables.ts';
import { actionsForUpdate } from './conditions.ts';

/** The operations of an action that are to run now. */
export interface DueOperations {
  readonly phase: OperationPhase;
  readonly operations: readonly Operation[];
  readonly step: number;
  readonly update?: ProblemUpdate;
  /** Why the escalation is cancelled. The users notified so far are sent this reason. */
  readonly cancellation?: string;
}

/** The operations that are due, and the escalation after them. `next` is undefined when the escalation ends. */
interface Progress {
  readonly dueOperations: readonly DueOperations[];
  readonly next?: Escalation;
}

export interface EscalationContext {
  readonly config: ConfigStore;
  readonly state: RuntimeState;
}

/** An update that only ranks a problem as a cause or a symptom runs no operations. */
const RANKING = UpdateAction.makeCause | UpdateAction.makeSymptom;

/** Why an escalation step is paused, or undefined if it may run. */
export function whyPaused(
  { config, state }: EscalationContext,
  action: Action,
  event: MonitoringEvent,
  step: number,
): string | undefined {
  if (event.source !== EventSource.trigger) return undefined;
  if (action.pause_suppressed === 1 && event.suppressions.length > 0) return 'the problem is suppressed';
  if (action.pause_symptoms === 1 && event.cause_eventid !== 0) return 'the problem is a symptom';
  // No dependency blocked the problem when it opened, so dependencies never pause the first step.
  return step > 1 &&
    objectExists(config, event) &&
    isBlockedByDependency(config, event.objectid, (id) => state.trigger(id).value === 1)
    ? 'a trigger that it depends on has a problem'
    : undefined;
}

/** For an escalation that has run its last step: when to look again whether it is cancelled. */
const nextCheckAt = new WeakMap<Escalation, number>();

const dueTimeOf = (escalation: Escalation): number => nextCheckAt.get(escalation) ?? escalation.dueAt;

/** The length of a step: the operation's own, or else the action's. */
function stepSeconds(config: ConfigStore, action: Action, operation?: Operation): number {
  const user = revealSecrets(config.macros.scope());
  const seconds = (period: string): number | undefined => parseDuration(expandMacros(period, { user }));
  return (operation && seconds(operation.esc_period)) || seconds(action.esc_period) || HOUR;
}

/** Whether an escalation has work to do now: a step, an update, a recovery or the note that it is cancelled. */
export function isDue(
  context: EscalationContext,
  escalation: Escalation,
  event: MonitoringEvent,
  now: number,
): boolean {
  const { config } = context;
  const { actionid, step, updates } = escalation;
  if (!isOpenProblem(event) || event.updates.length > updates) return true;
  if (dueTimeOf(escalation) > now) return false;
  const action = config.tables.action.find(actionid);
  if (action === undefined || whyCancelled(config, action, event)) return true;
  if (step === 0) nextCheckAt.set(escalation, now + stepSeconds(config, action));
  return step > 0 && !whyPaused(context, action, event, step);
}

/** Whether the trigger of an event, or one of its items or hosts, is disabled. */
function isSwitchedOff({ tables }: ConfigStore, { source, objectid }: MonitoringEvent): boolean {
  return source === EventSource.trigger && !isTriggerMonitored(tables, objectid);
}

/** The words are Zabbix's, because receivers match on them. */
function whyCancelled(config: ConfigStore, action: Action, event: MonitoringEvent): string | undefined {
  const { tables } = config;
  if (action.status === Status.disabled) return `action '${action.name}' disabled`;
  if (!objectExists(config, event)) return `trigger "${event.name}" deleted`;
  if (!isOpenProblem(event) || !isSwitchedOff(config, event)) return undefined;
  const trigger = tables.trigger.get(event.objectid);
  const items = trigger.status === Status.enabled ? trigger.items.map((itemid) => tables.item.get(itemid)) : [];
  const item = items.find(({ status }) => status !== Status.enabled);
  if (item) return `item "${item.key_}" disabled`;
  const host = items.map(({ hostid }) => tables.host.get(hostid)).find(({ status }) => status !== HostStatus.enabled);
  return host ? `host "${host.host}" disabled` : `trigger "${trigger.description}" disabled`;
}

export function advance(
  context: EscalationContext,
  escalation: Escalation,
  event: MonitoringEvent,
  now: number,
): Progress {
  const { config } = context;
  const action = config.tables.action.find(escalation.actionid);
  if (!action) return { dueOperations: [] };
  const cancellation = whyCancelled(config, action, event);
  if (cancellation) return cancel(action, escalation, event, cancellation, now);
  const dueOperations: DueOperations[] = [];
  const isOpen = isOpenProblem(event);
  let { step } = escalation;
  let dueAt = dueTimeOf(escalation);
  // The first step runs even if the problem was resolved before the escalator reached it.
  if (step > 0 && dueAt <= now && (isOpen || step === 1) && !whyPaused(context, action, event, step)) {
    const operations = action.operations.filter(
      (operation) => operation.esc_step_from <= step && (operation.esc_step_to === 0 || step <= operation.esc_step_to),
    );
    dueOperations.push({
      phase: OperationPhase.problem,
      step,
      operations: operations.filter((operation) => meetsOperationConditions(operation, event)),
    });
    step = action.operations.some(({ esc_step_to: to }) => to === 0 || to > step) ? step + 1 : 0;
    const lengths = step === 0 ? [] : operations.map((operation) => stepSeconds(config, action, operation));
    dueAt = now + (lengths.length > 0 ? Math.min(...lengths) : stepSeconds(config, action));
  }
  const unhandled = event.updates.slice(escalation.updates);
  const sendsUpdates =
    unhandled.length > 0 && !isSwitchedOff(config, event) && actionsForUpdate(config, event).includes(action.id);
  const updates = (sendsUpdates ? unhandled : [])
    .filter(({ action: bits }) => bits & ~RANKING)
    .map((update) => ({ phase: OperationPhase.update, operations: action.update_operations, step: 1, update }));
  const isUpdateOnly = escalation.isAfterword;
  // No recovery is sent for a problem that opened and closed while its first step was paused.
  const recovery =
    event.r_eventid !== 0 && step !== 1 && !isUpdateOnly
      ? [{ phase: OperationPhase.recovery, operations: action.recovery_operations, step: 1 }]
      : [];
  // The recovery comes before the update that closed the problem, so its recipients are involved in that update.
  const closing = updates.findIndex(({ update }) => update.action & UpdateAction.close);
  const later = closing === -1 ? [] : updates.splice(closing);
  dueOperations.push(...updates, ...recovery, ...later);
  const hasMore = step > 0 || action.recovery_operations.length + action.update_operations.length > 0;
  return {
    dueOperations,
    next:
      isOpen && hasMore && !isUpdateOnly ? { ...escalation, step, dueAt, updates: event.updates.length } : undefined,
  };
}

/** An escalation ends when its next step is due. Until then it may be enabled again, and only drops its updates. */
function cancel(
  action: Action,
  escalation: Escalation,
  event: MonitoringEvent,
  cancellation: string,
  now: number,
): Progress {
  const { step, isAfterword } = escalation;
  const dueAt = dueTimeOf(escalation);
  if (isOpenProblem(event) && dueAt > now)
    return { dueOperations: [], next: { ...escalation, dueAt, updates: event.updates.length } };
  // Nobody waits for more of an escalation that has no step left, and no recovery to announce.
  const isAwaited = !isAfterword && (step > 0 || action.recovery_operations.length > 0);
  const sendsNote = isAwaited && action.notify_if_canceled === 1 && event.source === EventSource.trigger;
  return { dueOperations: sendsNote ? [{ phase: OperationPhase.problem, operations: [], step, cancellation }] : [] };
}

function meetsOperationConditions({ opconditions, evaltype }: Operation, { acknowledged }: MonitoringEvent): boolean {
  const holds = ({ value }: Operation['opconditions'][number]): boolean => Number(value) === acknowledged;
  return (
    opconditions.length === 0 || (evaltype === EvalType.and ? opconditions.every(holds) : opconditions.some(holds))
  );
}
