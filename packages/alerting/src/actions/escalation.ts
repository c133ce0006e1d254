import { type ConfigStore, isTriggerMonitored } from '@tocsin/config';
import { expandMacros, revealing } from '@tocsin/macros';
import {
  type Action,
  EvalType,
  EventSource,
  HOUR,
  isOpenProblem,
  type MonitoringEvent,
  type Operation,
  OperationPhase,
  parseDuration,
  type ProblemUpdate,
  Status,
} from '@tocsin/model';
import { isBlockedByDependency } from '../problems/event-processor.ts';
import { subjectExists } from '../problems/lifecycle.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import type { Escalation } from '../state/state-tables.ts';

/** Something that an action has to tell or do now. */
export interface DueOperations {
  readonly occasion: OperationPhase;
  readonly operations: readonly Operation[];
  readonly step: number;
  readonly update?: ProblemUpdate;
  /** Why the escalation is called off, which those involved are told. */
  readonly cancellation?: string;
}

/** What an escalation goes by. */
export interface EscalationContext {
  readonly config: ConfigStore;
  readonly status: RuntimeState;
}

/** Why a step must wait, if so. */
export function pauseOf(
  { config, status }: EscalationContext,
  action: Action,
  event: MonitoringEvent,
  step: number,
): string | undefined {
  if (event.source !== EventSource.trigger) return undefined;
  if (action.pause_suppressed === 1 && event.suppressions.length > 0) return 'the problem is suppressed';
  if (action.pause_symptoms === 1 && event.cause_eventid !== 0) return 'the problem is a symptom';
  // Nothing held the problem back when it began, so its first step is due whatever has happened since.
  return step > 1 &&
    subjectExists(config, event) &&
    isBlockedByDependency(config, event.objectid, (id) => status.trigger(id).value === 1)
    ? 'a trigger that it depends on has a problem'
    : undefined;
}

export function isDue(
  around: EscalationContext,
  { actionid, step, dueAt, updates }: Escalation,
  event: MonitoringEvent,
  now: number,
): boolean {
  if (!isOpenProblem(event) || event.updates.length > updates) return true;
  const action = step > 0 && dueAt <= now ? around.config.tables.action.find(actionid) : null;
  return action === undefined || (action !== null && !pauseOf(around, action, event, step));
}

function cancellationOf(config: ConfigStore, action: Action, event: MonitoringEvent): string | undefined {
  if (action.status === Status.disabled) return `the action "${action.name}" is disabled`;
  if (!subjectExists(config, event)) return 'what had the problem has been deleted';
  return event.source === EventSource.trigger &&
    isOpenProblem(event) &&
    !isTriggerMonitored(config.tables, event.objectid)
    ? 'the trigger, its item or its host is disabled'
    : undefined;
}

/** What is due of an escalation, and where it stands afterwards. Without `next`, it is over. */
export function advance(
  around: EscalationContext,
  escalation: Escalation,
  event: MonitoringEvent,
  now: number,
): { errands: DueOperations[]; next?: Escalation } {
  const { config } = around;
  const action = config.tables.action.find(escalation.actionid);
  if (!action) return { errands: [] };
  const cancellation = cancellationOf(config, action, event);
  if (cancellation) {
    const isTold = action.notify_if_canceled === 1 && event.source === EventSource.trigger;
    return {
      errands: isTold
        ? [{ occasion: OperationPhase.problem, operations: [], step: escalation.step, cancellation }]
        : [],
    };
  }
  const [errands, isOpen] = [[] as DueOperations[], isOpenProblem(event)];
  let { step, dueAt } = escalation;
  // The first step runs even if the problem was over before its turn came.
  if (step > 0 && dueAt <= now && (isOpen || step === 1) && !pauseOf(around, action, event, step)) {
    const operations = action.operations.filter(
      (each) => each.esc_step_from <= step && (each.esc_step_to === 0 || step <= each.esc_step_to),
    );
    errands.push({
      occasion: OperationPhase.problem,
      step,
      operations: operations.filter((each) => suitsAcknowledgement(each, event)),
    });
    const seconds = (period: string): number =>
      parseDuration(expandMacros(period, { user: revealing(config.macros.scope()) })) || Infinity;
    const own = Math.min(...operations.map(({ esc_period: period }) => seconds(period)));
    dueAt = now + [own, seconds(action.esc_period), HOUR].find(Number.isFinite)!;
    step = action.operations.some(({ esc_step_to: to }) => to === 0 || to > step) ? step + 1 : 0;
  }
  for (const update of event.updates.slice(escalation.updates))
    errands.push({ occasion: OperationPhase.update, operations: action.update_operations, step: 1, update });
  // A problem that came and went while its escalation was paused is told to nobody.
  if (event.r_eventid !== 0 && step !== 1 && !escalation.isAfterword)
    errands.push({ occasion: OperationPhase.recovery, operations: action.recovery_operations, step: 1 });
  const hasMore = step > 0 || action.recovery_operations.length + action.update_operations.length > 0;
  return {
    errands,
    next:
      isOpen && hasMore && !escalation.isAfterword
        ? { ...escalation, step, dueAt, updates: event.updates.length }
        : undefined,
  };
}

function suitsAcknowledgement({ opconditions, evaltype }: Operation, { acknowledged }: MonitoringEvent): boolean {
  const holds = ({ value }: Operation['opconditions'][number]): boolean => Number(value) === acknowledged;
  return (
    opconditions.length === 0 || (evaltype === EvalType.and ? opconditions.every(holds) : opconditions.some(holds))
  );
}
