// One problem and one action, followed through three escalation steps. After each step, users and admins do up to two
// things. A case compares the messages that arrive from one step to the next.
import { randomFilter, toApiFilter } from './alerting/filters.mjs';
import { differingLabels, distinct, forAll, playOnBoth, someOf, TooSlow } from './alerting/runner.mjs';
import { messageTo, onlyIf } from './alerting/stage.mjs';
import { createUsers, HOST_GROUPS, MEDIA_TYPES, USER_GROUPS, USERS } from './alerting/users.mjs';
import { shorterLists } from '../shrinking.mjs';

export const suite = 'scenarios';
export const batchSize = 250;
export const casesPerMinute = 70;
export const observeBoth = (servers, cases) => playOnBoth(servers, cases, play);
export const forBook = () => undefined;

const STEPS = 3;
const ACTS_PER_STEP = 2;
/** The shortest that Zabbix allows. */
const STEP_S = 60;
const TEXT = '{EVENT.STATUS} {EVENT.SEVERITY} {EVENT.ACK.STATUS}';

const update = (params) => (stage, world) => stage.acknowledge(world.eventid, params);
const byOperator = (params) => (stage, world) => stage.acknowledge(world.eventid, params, world.operator);
const disable = (object) => (stage, world) => stage.update(object, { [`${object}id`]: world[object], status: 1 });
const remove = (object) => (stage, world) => stage.delete(object, world[object]);

/** What can happen to a problem. */
const ACTS = {
  acknowledge: byOperator({ action: 6, message: 'mine' }),
  unacknowledge: update({ action: 16 }),
  comment: update({ action: 4, message: 'hm' }),
  'raise severity': update({ action: 8, severity: 5 }),
  close: update({ action: 1 }),
  suppress: update({ action: 32, suppress_until: 0 }),
  unsuppress: update({ action: 64 }),
  'make symptom': (stage, world) => stage.acknowledge(world.eventid, { action: 256, cause_eventid: world.causeid }),
  'make cause': update({ action: 128 }),
  recover: (stage, { id }) => stage.send(`${id}a`, 'v', 0),
  'fail master': (stage, { id }) => stage.send(`${id}m`, 'v', 1),
  'mend master': (stage, { id }) => stage.send(`${id}m`, 'v', 0),
  async 'start maintenance'(stage, world) {
    world.maintenance ??= await stage.createMaintenance(world.id, [world.host, world.otherHost]);
  },
  async 'end maintenance'(stage, world) {
    if (world.maintenance) await stage.delete('maintenance', world.maintenance);
    world.maintenance = undefined;
  },
  ...Object.fromEntries(
    ['action', 'trigger', 'item', 'host'].flatMap((object) => [
      [`disable ${object}`, disable(object)],
      [`delete ${object}`, remove(object)],
    ]),
  ),
};
const COMMON = ['acknowledge', 'acknowledge', 'unacknowledge', 'comment', 'raise severity', 'recover', 'close'];
const RESUMING = {
  suppress: 'unsuppress',
  'make symptom': 'make cause',
  'fail master': 'mend master',
  'start maintenance': 'end maintenance',
};
const CANCELLING = Object.keys(ACTS).filter((act) => /^(disable|delete)/.test(act));

function randomMessage(random) {
  const toGroup = random.chance(0.25);
  return {
    users: toGroup ? [] : someOf(random, 1, 3, Object.keys(USERS)),
    groups: toGroup ? [random.pick(Object.keys(USER_GROUPS))] : [],
    mediaType: random.chance(0.25) ? random.pick(MEDIA_TYPES) : undefined,
    isDefault: random.chance(0.3),
  };
}

function randomOperation(random) {
  const from = random.pick([1, 1, 1, 2, 2, 3]);
  return {
    ...randomMessage(random),
    from,
    to: random.pick([from, from, from + 1, 0]),
    // In steps of the shortest length. 0 is the action's.
    period: random.pick([0, 0, 0, 0, 1, 2]),
    acknowledged: random.pick([undefined, undefined, '0', '1']),
  };
}

function randomActs(random, startsInMaintenance) {
  const pauses = startsInMaintenance ? ['start maintenance'] : [];
  const acts = [];
  for (let slot = 0; slot < STEPS * ACTS_PER_STEP; slot++) {
    const isGone = acts.some((each) => each?.startsWith('delete'));
    let act = null;
    // A step that is resumed shifts the later ones to where they would race with the acts. So none may follow it.
    const mayResume = slot >= (STEPS - 1) * ACTS_PER_STEP && pauses.length > 0;
    if (isGone) act = null;
    else if (mayResume && random.chance(0.6)) act = RESUMING[pauses.pop()];
    else if (random.chance(0.1)) pauses.push((act = random.pick(Object.keys(RESUMING))));
    else if (random.chance(0.08)) act = random.pick(CANCELLING);
    else if (random.chance(0.4)) act = random.pick(COMMON);
    acts.push(act);
  }
  return acts;
}

export function generate(random, count) {
  const followUps = () => [
    ...random.list(0, 1, () => randomMessage(random)),
    ...random.list(0, 1, () => ({ toInvolved: true, isDefault: random.chance(0.3) })),
  ];
  return Array.from({ length: count }, () => {
    const startsInMaintenance = random.chance(0.12);
    return {
      severity: random.integer(0, 4),
      tags: distinct(
        random.list(0, 2, () => ({ tag: random.pick(['app', 'team']), value: random.pick(['shop', 'ops']) })),
      ),
      groups: random.list(2, 2, () => someOf(random, 1, 2, HOST_GROUPS)),
      spansHosts: random.chance(0.3),
      startsInMaintenance,
      filter: randomFilter(random),
      period: random.pick([1, 1, 1, 2]),
      flags: Object.fromEntries(
        ['pause_suppressed', 'pause_symptoms', 'notify_if_canceled'].map((flag) => [flag, Number(random.chance(0.8))]),
      ),
      operations: random.list(1, 3, () => randomOperation(random)),
      recoveries: followUps(),
      updates: followUps(),
      acts: randomActs(random, startsInMaintenance),
    };
  });
}

export function* shrink(testCase) {
  const { filter, acts } = testCase;
  if (filter.conditions.length > 0) yield { ...testCase, filter: { evaltype: 0, conditions: [] } };
  for (const [slot, act] of acts.entries()) if (act) yield { ...testCase, acts: acts.with(slot, null) };
  for (const list of ['operations', 'recoveries', 'updates', 'tags'])
    for (const shorter of shorterLists(testCase[list]))
      if (list !== 'operations' || shorter.length > 0) yield { ...testCase, [list]: shorter };
  for (const flag of ['spansHosts', 'startsInMaintenance']) if (testCase[flag]) yield { ...testCase, [flag]: false };
}

/** The lines of `some` that `others` lacks, or has less often. */
function without(some, others) {
  const left = [...others];
  return some.filter((line) => !left.includes(line) || !left.splice(left.indexOf(line), 1));
}

const isNote = (line) => line.includes('NOTE: Escalation canceled');
const isFollowUp = (line) => /: case (update|recovery|\w+ template [12])/.test(line);

/** Each reason applies after certain acts, and explains certain messages that only one of the servers sends. */
const DELIBERATE = [
  {
    reason: 'a dependency holds back steps, but no update or recovery',
    after: /fail master/,
    onlyZabbix: isFollowUp,
    onlyTocsin: isFollowUp,
  },
  {
    reason: 'deleting a trigger sends the note that its escalation is cancelled',
    after: /delete (trigger|item|host)/,
    onlyTocsin: isNote,
  },
  {
    reason: 'closing the problem of a disabled trigger sends its recovery, not the note of a cancellation',
    after: /disable (trigger|item|host).*close/,
    onlyZabbix: isNote,
    onlyTocsin: isFollowUp,
  },
  {
    reason: 'a paused step runs as soon as the pause ends, where Zabbix takes up to a minute',
    after: /unsuppress|make cause|end maintenance|mend master/,
    onlyTocsin: (_, label) => label === `step ${STEPS}`,
  },
];

export function deliberate({ expect, acts }, observed) {
  const applicable = DELIBERATE.filter(({ after }) => after.test(acts.join()));
  const explain = (lines, side, label) => lines.map((line) => applicable.find((each) => each[side]?.(line, label)));
  const explanations = differingLabels(expect, observed).flatMap((label) => [
    ...explain(without(expect[label], observed[label]), 'onlyZabbix', label),
    ...explain(without(observed[label], expect[label]), 'onlyTocsin', label),
  ]);
  return explanations.every(Boolean) ? explanations[0].reason : undefined;
}

function actionOf(testCase, shared, ids, stepSeconds) {
  const { id, filter, period, flags, operations, recoveries, updates } = testCase;
  function operationOf({ toInvolved, users, groups, mediaType, isDefault }, label, involvedType) {
    const opmessage = isDefault ? { default_msg: 1 } : { default_msg: 0, subject: `${id} ${label}`, message: TEXT };
    if (toInvolved) return { operationtype: involvedType, opmessage };
    return {
      operationtype: 0,
      opmessage: { ...opmessage, mediatypeid: shared.mediaTypes[mediaType] },
      opmessage_usr: users.map((name) => ({ userid: shared.users[name] })),
      opmessage_grp: groups.map((name) => ({ usrgrpid: shared.userGroups[name] })),
    };
  }
  return {
    name: id,
    eventsource: 0,
    status: 0,
    esc_period: `${period * stepSeconds}s`,
    ...flags,
    filter: toApiFilter(filter, { ...shared.hostGroups, ...ids }),
    operations: operations.map((operation, index) => ({
      ...operationOf(operation, `operation ${index}`),
      esc_step_from: operation.from,
      esc_step_to: operation.to,
      esc_period: String(operation.period * stepSeconds),
      opconditions: operation.acknowledged ? [{ conditiontype: 14, operator: 0, value: operation.acknowledged }] : [],
    })),
    recovery_operations: recoveries.map((operation, index) => operationOf(operation, `recovery ${index}`, 11)),
    update_operations: updates.map((operation, index) => operationOf(operation, `update ${index}`, 12)),
  };
}

/** Creates a case's objects, and resolves with what its acts need. */
async function setUp(stage, testCase, shared, stepSeconds) {
  const { id, severity, tags, groups, spansHosts, startsInMaintenance, acts } = testCase;
  const own = await stage.create('hostgroup', { name: id });
  async function createHost(letter, hostGroups) {
    const host = await stage.create('host', { host: id + letter, name: `Host ${id}${letter}`, groups: hostGroups });
    return [host, await stage.createItem(host, 'v', { name: 'Free space' })];
  }
  const groupsOf = (names) => [own, ...names.map((name) => shared.hostGroups[name])].map((groupid) => ({ groupid }));
  const hasMaster = acts.includes('fail master');
  const [[host, item], [otherHost]] = await Promise.all([
    createHost('a', groupsOf(groups[0])),
    createHost('b', groupsOf(groups[1])),
    hasMaster && createHost('m', stage.groups),
  ]);
  const master = hasMaster && (await stage.create('trigger', { description: id, expression: `last(/${id}m/v)=1` }));
  const trigger = await stage.create('trigger', {
    description: 'Disk full on {HOST.HOST}',
    expression: `last(/${id}a/v)=1${spansHosts ? ` and count(/${id}b/v,1h)=0` : ''}`,
    priority: severity,
    manual_close: 1,
    tags,
    dependencies: master ? [{ triggerid: master }] : [],
  });
  const action = await stage.create('action', actionOf(testCase, shared, { own, a: host, b: otherHost }, stepSeconds));
  const world = { id, host, otherHost, item, trigger, action, operator: shared.operator };
  if (startsInMaintenance) await ACTS['start maintenance'](stage, world);
  return world;
}

/** A problem that opens after all the others, and sends a message at each step. It is also the cause of all symptoms. */
async function createMetronome(stage, stepSeconds) {
  const host = `${stage.run}-metronome`;
  await stage.createItem(await stage.create('host', { host, groups: stage.groups }), 'v');
  const trigger = await stage.create('trigger', { description: host, expression: `last(/${host}/v)=1` });
  await stage.create('action', {
    name: host,
    eventsource: 0,
    status: 0,
    esc_period: `${stepSeconds}s`,
    filter: onlyIf([2, 0, trigger]),
    operations: Array.from({ length: STEPS }, (_, index) => ({
      ...messageTo(stage.userid, `step ${index + 1}`, '{EVENT.ID}'),
      esc_step_from: index + 1,
      esc_step_to: index + 1,
    })),
  });
  return host;
}

async function play(stage, cases, attempt) {
  const stepSeconds = STEP_S * attempt;
  const shared = await createUsers(stage, TEXT);
  const metronome = await createMetronome(stage, stepSeconds);
  const worlds = await forAll(cases, (testCase) => setUp(stage, testCase, shared, stepSeconds));
  const deletedHosts = new Set();
  async function settle() {
    await stage.applied();
    const hostids = worlds.flatMap((world) => (world.maintenance ? [world.host, world.otherHost] : []));
    await stage.untilInMaintenance(hostids.filter((hostid) => !deletedHosts.has(hostid)));
    await stage.settle();
  }
  await settle();

  const start = Date.now();
  await forAll(worlds, ({ id }) => stage.send(`${id}a`, 'v', 1));
  await stage.settle();
  await forAll(worlds, async (world) => {
    world.eventid = await stage.until('a problem', async () => (await stage.problemsOf(world.trigger))[0]);
  });
  await stage.send(metronome, 'v', 1);

  const observations = cases.map(() => ({}));
  for (let step = 1; step <= STEPS; step++) {
    const { message: causeid } = await stage.untilMessage(`step ${step}`, 2 * stepSeconds);
    await stage.until('the step', () => stage.isQuiet);
    for (let slot = (step - 1) * ACTS_PER_STEP; slot < step * ACTS_PER_STEP; slot++) {
      await forAll(worlds, (world, index) => {
        const act = cases[index].acts[slot];
        if (act === 'delete host') deletedHosts.add(world.host);
        return ACTS[act]?.(stage, Object.assign(world, { causeid }));
      });
      await settle();
    }
    const lateMs = Date.now() - (start + step * stepSeconds * 1000);
    if (lateMs > -1000) throw new TooSlow(`what follows step ${step} lasted into the next step`);
    const lines = stage.messages.splice(0).map(({ sendto, subject, message }) => `${sendto}: ${subject}: ${message}`);
    for (const [index, { id }] of cases.entries())
      observations[index][`step ${step}`] = lines.filter((line) => line.includes(id)).sort();
  }
  return observations;
}
