import { anyTable, type ConfigStore, type Tables } from '@tocsin/config';
import {
  type Action,
  type ActionCondition,
  type Alert,
  AlertStatus,
  canBeResolved,
  ConditionOperator,
  ConditionType,
  entities,
  EventValue,
  filterTest,
  formulaOf,
  isOpenProblem,
  mapReferences,
  type MonitoringEvent,
  quote,
  SEVERITY_NAMES,
  Status,
} from '@tocsin/model';
import { groupBy, nameOfCode } from '@tocsin/utils';
import { conditionHolds, conditionTypeOf } from './actions/conditions.ts';
import { type EscalationContext, whyPaused } from './actions/escalation.ts';
import { formatDate, formatTimeOfDay } from './messages/event-macros.ts';
import type { RuntimeState } from './state/runtime-state.ts';
import type { Escalation } from './state/state-tables.ts';

/** One action in the reply of `event.explain`. The field names are part of the API. */
interface ActionExplanation {
  readonly actionid: number;
  readonly name: string;
  /** Whether the action matched when the event happened. `conditions` are evaluated as they are now. */
  readonly matched: boolean;
  /** One sentence: how far the escalation is, or why the action did not match. */
  readonly verdict: string;
  readonly formula: string;
  readonly conditions: readonly (ActionCondition & { readonly text: string; readonly holds: boolean })[];
  readonly users: readonly {
    readonly userid: number;
    readonly username: string;
    /** Whether the user was notified. */
    readonly told: boolean;
    readonly reason: string;
  }[];
}

/** Explains each action for the event's source: whether it matched, and who was notified or why not. */
export function explainActions(
  config: ConfigStore,
  state: RuntimeState,
  event: MonitoringEvent,
  alerts: readonly Alert[],
): ActionExplanation[] {
  const { tables } = config;
  return [...tables.action.all()]
    .filter(({ eventsource }) => eventsource === event.source)
    .map((action) => {
      const matched = event.actionids.includes(action.id);
      const conditions = action.filter.conditions.map((condition) => ({
        ...condition,
        text: describeCondition(tables, condition),
        holds: conditionHolds(config, condition, event),
      }));
      const escalation = state.tables.escalations.get(event.eventid)?.find(({ actionid }) => actionid === action.id);
      const summary = matched
        ? describeProgress({ config, state }, action, event, escalation)
        : whyUnmatched(action, event, conditions);
      const ownAlerts = alerts.filter(({ actionid }) => actionid === action.id);
      return {
        actionid: action.id,
        name: action.name,
        matched,
        verdict: summary,
        formula: formulaOf(action.filter, conditionTypeOf),
        conditions,
        users: matched ? usersOf(tables, action, ownAlerts, summary) : [],
      };
    });
}

function describeCondition(tables: Tables, condition: ActionCondition): string {
  const { conditiontype: type, operator, value2 } = condition;
  const { filter } = mapReferences(entities.action, { filter: [condition] }, (kind, id) => {
    const row = kind === 'dcheck' ? undefined : anyTable(tables, kind).find(Number(id));
    return (row?.description && kind === 'trigger' ? row.description : (row?.name ?? id)) as string;
  }) as { filter: [ActionCondition] };
  const value = type === ConditionType.severity ? SEVERITY_NAMES[Number(condition.value)]! : filter[0].value;
  const subject =
    type === ConditionType['tag value']
      ? `the value of the tag ${quote(value2)}`
      : `the ${nameOfCode(ConditionType, type)}`;
  return type === ConditionType.suppressed
    ? `the problem is ${operator === ConditionOperator.yes ? '' : 'not '}suppressed`
    : `${subject} ${nameOfCode(ConditionOperator, operator)} ${quote(value)}`;
}

function whyUnmatched(action: Action, event: MonitoringEvent, conditions: ActionExplanation['conditions']): string {
  const holds = filterTest(
    { ...action.filter, conditions },
    (condition) => conditionTypeOf(condition),
    (condition) => () => condition.holds,
  )(undefined);
  if (!holds) {
    const failed = conditions.filter((condition) => !condition.holds).map(({ text }) => text);
    return failed.length > 0 ? `Conditions not met: ${failed.join('; ')}.` : 'The formula of the conditions is false.';
  }
  if (action.status === Status.disabled) return 'The action is disabled.';
  if (event.correlationid !== 0 && event.r_clock === event.clock)
    return 'A correlation rule closed the problem as soon as it opened.';
  return event.value === EventValue.recovery && !event.sighting
    ? 'Actions match the problem event, not its recovery event.'
    : 'The action would match now. It, or an object in its conditions, has changed since the event.';
}

function describeProgress(
  context: EscalationContext,
  action: Action,
  event: MonitoringEvent,
  escalation: Escalation | undefined,
): string {
  if (!escalation?.step)
    return isOpenProblem(event) || !canBeResolved(event) ? 'No step is left to run.' : 'The problem is resolved.';
  const pause = whyPaused(context, action, event, escalation.step);
  if (pause) return `Step ${escalation.step} is paused because ${pause}.`;
  return `Step ${escalation.step} is due at ${formatDate(escalation.dueAt)} ${formatTimeOfDay(escalation.dueAt)}.`;
}

function usersOf(
  { user, mediatype }: Tables,
  action: Action,
  alerts: readonly Alert[],
  progress: string,
): ActionExplanation['users'] {
  const notifications = alerts.flatMap((alert) => {
    const { userid, omitted, status, mediatypeid, sendto, error } = alert;
    const phase = describePhase(alert);
    if (omitted)
      return omitted.map(([id, reason]) => ({
        userid: id,
        told: false,
        reason: `${phase}: not notified because ${reason}.`,
      }));
    if (userid === 0) return [];
    const route = mediatype.has(mediatypeid) && sendto ? ` by ${mediatype.get(mediatypeid).name} to ${sendto}` : '';
    if (status === AlertStatus.sent) return [{ userid, told: true, reason: `${phase}: sent${route}.` }];
    const result = status === AlertStatus.failed ? 'failed' : 'waiting to be sent';
    return [{ userid, told: false, reason: `${phase}: ${result}${route}${error ? `: ${error}` : '.'}` }];
  });
  const addressed = action.operations.flatMap(
    ({ opmessage_usr: users = [], opmessage_grp: groups = [], esc_step_from: step }) =>
      [
        ...users.map(({ userid }) => userid),
        ...groups.flatMap(({ usrgrpid }) => user.idsWhere('usrgrps', usrgrpid)),
      ].map((userid) => ({ userid, told: false, reason: `To be notified from step ${step} on. ${progress}` })),
  );
  const notYetNotified = [...groupBy(addressed, ({ userid }) => userid).values()]
    .map(([first]) => first!)
    .filter(({ userid }) => !notifications.some((notification) => notification.userid === userid));
  return [...notifications, ...notYetNotified].map((entry) => ({
    ...entry,
    username: user.find(entry.userid)?.username ?? '',
  }));
}

function describePhase({ acknowledgeid, eventid, problemid, esc_step: step }: Alert): string {
  if (acknowledgeid) return 'An update';
  return eventid === problemid ? `Step ${step}` : 'The recovery';
}
