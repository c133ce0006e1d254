import { explainActions, type SendResult, updateProblem } from '@tocsin/alerting';
import { rightOn } from '@tocsin/config';
import {
  type Alert,
  canBeResolved,
  EventSource,
  Forbidden,
  InvalidInput,
  type Kind,
  type MonitoringEvent,
  parseInput,
  Right,
  schema,
  UnknownObject,
  UpdateAction,
} from '@tocsin/model';
import { messageOf, nowSeconds } from '@tocsin/runtime';
import { z } from 'zod';
import { type Caller, forSuperAdmins, forUsers, type Methods, requireRow } from '../context.ts';
import { toReplyForm, unixTime } from '../get/options.ts';
import type { ResourceContext } from '../resources/context.ts';
import { findEvents } from '../resources/events.ts';

const MAX_EVENTS = 10_000;

const acknowledgeParams = z.strictObject({
  eventids: schema
    .nonEmptyList(schema.id)
    .refine((ids) => ids.length <= MAX_EVENTS, `must have at most ${MAX_EVENTS} events`),
  action: schema.integer(1, 511),
  message: schema.text(2048).default(''),
  severity: schema.integer(0, 5).optional(),
  suppress_until: unixTime.default(0),
  cause_eventid: schema.id.default(0),
});

const { close, acknowledge, unacknowledge, comment, changeSeverity, suppress, unsuppress, makeCause, makeSymptom } =
  UpdateAction;

/** For each part of an update: the action that the role must allow, and the right needed on the hosts. */
const REQUIREMENTS = [
  [close, 'close_problems', Right.write],
  [acknowledge | unacknowledge, 'acknowledge_problems', Right.read],
  [comment, 'add_problem_comments', Right.read],
  [changeSeverity, 'change_severity', Right.write],
  [suppress | unsuppress, 'suppress_problems', Right.write],
  [makeCause | makeSymptom, 'change_problem_ranking', Right.write],
] as const;

/** Finds the events. Throws unless every one exists and the user has the needed right on it. */
export async function requireEvents(
  context: ResourceContext,
  { access, storage }: Caller,
  ids: readonly number[],
  needed: number = Right.read,
): Promise<MonitoringEvent[]> {
  const found = (await findEvents(context, storage, [...new Set(ids)])).filter(
    (event) => context.events().rightOn(event, access) >= needed,
  );
  const foundIds = new Set(found.map(({ eventid }) => eventid));
  const missing = ids.find((id) => !foundIds.has(id));
  if (missing !== undefined)
    throw new UnknownObject(`there is no event with the id ${missing}, or you lack the right to it`);
  return found;
}

function checkAcknowledgement({
  action,
  message,
  severity,
  suppress_until: until,
  cause_eventid: cause,
}: z.infer<typeof acknowledgeParams>): void {
  const opposites = [acknowledge | unacknowledge, suppress | unsuppress, makeCause | makeSymptom];
  if (opposites.some((pair) => (action & pair) === pair))
    throw new InvalidInput('combines two opposite actions', ['action']);
  if (action & comment && message === '') throw new InvalidInput('cannot be empty', ['message']);
  if (action & changeSeverity && severity === undefined) throw new InvalidInput('is required', ['severity']);
  if (action & suppress && until !== 0 && until <= nowSeconds())
    throw new InvalidInput('must be in the future, or 0 to suppress indefinitely', ['suppress_until']);
  if (action & makeSymptom && cause === 0) throw new InvalidInput('is required', ['cause_eventid']);
}

export function problemMethods(context: ResourceContext): Methods {
  const { config, alerting } = context;
  return {
    'event.acknowledge': forUsers(async (params, caller) => {
      const { access } = caller;
      const input = parseInput(acknowledgeParams, params);
      checkAcknowledgement(input);
      const requirements = REQUIREMENTS.filter(([bits]) => input.action & bits);
      const forbidden = requirements.find(([, name]) => !access.mayDo(name));
      if (forbidden) throw new Forbidden(`your role does not allow ${forbidden[1]}`);
      const problems = await requireEvents(
        context,
        caller,
        input.eventids,
        Math.max(...requirements.map(([, , right]) => right)),
      );
      const causes = await requireEvents(context, caller, input.action & makeSymptom ? [input.cause_eventid] : []);
      if (![...problems, ...causes].every((event) => event.source === EventSource.trigger && canBeResolved(event)))
        throw new Forbidden('only the problems of triggers can be updated');
      const request = { ...input, severity: input.severity ?? 0, userid: access.user.id };
      await alerting.updateState((transaction) =>
        problems.forEach((problem) =>
          updateProblem(transaction, transaction.event(problem.eventid) ?? problem, request),
        ),
      );
      return { eventids: input.eventids };
    }),

    'event.explain': forUsers(async (params, caller) => {
      const { access } = caller;
      const { eventid } = parseInput(z.strictObject({ eventid: schema.id }), params);
      const [event] = await requireEvents(context, caller, [eventid]);
      const sees = (kind: Kind, id: number): boolean =>
        config.tables[kind].has(id) && rightOn(access, config.tables, kind, id) >= Right.read;
      await alerting.writeEvents();
      const alerts = await caller.storage.alerts.all({ objectids: [eventid] });
      const actions = explainActions(config, alerting.state, event!, alerts).flatMap((action) => {
        const users = action.users.filter(({ userid }) => access.isSuperAdmin || sees('user', userid));
        if (sees('action', action.actionid)) return { ...action, users };
        // If the user may not read the action, only its notifications to users whom they may see are shown.
        return users.length > 0 ? { ...action, name: '', formula: '', conditions: [], users } : [];
      });
      return toReplyForm({ eventid, actions });
    }),

    'mediatype.test': forSuperAdmins(async (params, { access }) => {
      const text = schema.text(65_535);
      const { mediatypeid, parameters, ...message } = parseInput(
        z.strictObject({
          mediatypeid: schema.id,
          sendto: text.default(''),
          subject: text.default('Test'),
          message: text.default('This is a test of Tocsin.'),
          parameters: z.record(z.string(), text).default({}),
        }),
        params,
      );
      const type = requireRow(context, access, 'mediatype', mediatypeid);
      const withTestParameters = {
        ...type,
        parameters: type.parameters.map(({ name, value }) => ({
          name,
          value: Object.hasOwn(parameters, name) ? parameters[name]! : value,
        })),
      };
      return toReply(alerting.alerter.send(withTestParameters, { alert: message as Alert }));
    }),
  };
}

export async function toReply(
  sending: Promise<SendResult>,
): Promise<{ response: string; value: string; log: readonly string[] }> {
  return sending.then(
    ({ response = '', log = [] }) => ({ response: 'success', value: response, log }),
    (error: unknown) => ({ response: 'failed', value: messageOf(error), log: (error as SendResult).log ?? [] }),
  );
}
