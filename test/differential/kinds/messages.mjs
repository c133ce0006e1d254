// Macros in every kind of message: about a trigger, an internal event, a service and an autoregistration.
import { exchange, frame } from '../../conformance/lib/target.mjs';
import { FULL_INVENTORY, randomLines, templateOf, valuesIn } from './alerting/macros.mjs';
import { forAll, playOnBoth } from './alerting/runner.mjs';
import { messageTo, onlyIf, PASSWORD } from './alerting/stage.mjs';

export { fewerLines as shrink, whyMessagesDiffer as deliberate } from './alerting/macros.mjs';
export const suite = 'scenarios';
export const batchSize = 100;
export const casesPerMinute = 100;
export const observeBoth = (servers, cases) => playOnBoth(servers, cases, play);
export const forBook = () => undefined;

const EventSource = { trigger: 0, autoregistration: 2, internal: 3, service: 4 };
const Condition = { host: 1, trigger: 2, hostName: 22, eventType: 23, service: 27 };
const OPERATIONS = { problem: 'operations', update: 'update_operations', recovery: 'recovery_operations' };
/** How long a message that one server never sends holds up a batch. */
const PATIENCE_S = 60;

/** Fails for a value that starts with a letter, with an error that is the same on both servers. */
const FAILING_STEP = { type: 5, params: '^([^a-z].*)\n\\1', error_handler: 3, error_handler_params: 'Out of order' };

const tagsOf = (text) => [
  { tag: 'team', value: text },
  { tag: 'a.b', value: '' },
];

export function generate(random, count) {
  return Array.from({ length: count }, () => {
    const source = random.pick(['trigger', 'trigger', ...Object.keys(SOURCES)]);
    return {
      source,
      lines: randomLines(random, source),
      text: random.pick(['Ann', 'a <b> & "c"', 'ünï', '12.5']),
      units: random.pick(['', 'B', 's', '%', '!ms']),
      value: random.pick(['8', '2048.5', '86400', '1234567.891']),
      priority: random.integer(0, 4),
      update: random.pick([2, 4, 6, 8, 14, 32, 46]),
      rank: random.pick(['none', 'cause', 'symptom']),
      isBare: random.chance(0.25),
      isInherited: random.chance(0.3),
    };
  });
}

/** A bare host has no interface, inventory or description. */
function createHost(stage, { id, text, isBare }, fields) {
  const details = {
    description: `${text} {$LIMIT}`,
    interfaces: [{ type: 1, main: 1, useip: 1, ip: '127.0.0.1', dns: 'localhost', port: '10050' }],
    inventory_mode: 0,
    inventory: FULL_INVENTORY,
  };
  return stage.create('host', {
    host: `${id}a`,
    name: `${text} ${id}`,
    groups: stage.groups,
    tags: [{ tag: 'site', value: '{HOST.HOST}' }],
    macros: [
      { macro: '{$LIMIT}', value: '7' },
      { macro: '{$SECRET}', value: 'hush-hush', type: 1 },
    ],
    ...(!isBare && details),
    ...fields,
  });
}

const KEY = 'v[{$LIMIT},{HOST.HOST}]';
const itemFields = ({ text }) => ({ name: 'V {$LIMIT}', description: `${text} {$LIMIT} {HOST.HOST}` });

/**
 * A trigger with four functions: of a number, a mapped value, a log, and an item behind a proxy. Unless the trigger is
 * inherited, they are on three hosts. It is unknown while the number is 3.
 */
async function createTrigger(stage, testCase) {
  const { id, text, units, priority, isInherited } = testCase;
  let hosts = [`${id}a`, `${id}b`, `${id}c`];
  let hostids;
  if (isInherited) {
    const groupid = await stage.create('templategroup', { name: id });
    const templateid = await stage.create('template', { host: `${id}t`, name: `Base ${id}`, groups: [{ groupid }] });
    hosts = hosts.map(() => `${id}t`);
    hostids = hosts.map(() => templateid);
  } else {
    const proxyid = await stage.create('proxy', { name: id, operating_mode: 0, description: text });
    hostids = await Promise.all([
      createHost(stage, testCase),
      stage.create('host', { host: hosts[1], groups: stage.groups }),
      stage.create('host', { host: hosts[2], groups: stage.groups, monitored_by: 1, proxyid }),
    ]);
  }
  const mappings = [{ value: '1', newvalue: text }];
  const valuemapid = await stage.create('valuemap', { hostid: hostids[1], name: 'm', mappings });
  await Promise.all([
    stage.createItem(hostids[0], KEY, { ...itemFields(testCase), value_type: 0, units }),
    stage.createItem(hostids[1], 'w', { valuemapid }),
    stage.createItem(hostids[0], 'log', { value_type: 2 }),
    stage.createItem(hostids[2], 'far'),
  ]);
  const number = `last(/${hosts[0]}/${KEY})`;
  const triggerid = await stage.create('trigger', {
    description: 'Over $3: {ITEM.VALUE} on {HOST.NAME}',
    event_name: testCase.isBare ? '' : '{ITEM.VALUE2} {FUNCTION.VALUE2} {?1+1} {$LIMIT} {HOST.HOST2}',
    opdata: testCase.isBare ? '' : '{ITEM.LASTVALUE1}, {ITEM.VALUE2}',
    comments: '{HOST.NAME} {ITEM.VALUE} {$LIMIT} {EVENT.ID}',
    url: 'http://localhost/?trigger={TRIGGER.ID}&event={EVENT.ID}&host={HOST.HOST}',
    url_name: '{HOST.HOST} {$LIMIT} event={EVENT.ID}',
    priority,
    expression:
      `1/(${number}-3)>0 and abs(last(/${hosts[1]}/w))<{$LIMIT} and ` +
      `find(/${hosts[0]}/log,,"like","disk")=1 and count(/${hosts[2]}/far,1h)=0`,
    recovery_mode: 1,
    recovery_expression: `${number}<2`,
    tags: tagsOf(text),
  });
  if (!isInherited) return { hostid: hostids[0], triggerid };
  const hostid = await createHost(stage, testCase, { templates: [{ templateid: hostids[0] }] });
  const [inherited] = await stage.api('trigger.get', { output: ['triggerid'], hostids: hostid });
  return { hostid, triggerid: inherited.triggerid };
}

const sendOtherValues = (stage, { id, isInherited }) =>
  Promise.all([stage.send(id + (isInherited ? 'a' : 'b'), 'w', 1), stage.send(`${id}a`, 'log', 'disk is slow')]);
const sendValue = (value) => (stage, testCase) => stage.send(`${testCase.id}a`, KEY, value);

const internal = (eventType, hostid) => ({
  eventsource: EventSource.internal,
  filter: onlyIf([Condition.eventType, 0, eventType], [Condition.host, 0, hostid]),
});

/**
 * Each kind of message. `setUp` resolves with the action's source and filter, and may note ids in `world`. `prepare`
 * comes first, `rank` before the update, and each other function causes the message of its name.
 */
const SOURCES = {
  trigger: {
    async setUp(stage, testCase, world) {
      Object.assign(world, await createTrigger(stage, testCase));
      world.relatedid = await stage.create('trigger', {
        description: 'Related',
        expression: `count(/${testCase.id}a/log,1h)>0`,
        opdata: 'Said {ITEM.VALUE}',
        priority: 2,
        tags: tagsOf('related'),
      });
      return { eventsource: EventSource.trigger, filter: onlyIf([Condition.trigger, 0, world.triggerid]) };
    },
    prepare: sendOtherValues,
    problem: (stage, testCase) => sendValue(testCase.value)(stage, testCase),
    async rank(stage, { rank }, world) {
      const ids = await forAll([world.triggerid, world.relatedid], async (id) => (await stage.problemsOf(id))[0]);
      [world.eventid] = ids;
      const [cause, symptom] = rank === 'cause' ? ids : ids.toReversed();
      if (rank !== 'none') await stage.acknowledge(symptom, { action: 256, cause_eventid: cause }, world.author);
    },
    update: (stage, { update, text }, { eventid, author }) =>
      stage.acknowledge(eventid, { action: update, message: text, severity: 5, suppress_until: 0 }, author),
    recovery: sendValue(1),
  },
  'unknown trigger': {
    setUp: async (stage, testCase) => internal(4, (await createTrigger(stage, testCase)).hostid),
    prepare: (stage, testCase) => Promise.all([sendOtherValues(stage, testCase), sendValue(1)(stage, testCase)]),
    problem: sendValue(3),
    recovery: sendValue(1),
  },
  item: {
    async setUp(stage, testCase) {
      const hostid = await createHost(stage, testCase);
      const fields = { ...itemFields(testCase), preprocessing: [FAILING_STEP], tags: tagsOf(testCase.text) };
      await stage.createItem(hostid, KEY, fields);
      return internal(0, hostid);
    },
    problem: sendValue('x'),
    recovery: sendValue(1),
  },
  rule: {
    async setUp(stage, testCase) {
      const hostid = await createHost(stage, testCase);
      const fields = { ...itemFields(testCase), hostid, key_: KEY, type: 2, preprocessing: [FAILING_STEP] };
      await stage.create('discoveryrule', fields);
      return internal(2, hostid);
    },
    problem: sendValue('x'),
    recovery: sendValue('[]'),
  },
  service: {
    async setUp(stage, testCase, world) {
      const { id, text, priority } = testCase;
      await stage.createItem(await createHost(stage, testCase), KEY);
      await forAll([priority, 5], (severity, index) =>
        stage.create('trigger', {
          description: `Over ${index}`,
          expression: `last(/${id}a/${KEY})>${index}`,
          priority: severity,
          tags: [{ tag: 'service', value: id }],
        }),
      );
      world.serviceid = await stage.create('service', {
        name: `${text} ${id}`,
        description: `${text} {$LIMIT}`,
        algorithm: 2,
        sortorder: 0,
        tags: tagsOf(text),
        problem_tags: [{ tag: 'service', operator: 0, value: id }],
      });
      return { eventsource: EventSource.service, filter: onlyIf([Condition.service, 0, world.serviceid]) };
    },
    problem: sendValue(1),
    update: sendValue(2),
    recovery: sendValue(0),
  },
  autoregistration: {
    setUp: (_, { id }) => ({ eventsource: EventSource.autoregistration, filter: onlyIf([Condition.hostName, 2, id]) }),
    problem: (stage, { id, text, isBare }) =>
      exchange(
        stage.server.trapper,
        frame({ request: 'active checks', host: id, ...(!isBare && { host_metadata: text, port: 10_055 }) }),
      ),
  },
};

const phasesOf = ({ source }) => Object.keys(OPERATIONS).filter((phase) => SOURCES[source][phase]);

/** A service's statuses before, during and after its problem. */
async function timelineOf(stage, serviceids) {
  const now = Math.floor(Date.now() / 1000);
  const hours = [-3, -1, 1].map((hour) => ({ period_from: now + hour * 3600, period_to: now + (hour + 2) * 3600 }));
  const [service] = await stage.api('service.get', { output: [], serviceids, selectStatusTimeline: hours });
  // Zabbix writes a status as a string, except the one before a service's first change.
  return service.status_timeline
    .map(({ start_value: start, alarms }) => [start, ...alarms.map(({ value }) => value)])
    .join(' ');
}

async function play(stage, cases) {
  const username = `${stage.run}-author`;
  const usrgrps = [{ usrgrpid: await stage.create('usergroup', { name: username }) }];
  await stage.create('user', { username, name: 'Bo', surname: 'Author', passwd: PASSWORD, roleid: '3', usrgrps });
  const author = await stage.api('user.login', { username, password: PASSWORD });
  const worlds = cases.map(() => ({ author }));
  const forEachCase = (work) =>
    forAll(cases, (each, index) => SOURCES[each.source][work]?.(stage, each, worlds[index]));
  const actions = await forEachCase('setUp');
  await stage.applied();
  await forEachCase('prepare');
  // The actions come later, because a trigger is unknown until its first values are all there.
  await stage.settle();
  await forAll(cases, (testCase, index) => {
    const { id, lines } = testCase;
    const operations = phasesOf(testCase).map((phase) => [
      OPERATIONS[phase],
      [messageTo(stage.userid, `${id} ${phase}`, templateOf(lines))],
    ]);
    return stage.create('action', { name: id, status: 0, ...actions[index], ...Object.fromEntries(operations) });
  });
  await stage.settle();

  const unsent = { userids: stage.userid, filter: { status: [0, 3] }, countOutput: true };
  const observations = cases.map(() => ({}));
  for (const phase of Object.keys(OPERATIONS)) {
    if (phase === 'update') await forEachCase('rank').then(() => stage.settle());
    await forEachCase(phase);
    await forAll(cases, async (testCase, index) => {
      if (!phasesOf(testCase).includes(phase)) return;
      const sent = await stage.untilMessage(`${testCase.id} ${phase}`, PATIENCE_S).catch(() => undefined);
      // The reason why a trigger is unknown is each server's own wording.
      const message = sent?.message.replaceAll(/^(Cannot evaluate|.*division by zero).*$/gim, '<error>');
      Object.assign(observations[index], sent ? valuesIn(message, testCase.lines, phase) : { [phase]: 'none' });
    });
    // {ESC.HISTORY} in the next message is to show this one as sent.
    await stage.until('alerts to be recorded', async () => (await stage.api('alert.get', unsent)) === '0', {
      everyMs: 1000,
    });
  }
  await forAll(worlds, async ({ serviceid }, index) => {
    if (serviceid) observations[index].timeline = await timelineOf(stage, serviceid);
  });
  return observations;
}
