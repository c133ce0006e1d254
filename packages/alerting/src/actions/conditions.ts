import { type ConfigStore, groupsUnder, ownersOf, type Tables, templateChainOf } from '@tocsin/config';
import { expandMacros, revealing } from '@tocsin/macros';
import {
  type Action,
  type ActionCondition,
  ConditionOperator,
  ConditionType,
  type DiscoveryData,
  EventObject,
  filterTest,
  isInPeriod,
  isInRanges,
  type MonitoringEvent,
  parseAddressRanges,
  parseWeekPeriods,
  Status,
} from '@tocsin/model';
import { attempt, regex } from '@tocsin/regex';
import { groupBy, nameOfCode } from '@tocsin/utils';

type Test = (facts: EventAttributes) => boolean;

const {
  equals,
  'does not equal': differs,
  contains,
  'does not contain': lacks,
  'is at least': atLeast,
  'is at most': atMost,
  matches,
  'does not match': mismatches,
} = ConditionOperator;

/** A negative operator holds where none of the texts equals, contains or matches. */
export function anyText(texts: readonly string[], operator: number, wanted: string): boolean {
  const fits = (text: string): boolean => {
    if (operator === matches || operator === mismatches) return attempt(() => regex(wanted).test(text)) === true;
    return operator === contains || operator === lacks
      ? text.includes(wanted)
      : operator === atLeast
        ? text >= wanted
        : operator === atMost
          ? text <= wanted
          : text === wanted;
  };
  return texts.some(fits) !== (operator === differs || operator === lacks || operator === mismatches);
}

function compare(number: number, operator: number, wanted: number): boolean {
  return operator === atLeast
    ? number >= wanted
    : operator === atMost
      ? number <= wanted
      : (number === wanted) === (operator === equals);
}

/** An event with what conditions ask about it, worked out once for all actions. */
class EventAttributes {
  #lineage: readonly number[] | undefined;

  constructor(
    private readonly tables: Tables,
    readonly event: MonitoringEvent,
  ) {}

  get kind(): 'trigger' | 'item' {
    return this.event.object === EventObject.trigger ? 'trigger' : 'item';
  }

  /** Its trigger or item, and all that this is inherited from. */
  get lineage(): readonly number[] {
    return (this.#lineage ??= templateChainOf(this.tables[this.kind], this.event.objectid));
  }

  tagValues(name: string): string[] {
    return this.event.tags.filter(({ tag }) => tag === name).map(({ value }) => value);
  }
}

function testOf(config: ConfigStore, { conditiontype: type, operator, value, value2 }: ActionCondition): Test {
  const { tables } = config;
  const number = Number(value);
  const whether = (test: Test): Test =>
    operator === differs || operator === ConditionOperator['is not in'] || operator === ConditionOperator.no
      ? (facts) => !test(facts)
      : test;
  const ofService =
    (test: (sighting: DiscoveryData) => boolean): Test =>
    ({ event }) =>
      event.object === EventObject.deviceService && test(event.sighting!);
  switch (nameOfCode(ConditionType, type)) {
    case 'host group': {
      const groups = groupsUnder(tables, tables.group.get(number).name);
      return whether(({ event }) =>
        event.hostids.some((id) => tables.host.find(id)?.groups.some((each) => groups.has(each))),
      );
    }
    case 'host':
      // With several hosts, one that is another is enough for "does not equal".
      return ({ event }) => event.hostids.some((id) => compare(id, operator, number));
    case 'trigger':
      return whether(({ lineage }) => lineage.includes(number));
    case 'template':
      return whether(({ kind, lineage }) => lineage.some((id) => ownersOf(tables, kind, id).includes(number)));
    case 'event name':
      return ({ event }) => anyText([event.name], operator, value);
    case 'severity':
      return ({ event }) => compare(event.severity, operator, number);
    case 'time period':
      return whether(({ event }) => isInPeriods(config, value, event.clock));
    case 'suppressed':
      return whether(({ event }) => event.suppressions.length > 0);
    case 'application':
      return (facts) => anyText(facts.tagValues('Application'), operator, value);
    case 'tag':
      return ({ event }) =>
        anyText(
          event.tags.map(({ tag }) => tag),
          operator,
          value,
        );
    case 'tag value':
      return (facts) => anyText(facts.tagValues(value2), operator, value);
    case 'event type':
      return ({ event }) =>
        event.object === { 0: EventObject.item, 2: EventObject.rule, 4: EventObject.trigger }[number];
    case 'host IP': {
      const ranges = parseAddressRanges(value)!;
      return whether(({ event }) => ranges.includes(event.sighting!.ip));
    }
    case 'service type':
      return ofService((sighting) => compare(sighting.type!, operator, number));
    case 'service port':
      return ofService(({ port }) => isInRanges(value, port) === (operator === equals));
    case 'discovery check':
      return ofService(({ dcheckid }) => compare(dcheckid!, operator, number));
    case 'received value':
      return ofService((sighting) => anyText([sighting.value], operator, value));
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
      return ({ event }) => anyText([event.sighting!.host], operator, value);
    case 'host metadata':
      return ({ event }) => anyText([event.sighting!.value], operator, value);
    case 'service': {
      const below = new Set([number]);
      for (const id of below) for (const child of tables.service.get(id).children) below.add(child);
      return whether(({ event }) => below.has(event.objectid));
    }
    case 'service name':
      return ({ event }) => anyText([tables.service.find(event.objectid)?.name ?? ''], operator, value);
  }
}

/** Periods that cannot be read, as with a macro that has no value, hold no time. */
export function isInPeriods(config: ConfigStore, periods: string, clock: number): boolean {
  return (
    parseWeekPeriods(expandMacros(periods, { user: revealing(config.macros.scope()) }))?.some((period) =>
      isInPeriod(period, clock),
    ) ?? false
  );
}

const compiled = new WeakMap<
  ConfigStore,
  { revision: number; bySource: Map<number, { action: Action; holds: Test }[]> }
>();

function enabledFor(config: ConfigStore, source: number): readonly { action: Action; holds: Test }[] {
  if (compiled.get(config)?.revision !== config.revision) {
    const enabled = [...config.tables.action.all()].filter(({ status }) => status === Status.enabled);
    const tests = enabled.map((action) => ({
      action,
      holds: filterTest(action.filter, kindOfCondition, (condition) => testOf(config, condition)),
    }));
    compiled.set(config, {
      revision: config.revision,
      bySource: groupBy(tests, ({ action }) => action.eventsource as number),
    });
  }
  return compiled.get(config)!.bySource.get(source) ?? [];
}

export const kindOfCondition = ({ conditiontype }: ActionCondition): number => conditiontype;

export function hasActionsFor(config: ConfigStore, source: number): boolean {
  return enabledFor(config, source).length > 0;
}

export function matchingActions(config: ConfigStore, event: MonitoringEvent): number[] {
  const facts = new EventAttributes(config.tables, event);
  return enabledFor(config, event.source)
    .filter(({ holds }) => holds(facts))
    .map(({ action }) => action.id);
}

export function conditionHolds(config: ConfigStore, condition: ActionCondition, event: MonitoringEvent): boolean {
  return testOf(config, condition)(new EventAttributes(config.tables, event));
}
