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
import { conditionHolds, kindOfCondition } from './actions/conditions.ts';
import { type EscalationContext, pauseOf } from './actions/escalation.ts';
import { dateOf, timeOf } from './messages/event-macros.ts';
import type { RuntimeState } from './state/runtime-state.ts';
import type { Escalation } from './state/state-tables.ts';

export interface ActionExplanation {
  readonly actionid: number;
  readonly name: string;
  /** Whether the event matched when it happened. The conditions are judged as they are now. */
  readonly matched: boolean;
  readonly verdict: string;
  readonly formula: string;
  readonly conditions: readonly (ActionCondition & { readonly text: string; readonly holds: boolean })[];
  readonly users: readonly {
    readonly userid: number;
    readonly username: string;
    readonly told: boolean;
    readonly reason: string;
  }[];
}

/** For each action on events of this source: whether it matched, which condition failed, and who was told or why not. */
export function explain(
  config: ConfigStore,
  status: RuntimeState,
  event: MonitoringEvent,
  alerts: readonly Alert[],
): ActionExplanation[] {
  const { tables } = config;
  return [...tables.action.all()]
    .filter(({ eventsource }) => eventsource === event.source)
    .map((action) => {
      const matched = event.actionids.includes(action.id);
      const conditions = action.filter.conditions.map((each) => ({
        ...each,
        text: describeCondition(tables, each),
        holds: conditionHolds(config, each, event),
      }));
      const escalation = status.ledgers.escalations.get(event.eventid)?.find(({ actionid }) => actionid === action.id);
      return {
        actionid: action.id,
        name: action.name,
        matched,
        verdict: matched
          ? progressOf({ config, status }, action, event, escalation)
          : whyUnmatched(action, event, conditions),
        formula: formulaOf(action.filter, kindOfCondition),
        conditions,
        users: matched
          ? usersOf(
              tables,
              action,
              alerts.filter(({ actionid }) => actionid === action.id),
              progressOf({ config, status }, action, event, escalation),
            )
          : [],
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
    (each) => kindOfCondition(each),
    (each) => () => each.holds,
  )(undefined);
  if (!holds)
    return `It is not so that ${
      conditions
        .filter((each) => !each.holds)
        .map(({ text }) => text)
        .join(', nor that ') || 'its formula holds'
    }.`;
  if (action.status === Status.disabled) return 'The action is disabled.';
  if (event.correlationid !== 0 && event.r_clock === event.clock)
    return 'A correlation rule closed the problem as it came.';
  return event.value === EventValue.recovery && !event.sighting
    ? 'Actions follow the problem, not its recovery.'
    : 'It would match now. The action, or what it asks about, has changed since.';
}

function progressOf(
  around: EscalationContext,
  action: Action,
  event: MonitoringEvent,
  escalation: Escalation | undefined,
): string {
  if (!escalation?.step)
    return isOpenProblem(event) || !canBeResolved(event) ? 'No step is left to run.' : 'The problem is over.';
  const pause = pauseOf(around, action, event, escalation.step);
  if (pause) return `Step ${escalation.step} waits, since ${pause}.`;
  return `Step ${escalation.step} is due at ${dateOf(escalation.dueAt)} ${timeOf(escalation.dueAt)}.`;
}

function usersOf(
  { user, mediatype }: Tables,
  action: Action,
  alerts: readonly Alert[],
  progress: string,
): ActionExplanation['users'] {
  const outcomes = alerts.flatMap(
    ({ userid, omitted, status, mediatypeid, sendto, error, esc_step: step, eventid, problemid, acknowledgeid }) => {
      const when = acknowledgeid ? 'An update' : eventid === problemid ? `Step ${step}` : 'The recovery';
      if (omitted)
        return omitted.map(([id, reason]) => ({ userid: id, told: false, reason: `${when}: not told, as ${reason}.` }));
      const way = mediatype.has(mediatypeid) && sendto ? ` by ${mediatype.get(mediatypeid).name} to ${sendto}` : '';
      const state =
        status === AlertStatus.sent
          ? `sent${way}.`
          : `${status === AlertStatus.failed ? 'failed' : 'waits to be sent'}${way}${error ? `: ${error}` : '.'}`;
      return userid === 0 ? [] : [{ userid, told: status === AlertStatus.sent, reason: `${when}: ${state}` }];
    },
  );
  const named = action.operations.flatMap(
    ({ opmessage_usr: users = [], opmessage_grp: groups = [], esc_step_from: step }) =>
      [
        ...users.map(({ userid }) => userid),
        ...groups.flatMap(({ usrgrpid }) => user.idsWhere('usrgrps', usrgrpid)),
      ].map((userid) => ({ userid, told: false, reason: `To be told from step ${step} on. ${progress}` })),
  );
  const waiting = [...groupBy(named, ({ userid }) => userid).values()]
    .map(([first]) => first!)
    .filter(({ userid }) => !outcomes.some((each) => each.userid === userid));
  return [...outcomes, ...waiting].map((each) => ({ ...each, username: user.find(each.userid)?.username ?? '' }));
}
