import type { Tables } from '@tocsin/config';
import {
  type BusinessService,
  EventObject,
  EventSource,
  EventValue,
  hasTag,
  type MonitoringEvent,
  Propagation,
  SERVICE_OK,
  Severity,
  SEVERITY_NAMES,
  StatusAlgorithm,
  type TagCondition,
  UpdateAction,
} from '@tocsin/model';
import { ensure, groupBy, sum } from '@tocsin/utils';
import { announce, close } from '../problems/lifecycle.ts';
import { record } from '../problems/updates.ts';
import type { StateTransaction } from '../state/state-transaction.ts';

/** How the services stand, given the problems that are open and not suppressed. */
export class ServiceTree {
  readonly #statuses = new Map<number, number>();
  readonly #problems = new Map<number, MonitoringEvent[]>();

  constructor(
    private readonly tables: Tables,
    problems: Iterable<MonitoringEvent>,
  ) {
    const leaves = [...tables.service.all()].filter(({ problem_tags: conditions }) => conditions.length > 0);
    const keyOf = ({ tag, operator, value }: TagCondition): string => (operator === 0 ? `${tag}\0${value}` : tag);
    const byFirstTag = groupBy(leaves, ({ problem_tags: [first] }) => keyOf(first!));
    for (const problem of leaves.length > 0 ? problems : []) {
      if (problem.source !== EventSource.trigger || problem.suppressions.length > 0) continue;
      const candidates = new Set(
        problem.tags.flatMap(({ tag, value }) => [tag, `${tag}\0${value}`].flatMap((key) => byFirstTag.get(key) ?? [])),
      );
      for (const { id, problem_tags: conditions } of candidates)
        if (conditions.every((each) => hasTag(problem.tags, each))) ensure(this.#problems, id, () => []).push(problem);
    }
  }

  statusOf(serviceid: number): number {
    return ensure(this.#statuses, serviceid, () => this.#compute(this.tables.service.get(serviceid)));
  }

  /** The problems that a service's status comes from, worst first. */
  rootCauses(serviceid: number): MonitoringEvent[] {
    const affected = new Set([serviceid].filter((id) => this.statusOf(id) !== SERVICE_OK));
    for (const id of affected)
      for (const child of this.#counted(this.tables.service.get(id)))
        if (child.status !== SERVICE_OK) affected.add(child.id);
    return [...new Set([...affected].flatMap((id) => this.#problems.get(id) ?? []))].sort(
      (a, b) => b.severity - a.severity,
    );
  }

  #compute(service: BusinessService): number {
    const worst = (statuses: readonly number[]): number => statuses.reduce((a, b) => Math.max(a, b), SERVICE_OK);
    if (service.children.length === 0)
      return worst((this.#problems.get(service.id) ?? []).map(({ severity }) => severity));
    const children = this.#counted(service);
    const statuses = children.map(({ status }) => status);
    const isOk =
      service.algorithm === StatusAlgorithm.alwaysOk ||
      (service.algorithm === StatusAlgorithm.ifAllChildren && statuses.includes(SERVICE_OK));
    const ruled = service.status_rules.filter(({ type, limit_value: limit, limit_status: bound }) => {
      const [isPercent, isBelow, isWeighed] = [type & 1, type & 2, type & 4];
      const amount = (some: typeof children): number => sum(some, ({ weight }) => (isWeighed ? weight : 1));
      const meeting = amount(children.filter(({ status }) => (isBelow ? status <= bound : status >= bound)));
      const share = isPercent ? (100 * meeting) / amount(children) : meeting;
      return isBelow ? share < limit : share >= limit;
    });
    return worst([...(isOk ? [] : statuses), ...ruled.map((rule) => rule.new_status)]);
  }

  /** Each child with the status that it passes up. */
  #counted({ children }: BusinessService): { id: number; status: number; weight: number }[] {
    return children.flatMap((id) => {
      const { propagation_rule: rule, propagation_value: value, weight } = this.tables.service.get(id);
      const own = this.statusOf(id);
      const passed = {
        [Propagation.asIs]: own,
        [Propagation.increase]: Math.min(Severity.disaster, own + value),
        [Propagation.decrease]: Math.max(0, own - value),
        [Propagation.fixed]: value,
      };
      return rule === Propagation.ignore ? [] : { id, weight, status: own === SERVICE_OK ? own : passed[rule] };
    });
  }
}

/** A service that is not OK has a problem of its own. Those are what its actions and its SLA go by. */
export function refreshServices(draft: StateTransaction): void {
  const { tables } = draft.config;
  const tree = new ServiceTree(tables, draft.status.problems.values());
  for (const { id, name, tags } of tables.service.all()) {
    const [severity, open] = [tree.statusOf(id), draft.event(draft.get('serviceProblems', id) ?? 0)];
    if (severity === (open?.severity ?? SERVICE_OK)) continue;
    if (!open) {
      const title = `Status of service "${name}" changed to ${SEVERITY_NAMES[severity]}`;
      const problem = draft.compose({
        source: EventSource.service,
        object: EventObject.service,
        objectid: id,
        ...draft.moment,
        value: EventValue.problem,
        name: title,
        severity,
        tags,
      });
      draft.set('serviceProblems', id, announce(draft, problem).eventid);
    } else if (severity === SERVICE_OK) {
      close(draft, open);
      draft.set('serviceProblems', id, undefined);
    } else
      record(
        draft,
        { ...open, severity },
        { userid: 0, action: UpdateAction.changeSeverity, old_severity: open.severity, new_severity: severity },
      );
  }
}
