// Expressions, observed as calculated items over back-dated history. A case:
//
//   formula       the expression; //key is an item of the case's own host, which is named UNIQ
//   items         {key: {type, history?, tags?, disabled?, unsupported?}}, type one of VALUE_TYPES
//                 history: [[age in seconds, value, log fields?], ...], oldest first; the value
//                 {ago: N} stands for the Unix time N seconds before now; tags: {name: value}
//   hosts         further hosts, {name: {items, groups?, tags?, disabled?}}
//   macros        {"{$NAME}": value} on the own host; globalMacros likewise
//   regexps       {name: [{type, expression, delimiter?, ignoreCase?}]}, type one of REGEXP_TYPES
//   result        value type of the calculated item, "float" if absent
//   trigger       true: the formula, worth 0 or 1, is evaluated in a trigger ("unsupported" is Unknown)
//   tolerance     relative, for results that drift with the moment of evaluation
//   expect        {value}, {error: "unsupported"} at run time or {error: "rejected"} by the API
//
// UNIQ marks names that are global in a server and is replaced here by a fresh word; a unit test
// can leave it as it is. Every case holds for an evaluation up to two minutes after "now", at any
// date and hour, of items that were created a few seconds earlier (which matters to nodata).
import { setTimeout as sleep } from 'node:timers/promises';
import { ApiError, until } from './target.mjs';

const VALUE_TYPES = ['float', 'str', 'log', 'uint', 'text'];
const REGEXP_TYPES = ['includes', 'includes any', 'excludes', 'matches', 'does not match'];
const TRAPPER = 2;
const CALCULATED = 15;

const pairs = (object, key) => Object.entries(object ?? {}).map(([name, value]) => ({ [key]: name, value }));
const named = (object, key) => Object.entries(object ?? {}).map(([name, rest]) => ({ [key]: name, ...rest }));

/** Lists what the cases need on the server; cases with the same surroundings share them. */
function plan(cases) {
  const run = `T${Date.now().toString(36)}${process.pid.toString(36)}`.toUpperCase();
  const worlds = new Map();
  const probes = cases.map(
    ({ items, hosts, macros, globalMacros, regexps, formula, result = 'float', trigger, expect }, index) => {
      const own = { macros, items: trigger ? { ...items, tick: { type: 'uint' } } : items };
      const text = JSON.stringify({ hosts: { ...hosts, UNIQ: own }, globalMacros, regexps });
      const word = worlds.get(text) ?? worlds.set(text, `${run}N${worlds.size}X`).get(text);
      return {
        host: word,
        key: `case.${index}`,
        type: result,
        formula: formula.replaceAll('UNIQ', word),
        trigger,
        expect,
      };
    },
  );
  const all = [...worlds].map(([text, word]) => JSON.parse(text.replaceAll('UNIQ', word)));
  const hosts = all.flatMap((world) => named(world.hosts, 'host')).map((host) => ({ groups: [run], ...host }));
  return {
    probes,
    hosts,
    groups: [...new Set(hosts.flatMap((host) => host.groups))],
    items: hosts.flatMap(({ host, items }) => named(items, 'key').map((item) => ({ host, history: [], ...item }))),
    macros: all.flatMap((world) => pairs(world.globalMacros, 'macro')),
    regexps: all.flatMap((world) => pairs(world.regexps, 'name')),
  };
}

/** Calls history.get once for each value type among `items`. */
async function readHistory(api, items) {
  const rows = [];
  for (const type of new Set(items.map((item) => item.type))) {
    const itemids = items.filter((item) => item.type === type).map((item) => item.itemid);
    rows.push(...(await api('history.get', { itemids, history: VALUE_TYPES.indexOf(type), sortfield: 'clock' })));
  }
  return rows;
}

const readUnsupported = async (api, items) =>
  items.length === 0
    ? []
    : api('item.get', { itemids: items.map((item) => item.itemid), filter: { state: 1 }, output: ['itemid', 'error'] });

/** Sends the items' history and returns once the server has stored it. */
async function fillHistory({ api, send }, items) {
  const now = Math.floor(Date.now() / 1000);
  const values = items.flatMap(({ host, key, history }) =>
    history.map(([age, value, log], ns) => ({
      host,
      key,
      clock: now - age,
      ns,
      value: String(value.ago === undefined ? value : now - value.ago),
      ...log,
    })),
  );
  const spoilers = items.filter((item) => item.unsupported).map(({ host, key }) => ({ host, key, value: 'no number' }));
  if (values.length + spoilers.length === 0) return;
  await send([...values, ...spoilers]);
  const stored = async () =>
    (await readHistory(api, items)).length === values.length &&
    (await readUnsupported(api, items)).length === spoilers.length;
  if (!(await until(stored, 30, 500))) throw new Error('the server did not store the history it was sent');
}

/** One bad formula fails a whole call, so a batch that fails is halved until the culprit is alone. */
async function createProbes(probes, create) {
  try {
    if (probes.length > 0) await create(probes);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    if (probes.length === 1) return void (probes[0].seen = { error: 'rejected', detail: error.message });
    await createProbes(probes.slice(0, probes.length >> 1), create);
    await createProbes(probes.slice(probes.length >> 1), create);
  }
}

/** A trigger that is OK may not have been evaluated yet, so a case gets one trigger for each result. */
const toTriggers = ({ host, key, formula }) =>
  [0, 1].map((value) => ({
    description: `${host} ${key} ${value}`,
    expression: `(${formula})=${value} and last(/${host}/tick)=1`,
  }));

/** Notes the outcome of each probe that has one; true once all do. */
async function collect({ api, send }, probes) {
  const items = probes.filter((probe) => !probe.seen && !probe.trigger);
  const itemOf = (itemid) => items.find((probe) => probe.itemid === itemid);
  for (const { itemid, error } of await readUnsupported(api, items))
    itemOf(itemid).seen = { error: 'unsupported', detail: error };
  for (const { itemid, value } of await readHistory(api, items))
    itemOf(itemid).seen ??= { value: itemOf(itemid).type === 'float' ? Number(value) : value };
  const triggers = probes.filter((probe) => !probe.seen && probe.trigger);
  if (triggers.length > 0) {
    await send([...new Set(triggers.map((probe) => probe.host))].map((host) => ({ host, key: 'tick', value: '1' })));
    const filter = { description: triggers.flatMap(toTriggers).map((each) => each.description) };
    for (const { description, state, value, error } of await api('trigger.get', {
      filter,
      output: ['description', 'state', 'value', 'error'],
    })) {
      const [, key, result] = description.split(' ');
      const seen =
        state === '1' ? { error: 'unsupported', detail: error } : value === '1' ? { value: Number(result) } : undefined;
      triggers.find((probe) => probe.key === key).seen ??= seen;
    }
  }
  return probes.every((probe) => probe.seen);
}

export async function observe(target, cases, { record } = {}) {
  const { api } = target;
  const { probes, hosts, groups, items, macros, regexps } = plan(cases);
  const undo = [];
  async function create(objects, method, deleteMethod) {
    const ids = objects.length === 0 ? [] : Object.values(await api(method, objects))[0];
    if (deleteMethod && ids.length > 0) undo.unshift(() => api(deleteMethod, ids));
    return ids;
  }
  try {
    await create(macros, 'usermacro.createglobal', 'usermacro.deleteglobal');
    await create(
      regexps.map(({ name, value }) => ({
        name,
        expressions: value.map(({ type, expression, delimiter, ignoreCase }) => ({
          expression,
          expression_type: REGEXP_TYPES.indexOf(type),
          exp_delimiter: delimiter,
          case_sensitive: ignoreCase ? 0 : 1,
        })),
      })),
      'regexp.create',
      'regexp.delete',
    );
    const groupids = await create(
      groups.map((name) => ({ name })),
      'hostgroup.create',
      'hostgroup.delete',
    );
    const hostids = await create(
      hosts.map((each) => ({
        host: each.host,
        tags: pairs(each.tags, 'tag'),
        macros: pairs(each.macros, 'macro'),
        groups: each.groups.map((name) => ({ groupid: groupids[groups.indexOf(name)] })),
      })),
      'host.create',
      'host.delete',
    );
    const hostidOf = ({ host }) => hostids[hosts.findIndex((each) => each.host === host)];
    const common = (item) => ({
      hostid: hostidOf(item),
      name: item.key,
      key_: item.key,
      value_type: VALUE_TYPES.indexOf(item.type),
      history: '365d',
    });
    const itemids = await create(
      items.map((item) => ({ ...common(item), type: TRAPPER, tags: pairs(item.tags, 'tag') })),
      'item.create',
    );
    items.forEach((item, index) => (item.itemid = itemids[index]));
    await target.configApplied();

    const oldEnough = sleep(3000);
    await fillHistory(target, items);
    for (const host of hosts.filter((each) => each.disabled))
      await api('host.update', { hostid: hostidOf(host), status: 1 });
    const disabled = items.filter((item) => item.disabled).map(({ itemid }) => ({ itemid, status: 1 }));
    if (disabled.length > 0) await api('item.update', disabled);
    await target.configApplied();
    await oldEnough;

    async function createItems(batch) {
      const ids = await create(
        batch.map((probe) => ({ ...common(probe), type: CALCULATED, params: probe.formula, delay: '3s' })),
        'item.create',
      );
      batch.forEach((probe, index) => (probe.itemid = ids[index]));
    }
    const doubtful = probes.filter((probe) => !probe.trigger && probe.expect?.error === 'rejected');
    await createProbes(
      probes.filter((probe) => probe.trigger),
      (batch) => api('trigger.create', batch.flatMap(toTriggers)),
    );
    await createProbes(
      probes.filter((probe) => !probe.trigger && !doubtful.includes(probe)),
      createItems,
    );
    for (const probe of doubtful) await createProbes([probe], createItems);
    await until(() => collect(target, probes), 30, 1000);
  } finally {
    for (const step of undo) await step();
  }
  // A server's wording is shown, so that a recorded error can be checked, but is never kept or compared.
  return probes.map(({ seen }, index) => {
    if (record && !seen) throw new Error(`no outcome to record for: ${cases[index].name}`);
    if (record && seen.error) console.error(`${cases[index].name}: ${seen.detail}`);
    return record && seen.error ? { error: seen.error } : (seen ?? { error: 'no outcome' });
  });
}

export function agrees({ expect, tolerance = 1e-12 }, observed) {
  if (typeof expect.value !== 'number') return expect.value === observed.value && expect.error === observed.error;
  return (
    typeof observed.value === 'number' && Math.abs(observed.value - expect.value) <= tolerance * Math.abs(expect.value)
  );
}
