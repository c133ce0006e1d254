import { type ConfigStore, groupAndSubgroups, ownersOf, type Tables, templateChainOf } from '@tocsin/config';
import { expandMacros, revealSecrets } from '@tocsin/macros';
import {
  type Action,
  type ActionCondition,
  ConditionOperator,
  ConditionType,
  type DiscoveryData,
  EventObject,
  EventSource,
  filterTest,
  isInPeriod,
  isInRanges,
  type MonitoringEvent,
  parseAddressRanges,
  parseWeekPeriods,
  Status,
} from '@tocsin/model';
import { catchRegexError, regex } from '@tocsin/regex';
import { groupBy, nameOfCode } from '@tocsin/utils';

type Test = (attributes: EventAttributes) => boolean;

const {
  equals,
  'does not equal': doesNotEqual,
  contains,
  'does not contain': doesNotContain,
  'is at least': atLeast,
  'is at most': atMost,
  matches,
  'does not match': doesNotMatch,
} = ConditionOperator;

/** Whether any of the strings matches. A negative operator holds if none equals, contains or matches `wanted`. */
export function matchesAnyString(texts: readonly string[], operator: number, wanted: string): boolean {
  const isMatch = (text: string): boolean => {
    if (operator === matches || operator === doesNotMatch)
      return catchRegexError(() => regex(wanted).test(text)) === true;
    if (operator === contains || operator === doesNotContain) return text.includes(wanted);
    if (operator === atLeast) return text >= wanted;
    if (operator === atMost) return text <= wanted;
    return text === wanted;
  };
  const isNegative = operator === doesNotEqual || operator === doesNotContain || operator === doesNotMatch;
  return texts.some(isMatch) !== isNegative;
}

function compare(number: number, operator: number, wanted: number): boolean {
  if (operator === atLeast) return number >= wanted;
  if (operator === atMost) return number <= wanted;
  return (number === wanted) === (operator === equals);
}

/** The object of an internal event, by the value of an "event type" condition. */
const OBJECT_BY_EVENT_TYPE: Readonly<Record<number, number>> = {
  0: EventObject.item,
  2: EventObject.rule,
  4: EventObject.trigger,
};

/** An event and the attributes that conditions test, computed once for all actions. */
class EventAttributes {
  #templateChain: readonly number[] | undefined;

  constructor(
    private readonly tables: Tables,
    readonly event: MonitoringEvent,
  ) {}

  get kind(): 'trigger' | 'item' {
    return this.event.object === EventObject.trigger ? 'trigger' : 'item';
  }

  /** The ids of the event's trigger or item, and of the ones that it is inherited from. */
  get templateChain(): readonly number[] {
    this.#templateChain ??= templateChainOf(this.tables[this.kind], this.event.objectid);
    return this.#templateChain;
  }

  tagValues(name: string): string[] {
    return this.event.tags.filter(({ tag }) => tag === name).map(({ value }) => value);
  }
}

function testOf(config: ConfigStore, { conditiontype: type, operator, value, value2 }: ActionCondition): Test {
  const { tables } = config;
  const number = Number(value);
  const negateIfAsked = (test: Test): Test =>
    operator === doesNotEqual || operator === ConditionOperator['is not in'] || operator === ConditionOperator.no
      ? (attributes) => !test(attributes)
      : test;
  const ofService =
    (test: (discovery: DiscoveryData) => boolean): Test =>
    ({ event }) =>
      event.object === EventObject.deviceService && test(event.sighting!);
  switch (nameOfCode(ConditionType, type)) {
    case 'host group': {
      const groups = groupAndSubgroups(tables, tables.group.get(number).name);
      return negateIfAsked(({ event }) =>
        event.hostids.some((id) => tables.host.find(id)?.groups.some((groupid) => groups.has(groupid))),
      );
    }
    case 'host':
      // For an event with several hosts, "does not equal" holds if any one of them differs.
      return ({ event }) => event.hostids.some((id) => compare(id, operator, number));
    case 'trigger':
      return negateIfAsked(({ templateChain }) => templateChain.includes(number));
    case 'template':
      return negateIfAsked(({ kind, templateChain }) =>
        templateChain.some((id) => ownersOf(tables, kind, id).includes(number)),
      );
    case 'event name':
      return ({ event }) => matchesAnyString([event.name], operator, value);
    case 'severity':
      return ({ event }) => compare(event.severity, operator, number);
    case 'time period':
      return negateIfAsked(({ event }) => isInPeriods(config, value, event.clock));
    case 'suppressed':
      return negateIfAsked(({ event }) => event.suppressions.length > 0);
    case 'application':
      return (attributes) => matchesAnyString(attributes.tagValues('Application'), operator, value);
    case 'tag':
      return ({ event }) =>
        matchesAnyString(
          event.tags.map(({ tag }) => tag),
          operator,
          value,
        );
    case 'tag value':
      return (attributes) => matchesAnyString(attributes.tagValues(value2), operator, value);
    case 'event type':
      return ({ event }) => event.object === OBJECT_BY_EVENT_TYPE[number];
    case 'host IP': {
      const ranges = parseAddressRanges(value)!;
      return negateIfAsked(({ event }) => ranges.includes(event.sighting!.ip));
    }
    case 'service type':
      return ofService((discovery) => compare(discovery.type!, operator, number));
    case 'service port':
      return ofService(({ port }) => isInRanges(value, port) === (operator === equals));
    case 'discovery check':
      return ofService(({ dcheckid }) => compare(dcheckid!, operator, number));
    case 'received value':
      return ofService((discovery) => matchesAnyString([discovery.value], operator, value));
    case 'discovery status':
      return ({ event }) => event.value === number;
    case 'discovery object':
      return ({ event }) => event.object === number;
    case 'uptime or downtime':
      return ({ event }) => compare(event.sighting!.seconds!, operator, number);
    case 'discovery rule':
      return ({ event }) => compare(event.sighting!.druleid!, operator, number);
    case 'proxy':
      return ({ event }) => compare(event.sighting!.proxyid, operator, number);
    case 'host name':
      return ({ event }) => matchesAnyString([event.sighting!.host], operator, value);
    case 'host metadata':
      return ({ event }) => matchesAnyString([event.sighting!.value], operator, value);
    case 'service': {
      const descendants = new Set([number]);
      for (const id of descendants) for (const child of tables.service.get(id).children) descendants.add(child);
      return negateIfAsked(({ event }) => descendants.has(event.objectid));
    }
    case 'service name':
      return ({ event }) => matchesAnyString([tables.service.find(event.objectid)?.name ?? ''], operator, value);
  }
}

/** Whether `clock` is in one of the periods. False if they cannot be parsed, as with an undefined macro. */
export function isInPeriods(config: ConfigStore, periods: string, clock: number): boolean {
  return (
    parseWeekPeriods(expandMacros(periods, { user: revealSecrets(config.macros.scope()) }))?.some((period) =>
      isInPeriod(period, clock),
    ) ?? false
  );
}

const compiled = new WeakMap<
  ConfigStore,
  { revision: number; bySource: Map<number, { action: Action; holds: Test }[]> }
>();

function enabledActionsFor(config: ConfigStore, source: number): readonly { action: Action; holds: Test }[] {
  if (compiled.get(config)?.revision !== config.revision) {
    const enabled = [...config.tables.action.all()].filter(({ status }) => status === Status.enabled);
    const tests = enabled.map((action) => ({
      action,
      holds: filterTest(action.filter, conditionTypeOf, (condition) => testOf(config, condition)),
    }));
    compiled.set(config, {
      revision: config.revision,
      bySource: groupBy(tests, ({ action }) => action.eventsource as number),
    });
  }
  return compiled.get(config)!.bySource.get(source) ?? [];
}

/** An And/Or filter joins conditions of the same type with "or". */
export const conditionTypeOf = ({ conditiontype }: ActionCondition): number => conditiontype;

export function hasActionsFor(config: ConfigStore, source: number): boolean {
  return enabledActionsFor(config, source).length > 0;
}

/** The ids of the enabled actions whose conditions the event meets. */
export function matchingActions(config: ConfigStore, event: MonitoringEvent): number[] {
  const attributes = new EventAttributes(config.tables, event);
  return enabledActionsFor(config, event.source)
    .filter(({ holds }) => holds(attributes))
    .map(({ action }) => action.id);
}

/**
 * The ids of the actions whose update operations run for a problem. As in Zabbix, the conditions of a trigger's problem are
 * tested again, with the trigger's severity: it may have become suppressed, or an action may be new.
 */
export function actionsForUpdate(config: ConfigStore, problem: MonitoringEvent): readonly number[] {
  const trigger = problem.source === EventSource.trigger ? config.tables.trigger.find(problem.objectid) : undefined;
  return trigger ? matchingActions(config, { ...problem, severity: trigger.priority }) : problem.actionids;
}

export function conditionHolds(config: ConfigStore, condition: ActionCondition, event: MonitoringEvent): boolean {
  return testOf(config, condition)(new EventAttributes(config.tables, event));
}
