import {
  Forbidden,
  InvalidInput,
  isOpenProblem,
  type MonitoringEvent,
  type ProblemUpdate,
  quote,
  UpdateAction,
} from '@tocsin/model';
import { sum } from '@tocsin/utils';
import type { StateTransaction } from '../state/state-transaction.ts';
import { close } from './lifecycle.ts';

export interface UpdateRequest {
  readonly userid: number;
  readonly action: number;
  readonly message: string;
  readonly severity: number;
  readonly suppress_until: number;
  readonly cause_eventid: number;
}

const MAX_UPDATES = 1000;

/** Does to a problem what a user asks, as far as that changes anything. Throws if it may not be done. */
export function updateProblem(draft: StateTransaction, problem: MonitoringEvent, request: UpdateRequest): void {
  const { userid, severity, suppress_until: until, message } = request;
  const asks = (bit: number): boolean => (request.action & bit) !== 0;
  if (asks(UpdateAction.close) && draft.config.tables.trigger.find(problem.objectid)?.manual_close !== 1) {
    throw new Forbidden(`the trigger of the problem ${quote(problem.name)} does not allow closing it by hand`);
  }
  if (problem.updates.length >= MAX_UPDATES) throw new Forbidden(`a problem takes ${MAX_UPDATES} updates at most`);
  const [isOpen, byMaintenance] = [isOpenProblem(problem), problem.suppressions.filter((each) => each.userid === 0)];
  const cause = asks(UpdateAction.makeSymptom) ? causeFor(draft, problem, request.cause_eventid) : 0;
  const effects: readonly (readonly [bit: number, applies: boolean, change?: Partial<MonitoringEvent>])[] = [
    [UpdateAction.close, isOpen],
    [UpdateAction.comment, true],
    [UpdateAction.acknowledge, problem.acknowledged === 0, { acknowledged: 1 }],
    [UpdateAction.unacknowledge, problem.acknowledged === 1, { acknowledged: 0 }],
    [UpdateAction.changeSeverity, severity !== problem.severity, { severity }],
    [
      UpdateAction.suppress,
      isOpen,
      { suppressions: [...byMaintenance, { maintenanceid: 0, userid, suppress_until: until }] },
    ],
    [UpdateAction.unsuppress, byMaintenance.length < problem.suppressions.length, { suppressions: byMaintenance }],
    [UpdateAction.makeCause, problem.cause_eventid !== 0, { cause_eventid: 0 }],
    [UpdateAction.makeSymptom, cause !== problem.cause_eventid, { cause_eventid: cause }],
  ];
  const done = effects.filter(([bit, applies]) => asks(bit) && applies);
  if (done.length === 0) return;
  const action = sum(done, ([bit]) => bit);
  const updated = record(draft, Object.assign({}, problem, ...done.map(([, , change]) => change)) as MonitoringEvent, {
    userid,
    action,
    message: asks(UpdateAction.comment) ? message : '',
    ...(action & UpdateAction.changeSeverity && { old_severity: problem.severity, new_severity: severity }),
    ...(action & UpdateAction.suppress && { suppress_until: until }),
  });
  if (action & UpdateAction.makeSymptom)
    for (const each of draft.problems())
      if (each.cause_eventid === problem.eventid) draft.put({ ...each, cause_eventid: cause });
  if (action & UpdateAction.close) close(draft, updated, { userid });
}

/** A symptom has no symptoms of its own, so the cause of a symptom stands for it. */
function causeFor(draft: StateTransaction, problem: MonitoringEvent, wanted: number): number {
  const cause = draft.event(wanted)?.cause_eventid || wanted;
  if (cause === problem.eventid) throw new InvalidInput('a problem cannot be its own cause', ['cause_eventid']);
  return cause;
}

/** Adds an update to a problem, and sees that its actions tell of it, also after their escalations have ended. */
export function record(
  draft: StateTransaction,
  problem: MonitoringEvent,
  update: Pick<ProblemUpdate, 'userid' | 'action'> & Partial<ProblemUpdate>,
): MonitoringEvent {
  const running = draft.get('escalations', problem.eventid) ?? [];
  const ended = problem.actionids.filter(
    (id) =>
      draft.config.tables.action.find(id)?.update_operations.length && !running.some(({ actionid }) => actionid === id),
  );
  const afterwords = ended.map((actionid) => ({
    actionid,
    step: 0,
    dueAt: 0,
    told: [],
    updates: problem.updates.length,
    isAfterword: true,
  }));
  if (afterwords.length > 0) draft.set('escalations', problem.eventid, [...running, ...afterwords]);
  const whole = {
    acknowledgeid: draft.next('lastId'),
    clock: draft.clock,
    message: '',
    old_severity: 0,
    new_severity: 0,
    suppress_until: 0,
    ...update,
  };
  return draft.put({ ...problem, updates: [...problem.updates, whole] });
}
