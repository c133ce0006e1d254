import {
  callsIn,
  expandConstants,
  formatExpression,
  functionValues,
  hostsOfTrigger,
  indexedMacroIdsOf,
  severityName,
  templateChainOf,
  triggerResolvers,
} from '@tocsin/config';
import { replaceSpans } from '@tocsin/expression';
import { type BuiltInMacro, expandMacros, maskSecrets, type Resolvers, UNKNOWN } from '@tocsin/macros';
import { EventSource, type Host, type MonitoringEvent, type Trigger, type Value } from '@tocsin/model';
import type { EventCounts } from '@tocsin/storage';
import { observedValuesOf } from '../problems/trigger-event.ts';
import { type MacroContext, type MacroTable, readMacro } from './event-macros.ts';
import { proxyMacros } from './general-macros.ts';
import { type MacroSources, MAX_EXPANDED_LENGTH } from './macro-sources.ts';
import { ReaderRights } from './reader-rights.ts';

/** For this long after an event, {ITEM.LASTVALUE} uses the event's own values, because history may lag. */
const FRESH_EVENT_SECONDS = 5;

/** Resolves the macros of a trigger, and those of the items and hosts in its expression. */
export function resolversOfTrigger(
  sources: MacroSources,
  trigger: Trigger,
  context: MacroContext & { event: MonitoringEvent },
): Required<Pick<Resolvers, 'builtIn' | 'expression'>> {
  const { config, stored, now } = sources;
  const { tables } = config;
  const latest = context.recovery ?? context.event;
  const observed = observedValuesOf(tables, trigger, latest);
  const isFresh = latest.source === EventSource.trigger && latest.clock > now - FRESH_EVENT_SECONDS;
  const lastValue = (itemid: number): Value | undefined =>
    (isFresh ? undefined : stored.lastValue(itemid)) ?? observed.value(itemid);
  const ofItems = triggerResolvers(config, trigger, { ...observed, lastValue });
  const numbered = indexedMacroIdsOf(tables, trigger.expression, trigger.items);
  const expression = (text: string): string =>
    ofItems.expression(text) ?? stored.evaluate(text, latest.eventid, numbered) ?? UNKNOWN;
  const inFields = { ...ofItems, expression, now, maxLength: MAX_EXPANDED_LENGTH };

  function builtIn(macro: BuiltInMacro): string | undefined {
    const { name, index } = macro;
    if (name.startsWith('PROXY.')) {
      const host = tables.host.find(numbered.hostids[index] ?? 0);
      return host ? readMacro(proxyMacros(tables, host.proxyid), name) : UNKNOWN;
    }
    const isOwn = /^(TRIGGER|STATUS|EVENT\.OPDATA)/.test(name);
    const own = isOwn ? triggerMacros(sources, trigger, context, inFields) : undefined;
    return readMacro(own, name) ?? ofItems.builtIn(macro);
  }
  return { builtIn, expression };
}

/** The `{TRIGGER.*}` macros and `{EVENT.OPDATA}`. `inFields` resolves the macros within the trigger's own fields. */
function triggerMacros(
  { config, state, stored }: MacroSources,
  trigger: Trigger,
  { event, recovery, alert }: MacroContext & { event: MonitoringEvent },
  inFields: Resolvers,
): MacroTable {
  const { tables } = config;
  const expand = (text: string): string => expandMacros(text, inFields);
  const expandLink = (text: string): string =>
    expandMacros(text, {
      ...inFields,
      builtIn: (macro) => (macro.name === 'EVENT.ID' ? String(event.eventid) : inFields.builtIn?.(macro)),
    });
  const countEvents = (): EventCounts | undefined => stored.eventCountsOf(trigger.id);
  const reader = new ReaderRights(config, { alert });
  const value = event.source === EventSource.trigger ? (recovery ?? event).value : state.trigger(trigger.id).value;
  const ofHosts = (): Host[] => event.hostids.flatMap((id) => tables.host.find(id) ?? []);
  const isInternal = event.source === EventSource.internal;
  const written = (expression: string): string => formatExpression(tables, trigger, expression);
  function lastValues(): string {
    const { itemids = [] } = indexedMacroIdsOf(tables, trigger.expression, trigger.items);
    return [...new Set(itemids)]
      .map((itemid) => inFields.builtIn?.({ name: 'ITEM.LASTVALUE', index: itemids.indexOf(itemid) }))
      .join(', ');
  }
  function explained(field: 'expression' | 'recovery_expression'): string {
    const values = functionValues(trigger, field, (recovery ?? event).evidence);
    const user = maskSecrets(config.macros.scope(...event.hostids));
    const calls = callsIn(trigger[field]);
    // The values may hold text that looks like a macro, so they go in last.
    const marked = replaceSpans(trigger[field], calls, (_, index) => `\0${index}\0`);
    return expandMacros(marked, { user }).replace(/\0(\d+)\0/g, (_, index: string) => values[Number(index)] ?? '');
  }
  return {
    'EVENT.OPDATA': () => (trigger.opdata ? expand(trigger.opdata) : lastValues()),
    'TRIGGER.NAME': () => expand(expandConstants(trigger.description, trigger)),
    'TRIGGER.NAME.ORIG': () => trigger.description,
    'TRIGGER.DESCRIPTION': () => expand(trigger.comments),
    'TRIGGER.COMMENT': () => expand(trigger.comments),
    'TRIGGER.URL': () => expandLink(trigger.url),
    'TRIGGER.URL.NAME': () => expandLink(trigger.url_name),
    'TRIGGER.EXPRESSION': () => written(trigger.expression),
    'TRIGGER.EXPRESSION.RECOVERY': () => written(trigger.recovery_expression),
    'TRIGGER.EXPRESSION.EXPLAIN': () => explained('expression'),
    'TRIGGER.EXPRESSION.RECOVERY.EXPLAIN': () => explained('recovery_expression'),
    'TRIGGER.SEVERITY': () => severityName(tables, trigger.priority),
    'TRIGGER.NSEVERITY': () => trigger.priority,
    'TRIGGER.STATUS': () => (value === 1 ? 'PROBLEM' : 'OK'),
    STATUS: () => (value === 1 ? 'PROBLEM' : 'OK'),
    'TRIGGER.VALUE': () => value,
    ...(isInternal && {
      'TRIGGER.STATE': () => (recovery ? 'Normal' : 'Unknown'),
      'TRIGGER.STATE.ERROR': () => (recovery ? '' : event.name),
    }),
    'TRIGGER.HOSTGROUP.NAME': () =>
      [...new Set(ofHosts().flatMap(({ groups }) => groups))]
        .map((id) => tables.group.get(id).name)
        .sort()
        .join(', '),
    'TRIGGER.TEMPLATE.NAME': () =>
      trigger.templateid || trigger.prototypeid
        ? hostsOfTrigger(tables, templateChainOf(tables.trigger, trigger.id).at(-1)!)
            .map((id) => (reader.mayRead('host', id) ? tables.host.get(id).name : UNKNOWN))
            .join(', ')
        : UNKNOWN,
    'TRIGGER.EVENTS.ACK': () => countEvents()?.acknowledged ?? UNKNOWN,
    'TRIGGER.EVENTS.UNACK': () => countEvents()?.unacknowledged ?? UNKNOWN,
    'TRIGGER.EVENTS.PROBLEM.ACK': () => countEvents()?.acknowledged ?? UNKNOWN,
    'TRIGGER.EVENTS.PROBLEM.UNACK': () => countEvents()?.unacknowledgedProblems ?? UNKNOWN,
  };
}
