import { Forbidden, isOpenProblem, type MonitoringEvent, type ProblemUpdate, quote, UpdateAction } from '@tocsin/model';
import { sum } from '@tocsin/utils';
import { actionsForUpdate } from '../actions/conditions.ts';
import type { StateTransaction } from '../state/state-transaction.ts';
import { closeProblem } from './lifecycle.ts';

/** The parameters of `event.acknowledge`. `action` is a bit mask of UpdateAction. */
interface UpdateRequest {
  readonly userid: number;
  readonly action: number;
  readonly message: string;
  readonly severity: number;
  readonly suppress_until: number;
  readonly cause_eventid: number;
}

const MAX_UPDATES = 1000;

/** Applies a user's update to a problem, skipping the parts that change nothing. Throws if it is not allowed. */
export function updateProblem(transaction: StateTransaction, problem: MonitoringEvent, request: UpdateRequest): void {
  const { userid, severity, suppress_until: until, message } = request;
  const isRequested = (bit: number): boolean => (request.action & bit) !== 0;
  if (isRequested(UpdateAction.close) && transaction.config.tables.trigger.find(problem.objectid)?.manual_close !== 1) {
    throw new Forbidden(`the trigger of the problem ${quote(problem.name)} does not allow manual close`);
  }
  if (problem.updates.length >= MAX_UPDATES) throw new Forbidden(`a problem can have at most ${MAX_UPDATES} updates`);
  const isOpen = isOpenProblem(problem);
  const byMaintenance = problem.suppressions.filter((suppression) => suppression.userid === 0);
  const cause = isRequested(UpdateAction.makeSymptom) ? causeFor(transaction, problem, request.cause_eventid) : 0;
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
  const applied = effects.filter(([bit, applies]) => isRequested(bit) && applies);
  if (applied.length === 0) return;
  const action = sum(applied, ([bit]) => bit);
  const updated = appendUpdate(
    transaction,
    Object.assign({}, problem, ...applied.map(([, , change]) => change)) as MonitoringEvent,
    {
      userid,
      action,
      message: isRequested(UpdateAction.comment) ? message : '',
      ...(action & UpdateAction.changeSeverity && { old_severity: problem.severity, new_severity: severity }),
      ...(action & UpdateAction.suppress && { suppress_until: until }),
    },
  );
  if (action & UpdateAction.makeSymptom)
    for (const symptom of transaction.problems())
      if (symptom.cause_eventid === problem.eventid) transaction.putEvent({ ...symptom, cause_eventid: cause });
  if (action & UpdateAction.close) closeProblem(transaction, updated, { userid });
}

/**
 * A symptom cannot have symptoms, so if the requested cause is a symptom, its own cause is used. A cause that is to be
 * the symptom of its own symptom changes places with it.
 */
function causeFor(transaction: StateTransaction, problem: MonitoringEvent, wantedId: number): number {
  if (wantedId === problem.eventid) return problem.cause_eventid;
  const wanted = transaction.event(wantedId);
  if (wanted?.cause_eventid !== problem.eventid) return wanted?.cause_eventid || wantedId;
  transaction.putEvent({ ...wanted, cause_eventid: 0 });
  return wantedId;
}

/** Adds an update to a problem. Actions without a running escalation get one, to run their update operations. */
export function appendUpdate(
  transaction: StateTransaction,
  problem: MonitoringEvent,
  update: Pick<ProblemUpdate, 'userid' | 'action'> & Partial<ProblemUpdate>,
): MonitoringEvent {
  const running = transaction.get('escalations', problem.eventid) ?? [];
  const ended = actionsForUpdate(transaction.config, problem).filter(
    (id) =>
      transaction.config.tables.action.find(id)?.update_operations.length &&
      !running.some(({ actionid }) => actionid === id),
  );
  const updateEscalations = ended.map((actionid) => ({
    actionid,
    step: 0,
    dueAt: 0,
    told: [],
    updates: problem.updates.length,
    isAfterword: true,
  }));
  if (updateEscalations.length > 0) transaction.set('escalations', problem.eventid, [...running, ...updateEscalations]);
  const complete = {
    acknowledgeid: transaction.increment('lastId'),
    clock: transaction.clock,
    message: '',
    old_severity: 0,
    new_severity: 0,
    suppress_until: 0,
    ...update,
  };
  return transaction.putEvent({ ...problem, updates: [...problem.updates, complete] });
}
