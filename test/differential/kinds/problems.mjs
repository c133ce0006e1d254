// Triggers over several hosts, with dependencies, recovery modes, correlation and maintenances. Values arrive, and users
// close and suppress problems. A case compares all events, and the triggers' states at the end.
import { shorterLists } from '../shrinking.mjs';
import { differingLabels, distinct, forAll, playOnBoth, someOf } from './alerting/runner.mjs';

export const suite = 'scenarios';
export const batchSize = 200;
export const casesPerMinute = 120;
export const observeBoth = (servers, cases) => playOnBoth(servers, cases, play);
export const forBook = () => undefined;

const HOSTS = ['a', 'b', 'c'];
const MAX_ACTS = 8;
const RecoveryMode = { expression: 0, recoveryExpression: 1, none: 2 };
const Correlating = { oldTag: 0, newTag: 1, tagPair: 3, oldValue: 4, newValue: 5 };
const UPDATES = { close: { action: 1 }, suppress: { action: 32, suppress_until: 0 }, unsuppress: { action: 64 } };

const tagOf = (random) => ({ tag: random.pick(['app', 'team']), value: random.pick(['shop', 'shop-eu', 'ops']) });

/**
 * Left out, as a known fault: if one value decides a trigger and one that it depends on, and their expressions begin with
 * different hosts, Tocsin evaluates them apart, and the dependent one may be first.
 */
function mayDependOn(master, hosts, triggers) {
  if (!master) return true;
  const isOrdered = master.hosts[0] === hosts[0] || !master.hosts.some((host) => hosts.includes(host));
  return isOrdered && mayDependOn(triggers[master.dependsOn], hosts, triggers);
}

function randomTrigger(random, earlier) {
  const hosts = someOf(random, 1, 2, HOSTS);
  const masters = [...earlier.keys()].filter((index) => mayDependOn(earlier[index], hosts, earlier));
  const recovery = random.pick([0, 0, 0, 1, 1, 2]);
  return {
    hosts,
    operator: random.pick(['and', 'or']),
    limit: random.integer(0, 2),
    type: Number(random.chance(0.35)),
    recovery,
    // A recovery then closes only the problems whose value is even, or odd, as its own is.
    matchesParity: recovery !== RecoveryMode.none && random.chance(0.25),
    tags: distinct(random.list(0, 2, () => tagOf(random))),
    dependsOn: masters.length > 0 && random.chance(0.3) ? random.pick(masters) : undefined,
  };
}

function randomCorrelation(random) {
  function condition() {
    const type = random.pick(Object.values(Correlating));
    const { tag, value } = tagOf(random);
    if (type === Correlating.tagPair) return { type, oldtag: tag, newtag: tagOf(random).tag };
    return type >= Correlating.oldValue ? { type, tag, value, operator: random.integer(0, 3) } : { type, tag };
  }
  return { conditions: distinct(random.list(0, 2, condition)), operations: someOf(random, 1, 2, [0, 1]) };
}

export function generate(random, count) {
  return Array.from({ length: count }, () => {
    const triggers = [];
    for (let left = random.integer(2, 4); left > 0; left--) triggers.push(randomTrigger(random, triggers));
    const act = (index) =>
      index > 1 && random.chance(0.25)
        ? [random.pick(['close', ...Object.keys(UPDATES)]), random.integer(0, triggers.length - 1)]
        : ['send', random.pick(HOSTS), random.integer(0, 4)];
    return {
      triggers,
      correlations: random.chance(0.3) ? [randomCorrelation(random)] : [],
      maintenances: random.list(0, 2, () => ({
        hosts: someOf(random, 1, 2, HOSTS),
        ...(random.chance(0.2)
          ? { maintenance_type: 1 }
          : {
              tags_evaltype: random.pick([0, 2]),
              tags: distinct(random.list(0, 2, () => ({ operator: random.pick([0, 2]), ...tagOf(random) }))),
            }),
        startsLate: random.chance(0.4),
      })),
      acts: random.list(MAX_ACTS, MAX_ACTS, act),
    };
  });
}

export function* shrink(testCase) {
  const { triggers, acts } = testCase;
  for (const list of ['correlations', 'maintenances', 'acts'])
    for (const shorter of shorterLists(testCase[list])) yield { ...testCase, [list]: shorter };
  const last = triggers.length - 1;
  if (last > 0)
    yield { ...testCase, triggers: triggers.slice(0, last), acts: acts.filter(([, trigger]) => trigger !== last) };
  for (const [index, trigger] of triggers.entries()) {
    const simpler = { hosts: trigger.hosts.slice(0, 1), type: 0, recovery: 0, matchesParity: false, tags: [] };
    for (const [field, value] of Object.entries({ ...simpler, dependsOn: undefined }))
      if (JSON.stringify(value) !== JSON.stringify(trigger[field]))
        yield { ...testCase, triggers: triggers.with(index, { ...trigger, [field]: value }) };
  }
}

async function setUp(stage, { id, triggers, correlations }) {
  const hostids = await forAll(HOSTS, (host) => stage.create('host', { host: id + host, groups: stage.groups }));
  const itemids = await forAll(hostids, (hostid) => stage.createItem(hostid, 'v'));
  const triggerids = [];
  for (const { hosts, operator, limit, type, recovery, matchesParity, tags, dependsOn } of triggers) {
    const last = (host) => `last(/${id}${host}/v)`;
    const triggerid = await stage.create('trigger', {
      description: `t${triggerids.length}`,
      expression: hosts.map((host) => `${last(host)}>${limit}`).join(` ${operator} `),
      type,
      manual_close: 1,
      recovery_mode: recovery,
      ...(recovery === RecoveryMode.recoveryExpression && { recovery_expression: `${last(hosts[0])}=0` }),
      ...(matchesParity && { correlation_mode: 1, correlation_tag: 'parity' }),
      tags: [...tags, { tag: id, value: '' }, { tag: 'parity', value: '{{ITEM.VALUE}.tr(0-4,eoeoe)}' }],
      dependencies: dependsOn === undefined ? [] : [{ triggerid: triggerids[dependsOn] }],
    });
    triggerids.push(triggerid);
  }
  await forAll(correlations, ({ conditions, operations }) =>
    stage.create('correlation', {
      name: id,
      // The pair of tags keeps the rule to the problems of this case.
      filter: { evaltype: 1, conditions: [{ type: Correlating.tagPair, oldtag: id, newtag: id }, ...conditions] },
      operations: operations.map((type) => ({ type })),
    }),
  );
  return { hostids, itemids, triggerids };
}

/**
 * A line for each problem among the events of a trigger. Only the recoveries that a value made have their tags compared,
 * because Zabbix gives the others none.
 */
function describeProblems(events) {
  const parityOf = ({ tags }) => tags.find(({ tag }) => tag === 'parity')?.value;
  function closerOf(recovery) {
    if (Number(recovery.userid) > 0) return 'closed by a user';
    return Number(recovery.correlationid) > 0 ? 'closed by a rule' : `recovered at ${parityOf(recovery)}`;
  }
  return events
    .filter(({ value }) => value === '1')
    .map((problem) => {
      const recovery = events.find(({ eventid }) => eventid === problem.r_eventid);
      const suppressions = problem.suppression_data.map(({ maintenanceid: id }) =>
        id === '0' ? 'user' : 'maintenance',
      );
      return [parityOf(problem), recovery ? closerOf(recovery) : 'open', ...suppressions.sort()].join(', ');
    });
}

/** Whether a correlation rule has taken a recovery for a new problem. */
function hasCorrelatedRecovery(events) {
  const recoveries = events.filter(({ value }) => value === '0');
  return events.some(({ c_eventid: causeid }) => recoveries.some(({ eventid }) => eventid === causeid));
}

/** Whether the problems of a trigger differ only in that a rule has closed some that Zabbix has recovered. */
function isClosedByRuleInstead(expected, observed) {
  if (!Array.isArray(expected) || expected.length !== observed?.length) return false;
  return expected.every((line, index) =>
    [line, line.replace(/recovered at \w+/, 'closed by a rule')].includes(observed[index]),
  );
}

export function deliberate({ expect, triggers }, observed) {
  if (expect.hasCorrelatedRecovery && !observed.hasCorrelatedRecovery)
    return 'correlation rules take only problems as new events, not recoveries';
  if (differingLabels(expect, observed).every((label) => isClosedByRuleInstead(expect[label], observed[label])))
    return 'a rule may close a problem that the same value would have recovered';
  const isStateOfDependent = (label) => triggers[/^t(\d) state$/.exec(label)?.[1]]?.dependsOn !== undefined;
  if (differingLabels(expect, observed).every(isStateOfDependent))
    return 'a trigger becomes unknown, or known again, also while one that it depends on has a problem';
  return undefined;
}

async function play(stage, cases) {
  const worlds = await forAll(cases, (testCase) => setUp(stage, testCase));
  const objectids = worlds.flatMap(({ triggerids }) => triggerids);
  const itemids = worlds.flatMap((world) => world.itemids);
  const inMaintenance = [];
  async function startMaintenances(areLate) {
    await forAll(cases, ({ id, maintenances }, index) =>
      forAll(maintenances, async ({ hosts, startsLate, ...fields }, number) => {
        if (startsLate !== areLate) return;
        const hostids = hosts.map((host) => worlds[index].hostids[HOSTS.indexOf(host)]);
        inMaintenance.push(...hostids);
        await stage.createMaintenance(`${id} ${number}`, hostids, fields);
      }),
    );
    await stage.untilInMaintenance(inMaintenance);
    await stage.settle();
  }

  const observations = cases.map(() => ({}));
  for (let round = 0; round < MAX_ACTS; round++) {
    if (round === 0 || round === MAX_ACTS / 2) await startMaintenances(round > 0);
    await forAll(cases, async ({ id, acts }, index) => {
      const [act, target, value] = acts[round] ?? [];
      if (act === 'send') await stage.send(id + target, 'v', value);
      else if (act) {
        const [oldest] = await stage.problemsOf(worlds[index].triggerids[target]);
        if (oldest) await stage.acknowledge(oldest, UPDATES[act]);
      }
    });
    await stage.settle();
  }

  const events = await stage.api('event.get', {
    output: ['eventid', 'objectid', 'value', 'r_eventid', 'c_eventid', 'userid', 'correlationid'],
    objectids,
    selectTags: 'extend',
    selectSuppressionData: ['maintenanceid'],
    sortfield: 'eventid',
  });
  const triggers = await stage.api('trigger.get', {
    output: ['value', 'state'],
    triggerids: objectids,
    preservekeys: true,
  });
  const values = await stage.api('history.get', { output: ['itemid'], itemids });
  for (const [index, world] of worlds.entries()) {
    observations[index].values = values.filter(({ itemid }) => world.itemids.includes(itemid)).length;
    observations[index].hasCorrelatedRecovery = hasCorrelatedRecovery(
      events.filter(({ objectid }) => world.triggerids.includes(objectid)),
    );
    for (const [number, triggerid] of world.triggerids.entries()) {
      const { value, state } = triggers[triggerid];
      observations[index][`t${number}`] = describeProblems(events.filter(({ objectid }) => objectid === triggerid));
      observations[index][`t${number} value`] = value;
      observations[index][`t${number} state`] = state;
    }
  }
  return observations;
}
