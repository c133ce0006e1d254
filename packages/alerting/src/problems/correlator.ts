import { groupAndSubgroups } from '@tocsin/config';
import {
  ConditionOperator,
  type Correlation,
  type CorrelationCondition,
  CorrelationConditionType,
  CorrelationOperationType,
  EvalType,
  EventSource,
  filterTest,
  isOpenProblem,
  type MonitoringEvent,
  Status,
} from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import { matchesAnyString } from '../actions/conditions.ts';
import type { StateTransaction } from '../state/state-transaction.ts';

interface EventPair {
  readonly old: Pick<MonitoringEvent, 'tags'>;
  readonly incoming: MonitoringEvent;
}

const OLD_EVENT_TESTS: readonly number[] = [
  CorrelationConditionType.oldTag,
  CorrelationConditionType.tagPair,
  CorrelationConditionType.oldTagValue,
];

const valuesOf = ({ tags }: EventPair['old'], name: string | undefined): string[] =>
  tags.filter(({ tag }) => tag === name).map(({ value }) => value);

/** Applies the global correlation rules to the new problems of one transaction. */
export class Correlator {
  readonly #rules: { rule: Correlation; holds: (pair: EventPair) => boolean }[];
  /** The ids of open problems, by tag name and by tag name and value. Some may have been closed since. */
  #index: Map<string, number[]> | undefined;

  constructor(private readonly transaction: StateTransaction) {
    const enabled = [...transaction.config.tables.correlation.all()].filter(({ status }) => status === Status.enabled);
    this.#rules = enabled.map((rule) => ({
      rule,
      holds: filterTest(
        rule.filter,
        ({ type }) => type,
        (condition) => this.#testOf(condition),
      ),
    }));
  }

  /** The id of the rule that closes the new problem, if any, and the id of the rule that closes each older problem. */
  correlate(incoming: MonitoringEvent): { closesNew?: number; older: Map<number, number> } {
    const result: ReturnType<Correlator['correlate']> = { older: new Map() };
    for (const { rule, holds } of this.#rules) {
      const effects = rule.operations.map(({ type }) => type);
      const needsOld =
        effects.includes(CorrelationOperationType.closeOld) ||
        rule.filter.conditions.some(({ type }) => OLD_EVENT_TESTS.includes(type));
      const holdsForAny = holds({ old: { tags: [] }, incoming });
      const older = needsOld
        ? this.#candidates(rule, incoming, holdsForAny).filter(
            (old) => holds({ old, incoming }) && !this.#areOfOneValue(old, incoming),
          )
        : [];
      if (effects.includes(CorrelationOperationType.closeNew) && (needsOld ? older.length > 0 : holdsForAny))
        result.closesNew ??= rule.id;
      for (const { eventid } of effects.includes(CorrelationOperationType.closeOld) ? older : [])
        getOrCreate(result.older, eventid, () => rule.id);
    }
    if (this.#index) addToIndex(this.#index, incoming);
    return result;
  }

  /** Of the problems that one value raises, none is older than another. */
  #areOfOneValue(a: MonitoringEvent, b: MonitoringEvent): boolean {
    if (a.clock !== b.clock || a.ns !== b.ns || a.objectid === b.objectid) return false;
    const itemsOf = ({ objectid }: MonitoringEvent): readonly number[] =>
      this.transaction.config.tables.trigger.find(objectid)?.items ?? [];
    return itemsOf(a).some((itemid) => itemsOf(b).includes(itemid));
  }

  /**
   * The open problems that a rule may match. Unless it holds for a problem without tags, they need a tag that it names.
   */
  #candidates(
    { filter: { evaltype, conditions } }: Correlation,
    incoming: MonitoringEvent,
    holdsForAny: boolean,
  ): MonitoringEvent[] {
    const { transaction } = this;
    const open = (): MonitoringEvent[] => transaction.problems().filter(({ source }) => source === EventSource.trigger);
    if (holdsForAny) return open();
    this.#index ??= open().reduce(addToIndex, new Map<string, number[]>());
    const index = this.#index;
    const pairs = conditions.filter(({ type }) => type === CorrelationConditionType.tagPair);
    const selective =
      pairs.length > 0 && evaltype <= EvalType.and
        ? pairs
        : conditions.filter(({ type }) => OLD_EVENT_TESTS.includes(type));
    const keys = selective.flatMap(({ type, tag, oldtag, newtag }) =>
      type === CorrelationConditionType.tagPair
        ? valuesOf(incoming, newtag).map((value) => `${oldtag}\0${value}`)
        : tag!,
    );
    return Array.from(new Set(keys.flatMap((key) => index.get(key) ?? [])), (id) => transaction.event(id)!).filter(
      isOpenProblem,
    );
  }

  #testOf({
    type,
    tag,
    value = '',
    oldtag,
    newtag,
    groupid,
    operator = 0,
  }: CorrelationCondition): (pair: EventPair) => boolean {
    const { tables } = this.transaction.config;
    if (type === CorrelationConditionType.tagPair)
      return ({ old, incoming }) =>
        valuesOf(old, oldtag).some((oldValue) => valuesOf(incoming, newtag).includes(oldValue));
    if (type === CorrelationConditionType.newGroup) {
      const groups = groupAndSubgroups(tables, tables.group.get(groupid!).name);
      return ({ incoming }) =>
        incoming.hostids.some((id) => tables.host.get(id).groups.some((hostGroupid) => groups.has(hostGroupid))) ===
        (operator === ConditionOperator.equals);
    }
    if (type === CorrelationConditionType.oldTag) return ({ old }) => valuesOf(old, tag).length > 0;
    if (type === CorrelationConditionType.newTag) return ({ incoming }) => valuesOf(incoming, tag).length > 0;
    if (type === CorrelationConditionType.oldTagValue)
      return ({ old }) => matchesAnyString(valuesOf(old, tag), operator, value);
    // As in Zabbix, a new event needs the tag even for "does not equal", and one such value is enough.
    return ({ incoming }) => valuesOf(incoming, tag).some((each) => matchesAnyString([each], operator, value));
  }
}

function addToIndex(index: Map<string, number[]>, { eventid, tags }: MonitoringEvent): Map<string, number[]> {
  for (const { tag, value } of tags)
    for (const key of [tag, `${tag}\0${value}`]) getOrCreate(index, key, () => []).push(eventid);
  return index;
}
