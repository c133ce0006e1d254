import { groupsUnder } from '@tocsin/config';
import {
  ConditionOperator,
  type Correlation,
  type CorrelationCondition,
  CorrelationEffect,
  CorrelationTest,
  EvalType,
  EventSource,
  filterTest,
  isOpenProblem,
  type MonitoringEvent,
  Status,
} from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import { anyText } from '../actions/conditions.ts';
import type { StateTransaction } from '../state/state-transaction.ts';

interface EventPair {
  readonly old: Pick<MonitoringEvent, 'tags'>;
  readonly fresh: MonitoringEvent;
}

const ABOUT_OLD: readonly number[] = [CorrelationTest.oldTag, CorrelationTest.tagPair, CorrelationTest.oldTagValue];

const valuesOf = ({ tags }: EventPair['old'], name: string | undefined): string[] =>
  tags.filter(({ tag }) => tag === name).map(({ value }) => value);

/** Applies the global correlation rules to the new problems of one draft. */
export class Correlator {
  readonly #rules: { rule: Correlation; holds: (couple: EventPair) => boolean }[];
  /** Open problems by the name of each tag, and by its name and value. Some may have been closed since. */
  #index: Map<string, number[]> | undefined;

  constructor(private readonly draft: StateTransaction) {
    const enabled = [...draft.config.tables.correlation.all()].filter(({ status }) => status === Status.enabled);
    this.#rules = enabled.map((rule) => ({
      rule,
      holds: filterTest(
        rule.filter,
        ({ type }) => type,
        (condition) => this.#testOf(condition),
      ),
    }));
  }

  /** The rule that closes the new problem, if any, and the one that closes each older problem. */
  correlate(fresh: MonitoringEvent): { closesNew?: number; older: Map<number, number> } {
    const outcome: ReturnType<Correlator['correlate']> = { older: new Map() };
    for (const { rule, holds } of this.#rules) {
      const effects = rule.operations.map(({ type }) => type);
      const needsOld =
        effects.includes(CorrelationEffect.closeOld) ||
        rule.filter.conditions.some(({ type }) => ABOUT_OLD.includes(type));
      const holdsForAny = holds({ old: { tags: [] }, fresh });
      const older = needsOld ? this.#candidates(rule, fresh, holdsForAny).filter((old) => holds({ old, fresh })) : [];
      if (effects.includes(CorrelationEffect.closeNew) && (needsOld ? older.length > 0 : holdsForAny))
        outcome.closesNew ??= rule.id;
      for (const { eventid } of effects.includes(CorrelationEffect.closeOld) ? older : [])
        ensure(outcome.older, eventid, () => rule.id);
    }
    if (this.#index) enlist(this.#index, fresh);
    return outcome;
  }

  /** Unless the rule holds for a problem without tags, only one with a tag that it names can match. */
  #candidates(
    { filter: { evaltype, conditions } }: Correlation,
    fresh: MonitoringEvent,
    holdsForAny: boolean,
  ): MonitoringEvent[] {
    const { draft } = this;
    const open = (): MonitoringEvent[] => draft.problems().filter(({ source }) => source === EventSource.trigger);
    if (holdsForAny) return open();
    const index = (this.#index ??= open().reduce(enlist, new Map<string, number[]>()));
    const pairs = conditions.filter(({ type }) => type === CorrelationTest.tagPair);
    const deciding =
      pairs.length > 0 && evaltype <= EvalType.and ? pairs : conditions.filter(({ type }) => ABOUT_OLD.includes(type));
    const keys = deciding.flatMap(({ type, tag, oldtag, newtag }) =>
      type === CorrelationTest.tagPair ? valuesOf(fresh, newtag).map((value) => `${oldtag}\0${value}`) : tag!,
    );
    return Array.from(new Set(keys.flatMap((key) => index.get(key) ?? [])), (id) => draft.event(id)!).filter(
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
  }: CorrelationCondition): (couple: EventPair) => boolean {
    const { tables } = this.draft.config;
    if (type === CorrelationTest.tagPair)
      return ({ old, fresh }) => valuesOf(old, oldtag).some((each) => valuesOf(fresh, newtag).includes(each));
    if (type === CorrelationTest.newGroup) {
      const groups = groupsUnder(tables, tables.group.get(groupid!).name);
      return ({ fresh }) =>
        fresh.hostids.some((id) => tables.host.get(id).groups.some((each) => groups.has(each))) ===
        (operator === ConditionOperator.equals);
    }
    const side = ABOUT_OLD.includes(type) ? 'old' : 'fresh';
    return type <= CorrelationTest.newTag
      ? (couple) => valuesOf(couple[side], tag).length > 0
      : (couple) => anyText(valuesOf(couple[side], tag), operator, value);
  }
}

function enlist(index: Map<string, number[]>, { eventid, tags }: MonitoringEvent): Map<string, number[]> {
  for (const { tag, value } of tags)
    for (const key of [tag, `${tag}\0${value}`]) ensure(index, key, () => []).push(eventid);
  return index;
}
