import { itemMacro } from '@tocsin/config';
import { type BuiltInMacro, expandMacros, maskSecrets, type Resolvers, revealSecrets, UNKNOWN } from '@tocsin/macros';
import { EventObject, EventSource, type Item, type MonitoringEvent } from '@tocsin/model';
import { eventMacros, type MacroContext, readMacro, visibleCauseOf } from './event-macros.ts';
import { generalMacros } from './general-macros.ts';
import { hostidsOf, type MacroSources } from './macro-sources.ts';
import { discoveryMacros, itemStateMacros, serviceMacros } from './subject-macros.ts';
import { resolversOfTrigger } from './trigger-macros.ts';

/** A message masks secret macros. The parameters of a webhook or command need their values. */
export type Secrets = 'masked' | 'revealed';

type SubjectResolvers = Required<Pick<Resolvers, 'builtIn' | 'expression'>>;
type EventContext = MacroContext & { event: MonitoringEvent };

/** Resolves every macro of a message or a command. */
export function messageResolvers(sources: MacroSources, context: MacroContext, secrets: Secrets): Resolvers {
  const { config, now } = sources;
  const { event } = context;
  const scope = config.macros.scope(...hostidsOf(config, context));
  const subject = resolversOfSubject(sources, context);

  function builtIn(macro: BuiltInMacro): string | undefined {
    const { name, index } = macro;
    // Only a trigger has several items and hosts to number.
    if (index > 0 && event && event.object !== EventObject.trigger) return undefined;
    if (name.startsWith('HOST.TARGET.')) return targetMacro(sources, context, macro);
    const ofEvent = event && name.startsWith('EVENT.') ? eventMacro(sources, { ...context, event }, macro) : undefined;
    return ofEvent ?? subject.builtIn(macro) ?? readMacro(generalMacros(sources, context), name);
  }
  const user = secrets === 'revealed' ? revealSecrets(scope) : maskSecrets(scope);
  return { user, builtIn, expression: subject.expression, now };
}

function eventMacro(sources: MacroSources, context: EventContext, macro: BuiltInMacro): string | undefined {
  const { config, state, now } = sources;
  if (macro.name !== 'EVENT.CAUSE.OPDATA' || context.event.source !== EventSource.trigger)
    return readMacro(eventMacros(config, state, context, macro, now), macro.name);
  const cause = visibleCauseOf(config, state, context);
  if (!cause) return UNKNOWN;
  return expandMacros('{EVENT.OPDATA}', messageResolvers(sources, { event: cause, alert: context.alert }, 'masked'));
}

/** `{HOST.TARGET.*}`: the host that a command runs on. */
function targetMacro({ config }: MacroSources, context: MacroContext, macro: BuiltInMacro): string | undefined {
  const { targetid = 0 } = context;
  if (!config.tables.host.has(targetid)) return undefined;
  const user = maskSecrets(config.macros.scope(...hostidsOf(config, context)));
  return config.macros.builtIn(targetid, { ...macro, name: macro.name.replace('.TARGET', '') }, user);
}

/** Resolves the macros of what the event is about. If that has been deleted, only its host's macros are left. */
function resolversOfSubject(sources: MacroSources, context: MacroContext): SubjectResolvers {
  const { config, state, now } = sources;
  const { tables } = config;
  const { event } = context;
  if (!event) return resolversOfHost(sources, context);
  const { object, objectid } = event;
  if (object === EventObject.trigger && tables.trigger.has(objectid))
    return resolversOfTrigger(sources, tables.trigger.get(objectid), { ...context, event });
  if ((object === EventObject.item || object === EventObject.rule) && tables.item.has(objectid))
    return resolversOfItem(sources, tables.item.get(objectid), { ...context, event });

  const ofHost = resolversOfHost(sources, context);
  const service = object === EventObject.service ? tables.service.find(objectid) : undefined;
  function builtIn(macro: BuiltInMacro): string | undefined {
    const table = service
      ? serviceMacros(config, state, service, context, macro.key, now)
      : event?.sighting && discoveryMacros(sources, event);
    return readMacro(table, macro.name) ?? ofHost.builtIn(macro);
  }
  return { builtIn, expression: ofHost.expression };
}

function resolversOfHost({ config, stored }: MacroSources, context: MacroContext): SubjectResolvers {
  const hostids = hostidsOf(config, context);
  const user = maskSecrets(config.macros.scope(...hostids));
  const eventid = (context.recovery ?? context.event)?.eventid ?? 0;
  return {
    builtIn: (macro) => (hostids[0] ? config.macros.builtIn(hostids[0], macro, user) : undefined),
    expression: (text) => stored.evaluate(text, eventid, { hostids }) ?? UNKNOWN,
  };
}

/** An LLD rule is an item too, and each `{LLDRULE.*}` macro is an `{ITEM.*}` one. So is the old `{TRIGGER.KEY}`. */
function resolversOfItem({ config, stored }: MacroSources, item: Item, context: EventContext): SubjectResolvers {
  const user = maskSecrets(config.macros.scope(item.hostid));
  const { eventid } = context.recovery ?? context.event;
  return {
    builtIn(macro) {
      const name = macro.name.replace(/^(LLDRULE\.|TRIGGER\.(?=KEY$))/, 'ITEM.');
      return readMacro(itemStateMacros(context), name) ?? itemMacro(config, item, { ...macro, name }, user);
    },
    expression: (text) => stored.evaluate(text, eventid, { hostids: [item.hostid], itemids: [item.id] }) ?? UNKNOWN,
  };
}
