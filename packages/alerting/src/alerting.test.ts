// From a trigger's result to its messages, in memory. The expected values are those of Zabbix 7.0.
import { ConfigStore, editors } from '@tocsin/config';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { EscalationPlanner } from './actions/escalation-planner.ts';
import { FairScheduler } from './fairness/fair-scheduler.ts';
import { MessageRenderer } from './messages/message-renderer.ts';
import { EventProcessor } from './problems/event-processor.ts';
import { updateProblem } from './problems/updates.ts';
import { statusChangesOf, timelineOf } from './services/status-timeline.ts';
import { RuntimeState } from './state/runtime-state.ts';
import { StateTransaction } from './state/state-transaction.ts';

let config, state, planner, alerts, hostid, mediatypeid, users;

const create = (kind, input) => config.edit((transaction) => editors[kind].create(transaction, input));
const setHostStatus = (status) => config.edit((transaction) => editors.host.update(transaction, hostid, { status }));

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['Date'] });
  config = new ConfigStore();
  state = new RuntimeState();
  alerts = [];
  const scheduler = new FairScheduler();
  const lookups = { alertsOf: async () => alerts, lastValue: async () => undefined };
  planner = new EscalationPlanner(config, state, new MessageRenderer(config, state, lookups, scheduler), scheduler);

  config.edit((transaction) => transaction.create('installation', { partitions: 1 }));
  const inventory = { type: 'switch', serialno_a: '42', macaddress_a: 'aa' };
  hostid = create('host', { host: 'h', groups: [create('hostgroup', { name: 'g' })], inventory_mode: 0, inventory });
  for (const key of ['a', 'b', 'c[{HOST.HOST}]'])
    create('item', { hostid, name: key, key_: key, type: 2, value_type: 3 });
  mediatypeid = create('mediatype', { name: 'hook', type: 4, status: 0, script: 'return 1' });
  const roleid = create('role', { name: 'all', type: 3 });
  const createUser = (username, severity) =>
    config.edit((transaction) =>
      transaction.create('user', {
        username,
        roleid,
        medias: [{ mediatypeid, sendto: username, active: 0, severity, period: '1-7,00:00-24:00' }],
      }),
    );
  users = { ann: createUser('ann', 63), bob: createUser('bob', 63), mild: createUser('mild', 0b111) };
});
afterEach(() => vi.useRealTimers());

function change(work) {
  const transaction = new StateTransaction(config, state, Date.now() / 1000);
  work(transaction);
  const entry = transaction.toJournalEntry();
  if (entry) state.apply(entry);
}

const createTrigger = (fields) =>
  create('trigger', { description: 't', expression: 'last(/h/a)>0', priority: 2, manual_close: 1, ...fields });

/** Gives the leader a result of a trigger. Results with the same `ns` come from one value. */
function evaluate(triggerid, fields) {
  const clock = Math.floor(Date.now() / 1000);
  const result = { kind: 'trigger', triggerid, verdict: 'problem', clock, ns: 0, itemValues: [], ...fields };
  change((transaction) => new EventProcessor(transaction).process(result));
}

function updateFirstProblem(action, severity = 0) {
  const request = { userid: 999, action, message: 'hm', severity, suppress_until: 0, cause_eventid: 0 };
  change((transaction) => updateProblem(transaction, transaction.event(1), request));
}

const to = (name, subject, fields) => ({
  operationtype: 0,
  opmessage: { default_msg: 0, subject, message: '' },
  opmessage_usr: [{ userid: users[name] }],
  ...fields,
});
const toInvolved = (operationtype, subject) => ({ operationtype, opmessage: { default_msg: 0, subject, message: '' } });
const createAction = (fields) =>
  create('action', { name: 'a', eventsource: 0, status: 0, esc_period: '60s', ...fields });

/** The messages about the first problem that are due after so many more seconds. */
async function messagesAfter(seconds) {
  vi.advanceTimersByTime(seconds * 1000);
  const plan = await planner.plan(1);
  if (!plan) return [];
  change((transaction) => transaction.set('escalations', 1, plan.after.length > 0 ? plan.after : undefined));
  alerts.push(...plan.alerts);
  return plan.alerts
    .filter(({ sendto }) => sendto)
    .map(({ sendto, subject, message }) => `${sendto}: ${message.split('\n')[0] || subject}`);
}

test("a step is as long as its shortest operation, and one without a length has the action's", async () => {
  createAction({ operations: [to('ann', 'x', { esc_step_to: 0 }), to('bob', 'y', { esc_period: '120s' })] });
  evaluate(createTrigger());
  expect([await messagesAfter(0), await messagesAfter(60)]).toEqual([['ann: x', 'bob: y'], ['ann: x']]);
});

test('a message about an update does not involve its recipient', async () => {
  createAction({
    operations: [to('ann', 'problem')],
    update_operations: [to('bob', 'update')],
    recovery_operations: [toInvolved(11, 'recovery')],
  });
  const triggerid = createTrigger();
  evaluate(triggerid);
  updateFirstProblem(4);
  expect(await messagesAfter(0)).toEqual(['ann: problem', 'bob: update']);
  evaluate(triggerid, { verdict: 'ok' });
  expect(await messagesAfter(1)).toEqual(['ann: recovery']);
});

test('those notified of a problem or its recovery hear of its closing, and of later updates', async () => {
  createAction({
    operations: [to('ann', 'problem')],
    recovery_operations: [to('bob', 'recovery')],
    update_operations: [toInvolved(12, '{EVENT.UPDATE.ACTION}')],
  });
  evaluate(createTrigger());
  await messagesAfter(0);
  updateFirstProblem(1);
  expect(await messagesAfter(1)).toEqual(['bob: recovery', 'ann: closed', 'bob: closed']);
  updateFirstProblem(4);
  expect(await messagesAfter(1)).toEqual(['ann: commented', 'bob: commented']);
});

test("an update is tested against the actions' conditions again", async () => {
  const ifSuppressed = (operator) => ({ evaltype: 0, conditions: [{ conditiontype: 16, operator }] });
  createAction({ name: 'no', filter: ifSuppressed(11), update_operations: [to('ann', 'update')] });
  createAction({ name: 'yes', filter: ifSuppressed(10), update_operations: [to('bob', 'update')] });
  evaluate(createTrigger());
  updateFirstProblem(32);
  expect(await messagesAfter(0)).toEqual(['bob: update']);
});

test("media are chosen by the trigger's severity, whatever a user makes of the problem's", async () => {
  createAction({ operations: [to('mild', '{EVENT.SEVERITY}')] });
  evaluate(createTrigger());
  updateFirstProblem(8, 5);
  expect(await messagesAfter(0)).toEqual(['mild: Disaster']);
});

test('a disabled host silences updates, and cancels the escalation only when it is next due', async () => {
  const followUps = { update_operations: [to('bob', 'update')], recovery_operations: [toInvolved(11, 'recovery')] };
  createAction({ operations: [to('ann', 'problem')], ...followUps });
  evaluate(createTrigger());
  await messagesAfter(0);
  await messagesAfter(60);
  setHostStatus(1);
  updateFirstProblem(4);
  expect(await messagesAfter(30)).toEqual([]);
  expect(await messagesAfter(30)).toEqual(['ann: NOTE: Escalation canceled: host "h" disabled.']);
});

test('no note cancels an escalation that has no step left and no recovery to announce', async () => {
  createAction({ operations: [to('ann', 'problem')], update_operations: [to('bob', 'update')] });
  evaluate(createTrigger());
  await messagesAfter(0);
  setHostStatus(1);
  expect(await messagesAfter(60)).toEqual([]);
});

test.each([
  ['{EVENT.OPDATA}', '1, 2, 3'],
  ['{ITEM.KEY4} {ITEM.KEY.ORIG4}', 'c[h] c[{HOST.HOST}]'],
  ['{PROFILE.DEVICETYPE} {PROFILE.SERIALNO} {PROFILE.MACADDRESS}', 'switch 42 aa'],
  ['{TRIGGER.URL} {TRIGGER.URL.NAME}', '/1 #1'],
  ['{TRIGGER.DESCRIPTION}', '/{EVENT.ID}'],
])('%s is %s', async (macros, expected) => {
  createAction({ operations: [to('ann', macros)] });
  const expression = 'last(/h/a)+max(/h/a,1h)+last(/h/b)+last(/h/c[{HOST.HOST}])>0';
  const texts = { url: '/{EVENT.ID}', comments: '/{EVENT.ID}', url_name: '#{EVENT.ID}' };
  evaluate(createTrigger({ expression, ...texts }), { itemValues: [1, 2, 3] });
  expect(await messagesAfter(0)).toEqual([`ann: ${expected}`]);
});

test('the messages about an unknown trigger show the values at its events', async () => {
  const operations = [to('ann', '{FUNCTION.VALUE} {TRIGGER.NAME} ({EVENT.RECOVERY.NAME})')];
  createAction({ eventsource: 3, operations, recovery_operations: operations });
  const triggerid = createTrigger({ description: 'at {ITEM.VALUE}', expression: '1/last(/h/a)>0' });
  const evidence = {
    functions: [{ function: 'last(/h/a)', value: '0', error: '' }],
    captures: [],
    macros: [],
    logs: [],
  };
  evaluate(triggerid, { kind: 'trigger-error', error: 'division by zero', itemValues: [0], evidence });
  evaluate(triggerid, { verdict: 'ok', itemValues: [5] });
  expect(await messagesAfter(0)).toEqual(['ann: 0 at 0 ({EVENT.RECOVERY.NAME})', 'ann: *UNKNOWN* at 5 ()']);
});

const createCorrelation = (...conditions) =>
  create('correlation', {
    name: 'c',
    filter: { evaltype: 1, conditions: [{ type: 0, tag: 'app' }, ...conditions] },
    operations: [{ type: 0 }],
  });
const openProblems = () => [...state.problems.values()].map(({ name }) => name);
const createTagged = (description, ...values) =>
  createTrigger({ description, tags: [{ tag: 'app' }, ...values.map((value) => ({ tag: 'team', value }))] });

test.each([
  [[], ['old', 'new']],
  [['ops'], ['old', 'new']],
  [['ops', 'dev'], ['new']],
])('"the new team is not ops" with the teams %j leaves %j open', (teams, expected) => {
  createCorrelation({ type: 5, tag: 'team', operator: 1, value: 'ops' });
  evaluate(createTagged('old'), { ns: 1 });
  evaluate(createTagged('new', ...teams), { ns: 2 });
  expect(openProblems()).toEqual(expected);
});

test('the problems of one value do not close each other, and it does not reopen one that it has closed', () => {
  createCorrelation();
  const [old, first, second] = ['old', 'first', 'second'].map((name) => createTagged(name));
  evaluate(old, { ns: 1 });
  for (const triggerid of [first, old, second]) evaluate(triggerid, { ns: 2 });
  expect(openProblems()).toEqual(['first', 'second']);
});

test("a period of a service's timeline has its start, and not its end", () => {
  const updates = [{ clock: 20, old_severity: 2, new_severity: 4 }];
  const changes = statusChangesOf({ clock: 10, severity: 4, updates, r_clock: 30 });
  expect(timelineOf(changes, [0, 20])).toEqual({ start_value: -1, alarms: [{ clock: 10, value: 2 }] });
  expect(timelineOf(changes, [20, 30])).toEqual({ start_value: 2, alarms: [{ clock: 20, value: 4 }] });
  expect(timelineOf(changes, [31, 40])).toEqual({ start_value: -1, alarms: [] });
});
