import { type Access, manualInputError, rightOn } from '@tocsin/config';
import {
  Forbidden,
  type GlobalScript,
  InvalidInput,
  type MonitoringEvent,
  parseInput,
  Right,
  schema,
  ScriptScope,
} from '@tocsin/model';
import { z } from 'zod';
import { type Caller, forUsers, type Methods, requireRow } from '../context.ts';
import { ApiError } from '../errors.ts';
import { viewFor } from '../get/format.ts';
import { toReplyForm } from '../get/options.ts';
import { parseList } from '../request/lists.ts';
import type { ResourceContext } from '../resources/context.ts';
import { findEvents } from '../resources/events.ts';
import { isScriptFor } from '../resources/scripts.ts';
import { requireEvents, toReply } from './problems.ts';

const MAX_TARGETS = 1000;

const manualInput = schema.text(65_535).optional();
const executeParams = z.strictObject({
  scriptid: schema.id,
  hostid: schema.id.optional(),
  eventid: schema.id.optional(),
  manualinput: manualInput,
});

/** Before 7.0, a target was only its id. */
function targetSchema(idName: 'hostid' | 'eventid'): z.ZodType<Target> {
  const object = z.strictObject({ [idName]: schema.id, scriptid: schema.id.optional(), manualinput: manualInput });
  return z
    .preprocess((given) => (typeof given === 'object' ? given : { [idName]: given }), object)
    .transform(({ [idName]: id, ...rest }) => ({ id: id as number, ...rest }));
}

/** A host or an event whose scripts are asked for. */
interface Target {
  readonly id: number;
  readonly scriptid?: number;
  readonly manualinput?: string;
}

/** Where a script would run. */
interface Place {
  readonly scope: GlobalScript['scope'];
  readonly hostids: readonly number[];
  readonly event?: MonitoringEvent;
}

export function scriptMethods(context: ResourceContext): Methods {
  const { config, alerting } = context;

  function isAvailable(script: GlobalScript, hostid: number, access: Access): boolean {
    return access.onHosts([hostid]) >= script.host_access && isScriptFor(config.tables, script, hostid);
  }

  async function parseTargets(idName: 'hostid' | 'eventid', params: unknown): Promise<Target[]> {
    if (Array.isArray(params) && params.length > MAX_TARGETS)
      throw new InvalidInput(`a call may name at most ${MAX_TARGETS} hosts or events`);
    return parseList(targetSchema(idName), params);
  }

  /** The scripts that the user may run at a place, by name, with the macros in their prompts and URLs expanded. */
  async function scriptsAt(
    place: Place,
    { scriptid, manualinput }: Target,
    { access, work }: Caller,
  ): Promise<object[]> {
    const { tables } = config;
    const { fields } = viewFor(context.resources().script, access);
    const scripts = [...tables.script.all()]
      .filter(({ id, scope }) => scope === place.scope && id === (scriptid ?? id))
      .filter(({ id }) => rightOn(access, tables, 'script', id) >= Right.read)
      .sort((a, b) => a.name.localeCompare(b.name, 'en'));
    const found: object[] = [];
    for (const script of scripts) {
      const targetid = place.hostids.find((hostid) => isAvailable(script, hostid, access));
      if (targetid === undefined) continue;
      const [prompt, confirmation, url] = await alerting.renderer.expand(
        [script.manualinput_prompt, script.confirmation, script.url],
        { event: place.event, targetid, callerid: access.user.id, manualinput },
        'masked',
      );
      const stored = Object.entries(fields).map(([name, read]) => [name, read(script, {}, access)]);
      const shown = {
        ...Object.fromEntries(stored),
        parameters: undefined,
        manualinput_prompt: prompt,
        confirmation,
        url,
      };
      found.push(shown as object);
      work.replyBytes += JSON.stringify(shown).length;
      await work.checkReplySize();
    }
    return found;
  }

  /** The scripts by the id of their target. A target that is missing or hidden has none. */
  async function scriptsByTarget(
    targets: readonly Target[],
    placeOf: (id: number) => Place | undefined,
    caller: Caller,
  ): Promise<unknown> {
    const byId: Record<number, object[]> = {};
    for (const target of targets) {
      const place = placeOf(target.id);
      (byId[target.id] ??= []).push(...(place ? await scriptsAt(place, target, caller) : []));
      await caller.work.takeTurn();
    }
    return toReplyForm(byId);
  }

  return {
    'script.getscriptsbyhosts': forUsers(async (params, caller) =>
      scriptsByTarget(
        await parseTargets('hostid', params),
        (id) => ({ scope: ScriptScope.host, hostids: [id] }),
        caller,
      ),
    ),

    'script.getscriptsbyevents': forUsers(async (params, caller) => {
      const targets = await parseTargets('eventid', params);
      const events = await findEvents(context, caller.storage, [...new Set(targets.map(({ id }) => id))]);
      const places = new Map(
        events
          .filter((event) => context.events().rightOn(event, caller.access) >= Right.read)
          .map((event) => [event.eventid, { scope: ScriptScope.event, hostids: event.hostids, event }]),
      );
      return scriptsByTarget(targets, (id) => places.get(id), caller);
    }),

    'script.execute': forUsers(async (params, caller) => {
      const { access } = caller;
      const { scriptid, hostid, eventid, manualinput } = parseInput(executeParams, params);
      const script = requireRow(context, access, 'script', scriptid);
      if (script.scope !== (eventid ? ScriptScope.event : ScriptScope.host))
        throw new Forbidden(`the script cannot be run manually on ${eventid ? 'an event' : 'a host'}`);
      const [event] = await requireEvents(context, caller, eventid ? [eventid] : []);
      const hostids = event?.hostids ?? [requireRow(context, access, 'host', hostid ?? 0).id];
      const targetid = hostids.find((id) => isAvailable(script, id, access));
      if (targetid === undefined || !access.mayDo('execute_scripts'))
        throw new Forbidden('you may not run this script on this host');
      const input = checkedInput(script, manualinput);
      context.log.info(
        { user: access.user.username, script: script.name, hostid: targetid },
        'running a script manually',
      );
      const { response, value } = await toReply(
        alerting.alerter.execute(script, { event, targetid, callerid: access.user.id, manualinput: input }),
      );
      if (response === 'failed') throw new ApiError('application', value);
      return { response, value };
    }),
  };
}

/** The value of {MANUALINPUT}. A script that asks for no input has no validator, and so gets none. */
function checkedInput(script: GlobalScript, input: string | undefined): string | undefined {
  if (script.manualinput === 0) return undefined;
  const error = input === undefined ? 'is required by this script' : manualInputError(script, input);
  if (error !== undefined) throw new Forbidden(error, ['manualinput']);
  return input;
}
