import { explain, type SendResult, updateProblem } from '@tocsin/alerting';
import type { Access } from '@tocsin/config';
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
  ScriptScope,
  UnknownObject,
  UpdateAction,
} from '@tocsin/model';
import { messageOf, nowSeconds } from '@tocsin/runtime';
import { z } from 'zod';
import { forSuperAdmins, forUsers, type Methods, permittedRow } from '../context.ts';
import { ApiError } from '../errors.ts';
import { stringify, unixTime } from '../get/options.ts';
import { isScriptFor } from '../resources/actions.ts';
import type { ResourceContext } from '../resources/index.ts';
import { rightOn } from '../rights.ts';

const MAX_EVENTS = 10_000;

const acknowledgement = z.strictObject({
  eventids: schema
    .filledList(schema.id)
    .refine((ids) => ids.length <= MAX_EVENTS, `holds more than ${MAX_EVENTS} events`),
  action: schema.integer(1, 511),
  message: schema.text(2048).default(''),
  severity: schema.integer(0, 5).optional(),
  suppress_until: unixTime.default(0),
  cause_eventid: schema.id.default(0),
});

const {
  close: closing,
  acknowledge,
  unacknowledge,
  comment,
  changeSeverity,
  suppress,
  unsuppress,
  makeCause,
  makeSymptom,
} = UpdateAction;

/** What a role must allow for each part of an update, and the right that it needs on the hosts. */
const NEEDS = [
  [closing, 'close_problems', Right.write],
  [acknowledge | unacknowledge, 'acknowledge_problems', Right.read],
  [comment, 'add_problem_comments', Right.read],
  [changeSeverity, 'change_severity', Right.write],
  [suppress | unsuppress, 'suppress_problems', Right.write],
  [makeCause | makeSymptom, 'change_problem_ranking', Right.write],
] as const;

/** Refuses them all unless the caller has this right on each. */
export async function permittedEvents(
  { alerting, events }: ResourceContext,
  access: Access,
  ids: readonly number[],
  needed: number = Right.read,
): Promise<MonitoringEvent[]> {
  const found = (await alerting.findEvents([...new Set(ids)])).filter(
    (event) => events().rightOn(event, access) >= needed,
  );
  const missing = ids.find((id) => !found.some(({ eventid }) => eventid === id));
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
}: z.infer<typeof acknowledgement>): void {
  if (
    [acknowledge | unacknowledge, suppress | unsuppress, makeCause | makeSymptom].some(
      (pair) => (action & pair) === pair,
    )
  )
    throw new InvalidInput('asks for two opposites', ['action']);
  if (action & comment && message === '') throw new InvalidInput('cannot be empty', ['message']);
  if (action & changeSeverity && severity === undefined) throw new InvalidInput('is required', ['severity']);
  if (action & suppress && until !== 0 && until <= nowSeconds())
    throw new InvalidInput('must be in the future, or 0 for good', ['suppress_until']);
  if (action & makeSymptom && cause === 0) throw new InvalidInput('is required', ['cause_eventid']);
}

export function problemMethods(setting: ResourceContext): Methods {
  const { config, alerting } = setting;
  return {
    'event.acknowledge': forUsers(async (params, { access }) => {
      const given = parseInput(acknowledgement, params);
      checkAcknowledgement(given);
      const needs = NEEDS.filter(([bits]) => given.action & bits);
      const barred = needs.find(([, name]) => !access.mayDo(name));
      if (barred) throw new Forbidden(`your role does not allow ${barred[1]}`);
      const problems = await permittedEvents(
        setting,
        access,
        given.eventids,
        Math.max(...needs.map(([, , right]) => right)),
      );
      const causes = await permittedEvents(setting, access, given.action & makeSymptom ? [given.cause_eventid] : []);
      if (![...problems, ...causes].every((each) => each.source === EventSource.trigger && canBeResolved(each)))
        throw new Forbidden('only the problems of triggers can be updated');
      const request = { ...given, severity: given.severity ?? 0, userid: access.user.id };
      await alerting.record((draft) =>
        problems.forEach((problem) => updateProblem(draft, draft.event(problem.eventid) ?? problem, request)),
      );
      return { eventids: given.eventids };
    }),

    'event.explain': forUsers(async (params, { access }) => {
      const { eventid } = parseInput(z.strictObject({ eventid: schema.id }), params);
      const [event] = await permittedEvents(setting, access, [eventid]);
      const sees = (kind: Kind, id: number): boolean =>
        config.tables[kind].has(id) && rightOn(access, config.tables, kind, id) >= Right.read;
      const actions = explain(config, alerting.status, event!, await alerting.alertsOf(eventid)).flatMap((action) => {
        const users = action.users.filter(({ userid }) => access.isSuperAdmin || sees('user', userid));
        // Of an action that is not theirs to read, users learn only what it has done to them and their colleagues.
        return sees('action', action.actionid)
          ? { ...action, users }
          : users.length > 0
            ? { ...action, name: '', formula: '', conditions: [], users }
            : [];
      });
      return stringify({ eventid, actions });
    }),

    'mediatype.test': forSuperAdmins(async (params, { access }) => {
      const text = schema.text(65_535);
      const { mediatypeid, parameters, ...letter } = parseInput(
        z.strictObject({
          mediatypeid: schema.id,
          sendto: text.default(''),
          subject: text.default('Test'),
          message: text.default('This is a test of Tocsin.'),
          parameters: z.record(z.string(), text).default({}),
        }),
        params,
      );
      const type = permittedRow(setting, access, 'mediatype', mediatypeid);
      const tried = {
        ...type,
        parameters: type.parameters.map(({ name, value }) => ({
          name,
          value: Object.hasOwn(parameters, name) ? parameters[name]! : value,
        })),
      };
      return outcomeOf(alerting.alerter.send(tried, { alert: letter as Alert }));
    }),

    'script.execute': forUsers(async (params, { access }) => {
      const { scriptid, hostid, eventid } = parseInput(
        z.strictObject({ scriptid: schema.id, hostid: schema.id.optional(), eventid: schema.id.optional() }),
        params,
      );
      const script = permittedRow(setting, access, 'script', scriptid);
      if (script.scope !== (eventid ? ScriptScope.event : ScriptScope.host))
        throw new Forbidden(`the script is not for running by hand on ${eventid ? 'an event' : 'a host'}`);
      const [event] = await permittedEvents(setting, access, eventid ? [eventid] : []);
      const { id: targetid } = permittedRow(setting, access, 'host', event?.hostids[0] ?? hostid ?? 0);
      if (
        !access.mayDo('execute_scripts') ||
        access.onHosts([targetid]) < script.host_access ||
        !isScriptFor(config.tables, script, targetid)
      )
        throw new Forbidden('you may not run this script on this host');
      setting.log.info(
        { user: access.user.username, script: script.name, hostid: targetid },
        'a script is run by hand',
      );
      const { response, value } = await outcomeOf(
        alerting.alerter.execute(script, { event, targetid, callerid: access.user.id }),
      );
      if (response === 'failed') throw new ApiError('application', value);
      return { response, value };
    }),
  };
}

async function outcomeOf(
  sending: Promise<SendResult>,
): Promise<{ response: string; value: string; log: readonly string[] }> {
  return sending.then(
    ({ response = '', log = [] }) => ({ response: 'success', value: response, log }),
    (error: unknown) => ({ response: 'failed', value: messageOf(error), log: (error as SendResult).log ?? [] }),
  );
}
