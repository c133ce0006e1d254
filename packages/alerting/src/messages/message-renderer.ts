import { type ConfigStore, itemMacro, type Numbered, numberedBy, triggerResolvers } from '@tocsin/config';
import { convertOldMacros } from '@tocsin/expression';
import { type BuiltInMacro, concealing, expandMacros, type Resolvers, revealing, UNKNOWN } from '@tocsin/macros';
import {
  type Alert,
  AlertStatus,
  AlertType,
  EventObject,
  EventSource,
  fullName,
  type MonitoringEvent,
  type Value,
} from '@tocsin/model';
import { withTimeout } from '@tocsin/runtime';
import { nameOfCode } from '@tocsin/utils';
import { observedIn } from '../problems/trigger-event.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import { ageOf, dateOf, eventMacros, type MacroContext, type MacroTable, timeOf } from './event-macros.ts';
import { itemStateMacros, serviceMacros, sightingMacros, triggerMacros } from './subject-macros.ts';

/** What a text may need that only storage knows. */
export interface Lookups {
  /** Resolves once history has what the engines have evaluated so far. */
  untilStored(): Promise<void>;
  /** Undefined if it has no value. */
  evaluate(expression: string, numbered: Numbered): Promise<string | undefined>;
  lastValue(itemid: number): Promise<Value | undefined>;
  alertsOf(problemid: number): Promise<Alert[]>;
}

/** A text for people hides secret macros. The parameters of a webhook or a command need them. */
export type Secrets = 'concealed' | 'revealed';

/** A message must go out without what ClickHouse would add, rather than wait for it. */
const LOOKUP_MS = 3000;
const REST_MS = 10_000;

/** Expands the macros of messages and commands. */
export class MessageRenderer {
  #restUntil = 0;
  /** History has the values behind all events up to this one. */
  #storedThrough = 0;

  constructor(
    private readonly config: ConfigStore,
    private readonly status: RuntimeState,
    private readonly lookups: Lookups,
  ) {}

  /** `escape` is applied to each value that does not come from a user macro. */
  async expand(
    texts: readonly string[],
    occurrence: MacroContext,
    secrets: Secrets,
    escape?: (value: string) => string,
  ): Promise<string[]> {
    const answers = new Map<string, unknown>();
    for (;;) {
      const questions = new Map<string, () => Promise<unknown>>();
      const ask = <T>(name: string, question: () => Promise<T>): T | undefined =>
        answers.has(name) ? (answers.get(name) as T) : void questions.set(name, question);
      const resolvers = this.#resolvers(occurrence, secrets, ask);
      const expanded = texts.map((text) =>
        escape ? expandEscaping(text, resolvers, escape) : expandMacros(convertOldMacros(text), resolvers),
      );
      if (questions.size === 0) return expanded;
      for (const [name, question] of questions) answers.set(name, await this.#answer(question));
    }
  }

  async #answer(question: () => Promise<unknown>): Promise<unknown> {
    if (Date.now() < this.#restUntil) return undefined;
    return withTimeout(LOOKUP_MS, 'a lookup', question()).catch(() => void (this.#restUntil = Date.now() + REST_MS));
  }

  async #untilStored(eventid: number): Promise<void> {
    if (eventid <= this.#storedThrough) return;
    const { lastEventid } = this.status.marks;
    await this.lookups.untilStored();
    this.#storedThrough = lastEventid;
  }

  #resolvers(
    occurrence: MacroContext,
    secrets: Secrets,
    ask: <T>(name: string, question: () => Promise<T>) => T | undefined,
  ): Resolvers {
    const { config, status, lookups } = this;
    const { tables } = config;
    const { event, recovery, targetid = 0 } = occurrence;
    const now = Math.floor(Date.now() / 1000);
    const hostids = (event?.hostids.length ? event.hostids : [targetid]).filter((id) => tables.host.has(id));
    const concealed = concealing(config.macros.scope(...hostids));
    const trigger = event?.object === EventObject.trigger ? tables.trigger.find(event.objectid) : undefined;
    const item =
      event?.object === EventObject.item || event?.object === EventObject.rule
        ? tables.item.find(event.objectid)
        : undefined;
    const observed = trigger && observedIn(tables, trigger, recovery ?? event!);
    // Just after an event, its values are the last, and history may not have them yet.
    const isFresh = event?.source === EventSource.trigger && (recovery ?? event).clock > now - 5;
    const lastValue = (itemid: number): Value | undefined =>
      (isFresh ? undefined : ask(`last ${itemid}`, () => lookups.lastValue(itemid))) ?? observed?.value(itemid);
    const ofTheTrigger = trigger && triggerResolvers(config, trigger, { ...observed!, lastValue });

    const evaluate = async (text: string): Promise<string | undefined> => {
      await this.#untilStored((recovery ?? event)?.eventid ?? 0);
      return lookups.evaluate(
        text,
        trigger ? numberedBy(tables, trigger.expression, trigger.items) : { hostids, itemids: item && [item.id] },
      );
    };
    const expression = (text: string): string =>
      ofTheTrigger?.expression(text) ?? ask(`? ${text}`, () => evaluate(text)) ?? UNKNOWN;
    const builtIn = (macro: BuiltInMacro): string | undefined => {
      const { name, key } = macro;
      const about = event && { ...occurrence, event };
      const service = event?.object === EventObject.service ? tables.service.find(event.objectid) : undefined;
      const tablesOfMacros: (() => MacroTable | undefined)[] = [
        () => (name.startsWith('EVENT.') ? about && eventMacros(config, status, about, key, now) : undefined),
        () =>
          /^(TRIGGER|STATUS|EVENT.OPDATA)/.test(name)
            ? trigger &&
              triggerMacros(config, status, trigger, about!, (text) =>
                expandMacros(text, { ...ofTheTrigger, expression, now }),
              )
            : undefined,
        () => item && itemStateMacros(about!),
        () => event?.sighting && sightingMacros(config, event),
        () => service && serviceMacros(config, status, service, occurrence, key, now),
      ];
      const ownName = item ? name.replace(/^LLDRULE\./, 'ITEM.') : name;
      for (const table of tablesOfMacros) {
        const value = table()?.[ownName]?.();
        if (value !== undefined) return String(value);
      }
      if (name.startsWith('HOST.TARGET.'))
        return tables.host.has(targetid)
          ? config.macros.builtIn(targetid, { ...macro, name: name.replace('.TARGET', '') }, concealed)
          : undefined;
      if (name === 'ESC.HISTORY' && event)
        return this.#history(event, ask('alerts', () => lookups.alertsOf(event.eventid)) ?? [], now);
      const ofItem = item
        ? itemMacro(config, item, { ...macro, name: ownName }, concealed)
        : hostids[0] && !trigger
          ? config.macros.builtIn(hostids[0], macro, concealed)
          : undefined;
      return (
        ofTheTrigger?.builtIn(macro) ?? ofItem ?? this.#generalMacros(occurrence, hostids, now)[name]?.()?.toString()
      );
    };
    return {
      user: secrets === 'revealed' ? revealing(config.macros.scope(...hostids)) : concealed,
      builtIn,
      expression,
      now,
    };
  }

  #generalMacros(
    { event, alert, update, callerid }: MacroContext,
    hostids: readonly number[],
    now: number,
  ): MacroTable {
    const { action, user, proxy, host, installation } = this.config.tables;
    const person = user.find(update?.userid ?? callerid ?? 0);
    const site = proxy.find(event?.sighting?.proxyid ?? host.find(hostids[0] ?? 0)?.proxyid ?? 0);
    return {
      DATE: () => dateOf(now),
      TIME: () => timeOf(now),
      TIMESTAMP: () => now,
      'ACTION.ID': () => alert?.actionid,
      'ACTION.NAME': () => alert && action.find(alert.actionid)?.name,
      'ALERT.SENDTO': () => alert?.sendto,
      'ALERT.SUBJECT': () => alert?.subject,
      'ALERT.MESSAGE': () => alert?.message,
      'EVENT.URL': () => event && `${installation.find(1)?.url.replace(/\/$/, '')}/problems/${event.eventid}`,
      'PROXY.NAME': () => site?.name ?? '',
      'PROXY.DESCRIPTION': () => site?.description ?? '',
      'USER.FULLNAME': () => person && fullName(person),
      'USER.USERNAME': () => person?.username,
      'USER.ALIAS': () => person?.username,
      'USER.NAME': () => person?.name,
      'USER.SURNAME': () => person?.surname,
    };
  }

  #history({ clock, r_clock: end }: MonitoringEvent, alerts: readonly Alert[], now: number): string {
    const { mediatype, user } = this.config.tables;
    const lines = alerts
      .filter(({ alerttype }) => alerttype !== AlertType.omission)
      .map((each) =>
        [
          `${each.esc_step}.`,
          dateOf(each.clock),
          timeOf(each.clock),
          nameOfCode(AlertStatus, each.status),
          mediatype.find(each.mediatypeid)?.name,
          each.sendto,
          user.find(each.userid)?.username,
          each.error,
        ]
          .filter(Boolean)
          .join(' '),
      );
    return [
      `Problem started: ${dateOf(clock)} ${timeOf(clock)} Age: ${ageOf(now - clock)}`,
      ...lines,
      ...(end === 0 ? [] : [`Problem ended: ${dateOf(end)} ${timeOf(end)}`]),
    ].join('\n');
  }
}

/** A user macro is the administrator's own text. All else may come from a device, and so must not be read as code. */
function expandEscaping(text: string, resolvers: Resolvers, escape: (value: string) => string): string {
  return expandMacros(expandMacros(text, { user: resolvers.user }), { ...resolvers, user: undefined, escape });
}
