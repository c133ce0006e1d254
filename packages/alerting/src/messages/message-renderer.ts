import { type ConfigStore, type IndexedMacroIds, indexedMacroIdsOf, itemMacro, triggerResolvers } from '@tocsin/config';
import { convertOldMacros } from '@tocsin/expression';
import { type BuiltInMacro, expandMacros, maskSecrets, type Resolvers, revealSecrets, UNKNOWN } from '@tocsin/macros';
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
import { observedValuesOf } from '../problems/trigger-event.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import {
  eventMacros,
  formatAge,
  formatDate,
  formatTimeOfDay,
  type MacroContext,
  type MacroTable,
} from './event-macros.ts';
import { discoveryMacros, itemStateMacros, serviceMacros, triggerMacros } from './subject-macros.ts';

/** The queries that macros need storage for. */
export interface Lookups {
  /** Resolves once history has what the engines have evaluated so far. */
  untilStored(): Promise<void>;
  /** Evaluates an expression macro. Resolves with undefined if it has no value. */
  evaluate(expression: string, numbered: IndexedMacroIds): Promise<string | undefined>;
  lastValue(itemid: number): Promise<Value | undefined>;
  alertsOf(problemid: number): Promise<Alert[]>;
}

/** A message masks secret macros. The parameters of a webhook or command need their values. */
type Secrets = 'masked' | 'revealed';

/** When ClickHouse is slow, a message is sent without the values that need it, rather than late. */
const LOOKUP_TIMEOUT_MS = 3000;
const BACK_OFF_MS = 10_000;
/** For this long after an event, {ITEM.LASTVALUE} uses the event's own values, because history may lag. */
const FRESH_EVENT_SECONDS = 5;

/** Expands the macros of messages and commands. */
export class MessageRenderer {
  #backOffUntil = 0;
  /** History has the values of all events up to this event id. */
  #storedThrough = 0;

  constructor(
    private readonly config: ConfigStore,
    private readonly state: RuntimeState,
    private readonly lookups: Lookups,
  ) {}

  /**
   * Expands the macros in each text. Expansion is synchronous, so a pass collects the lookups that it needs, and the
   * next pass uses their results. `escape` is applied to each value that does not come from a user macro.
   */
  async expand(
    texts: readonly string[],
    context: MacroContext,
    secrets: Secrets,
    escape?: (value: string) => string,
  ): Promise<string[]> {
    const results = new Map<string, unknown>();
    for (;;) {
      const pending = new Map<string, () => Promise<unknown>>();
      const lookUp = <T>(name: string, lookup: () => Promise<T>): T | undefined => {
        if (!results.has(name)) pending.set(name, lookup);
        return results.get(name) as T | undefined;
      };
      const resolvers = this.#resolvers(context, secrets, lookUp);
      const expanded = texts.map((text) =>
        escape ? expandEscaping(text, resolvers, escape) : expandMacros(convertOldMacros(text), resolvers),
      );
      if (pending.size === 0) return expanded;
      for (const [name, lookup] of pending) results.set(name, await this.#runLookup(lookup));
    }
  }

  async #runLookup(lookup: () => Promise<unknown>): Promise<unknown> {
    if (Date.now() < this.#backOffUntil) return undefined;
    return withTimeout(LOOKUP_TIMEOUT_MS, 'a lookup', lookup()).catch(() => {
      this.#backOffUntil = Date.now() + BACK_OFF_MS;
    });
  }

  async #untilStored(eventid: number): Promise<void> {
    if (eventid <= this.#storedThrough) return;
    const { lastEventid } = this.state.counters;
    await this.lookups.untilStored();
    this.#storedThrough = lastEventid;
  }

  #resolvers(
    context: MacroContext,
    secrets: Secrets,
    lookUp: <T>(name: string, lookup: () => Promise<T>) => T | undefined,
  ): Resolvers {
    const { config, state, lookups } = this;
    const { tables } = config;
    const { event, recovery, targetid = 0 } = context;
    const now = Math.floor(Date.now() / 1000);
    const hostids = (event?.hostids.length ? event.hostids : [targetid]).filter((id) => tables.host.has(id));
    const maskedUserMacros = maskSecrets(config.macros.scope(...hostids));
    const trigger = event?.object === EventObject.trigger ? tables.trigger.find(event.objectid) : undefined;
    const item =
      event?.object === EventObject.item || event?.object === EventObject.rule
        ? tables.item.find(event.objectid)
        : undefined;
    const observed = trigger && observedValuesOf(tables, trigger, recovery ?? event!);
    const isFresh = event?.source === EventSource.trigger && (recovery ?? event).clock > now - FRESH_EVENT_SECONDS;
    const lastValue = (itemid: number): Value | undefined =>
      (isFresh ? undefined : lookUp(`last ${itemid}`, () => lookups.lastValue(itemid))) ?? observed?.value(itemid);
    const resolversOfTrigger = trigger && triggerResolvers(config, trigger, { ...observed!, lastValue });

    const evaluate = async (text: string): Promise<string | undefined> => {
      await this.#untilStored((recovery ?? event)?.eventid ?? 0);
      return lookups.evaluate(
        text,
        trigger
          ? indexedMacroIdsOf(tables, trigger.expression, trigger.items)
          : { hostids, itemids: item && [item.id] },
      );
    };
    const expression = (text: string): string =>
      resolversOfTrigger?.expression(text) ?? lookUp(`? ${text}`, () => evaluate(text)) ?? UNKNOWN;
    const builtIn = (macro: BuiltInMacro): string | undefined => {
      const { name, key } = macro;
      const eventContext = event && { ...context, event };
      const service = event?.object === EventObject.service ? tables.service.find(event.objectid) : undefined;
      const tablesOfMacros: (() => MacroTable | undefined)[] = [
        () =>
          name.startsWith('EVENT.') ? eventContext && eventMacros(config, state, eventContext, key, now) : undefined,
        () =>
          /^(TRIGGER|STATUS|EVENT.OPDATA)/.test(name)
            ? trigger &&
              triggerMacros(config, state, trigger, eventContext!, (text) =>
                expandMacros(text, { ...resolversOfTrigger, expression, now }),
              )
            : undefined,
        () => item && itemStateMacros(eventContext!),
        () => event?.sighting && discoveryMacros(config, event),
        () => service && serviceMacros(config, state, service, context, key, now),
      ];
      const ownName = item ? name.replace(/^LLDRULE\./, 'ITEM.') : name;
      for (const table of tablesOfMacros) {
        const value = table()?.[ownName]?.();
        if (value !== undefined) return String(value);
      }
      if (name.startsWith('HOST.TARGET.'))
        return tables.host.has(targetid)
          ? config.macros.builtIn(targetid, { ...macro, name: name.replace('.TARGET', '') }, maskedUserMacros)
          : undefined;
      if (name === 'ESC.HISTORY' && event)
        return this.#escalationHistory(event, lookUp('alerts', () => lookups.alertsOf(event.eventid)) ?? [], now);
      let ofItem: string | undefined;
      if (item) ofItem = itemMacro(config, item, { ...macro, name: ownName }, maskedUserMacros);
      else if (hostids[0] && !trigger) ofItem = config.macros.builtIn(hostids[0], macro, maskedUserMacros);
      return (
        resolversOfTrigger?.builtIn(macro) ?? ofItem ?? this.#generalMacros(context, hostids, now)[name]?.()?.toString()
      );
    };
    return {
      user: secrets === 'revealed' ? revealSecrets(config.macros.scope(...hostids)) : maskedUserMacros,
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
    const { action, user, proxy: proxies, host, installation } = this.config.tables;
    const author = user.find(update?.userid ?? callerid ?? 0);
    const proxy = proxies.find(event?.sighting?.proxyid ?? host.find(hostids[0] ?? 0)?.proxyid ?? 0);
    return {
      DATE: () => formatDate(now),
      TIME: () => formatTimeOfDay(now),
      TIMESTAMP: () => now,
      'ACTION.ID': () => alert?.actionid,
      'ACTION.NAME': () => alert && action.find(alert.actionid)?.name,
      'ALERT.SENDTO': () => alert?.sendto,
      'ALERT.SUBJECT': () => alert?.subject,
      'ALERT.MESSAGE': () => alert?.message,
      'EVENT.URL': () => event && `${installation.find(1)?.url.replace(/\/$/, '')}/problems/${event.eventid}`,
      'PROXY.NAME': () => proxy?.name ?? '',
      'PROXY.DESCRIPTION': () => proxy?.description ?? '',
      'USER.FULLNAME': () => author && fullName(author),
      'USER.USERNAME': () => author?.username,
      'USER.ALIAS': () => author?.username,
      'USER.NAME': () => author?.name,
      'USER.SURNAME': () => author?.surname,
    };
  }

  #escalationHistory({ clock, r_clock: end }: MonitoringEvent, alerts: readonly Alert[], now: number): string {
    const { mediatype, user } = this.config.tables;
    const lines = alerts
      .filter(({ alerttype }) => alerttype !== AlertType.skipped)
      .map((alert) =>
        [
          `${alert.esc_step}.`,
          formatDate(alert.clock),
          formatTimeOfDay(alert.clock),
          nameOfCode(AlertStatus, alert.status),
          mediatype.find(alert.mediatypeid)?.name,
          alert.sendto,
          user.find(alert.userid)?.username,
          alert.error,
        ]
          .filter(Boolean)
          .join(' '),
      );
    return [
      `Problem started: ${formatDate(clock)} ${formatTimeOfDay(clock)} Age: ${formatAge(now - clock)}`,
      ...lines,
      ...(end === 0 ? [] : [`Problem ended: ${formatDate(end)} ${formatTimeOfDay(end)}`]),
    ].join('\n');
  }
}

/** A user macro is written by an administrator. Any other value may come from a device, so it is escaped. */
function expandEscaping(text: string, resolvers: Resolvers, escape: (value: string) => string): string {
  return expandMacros(expandMacros(text, { user: resolvers.user }), { ...resolvers, user: undefined, escape });
}
