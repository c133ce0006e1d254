// Plays cases of the suite `expressions` that have only `items` and `macros` around them. Each formula is evaluated once:
// a thousand that read history every few seconds would overload a small machine.
import { configurationLoaded, createEach, eventually, uniqueName, waitFor, withHosts } from './common.mjs';

// The position of a name is its code in the API.
const VALUE_TYPES = ['float', 'str', 'log', 'uint', 'text'];
const TRAPPER = 2;
const CALCULATED = 15;
const CHECK_NOW = 6;

const pairs = (object, key) => Object.entries(object ?? {}).map(([name, value]) => ({ [key]: name, value }));

const toApiItem = ({ host, key, type }) => ({
  hostid: host.hostid,
  name: key,
  key_: key,
  value_type: VALUE_TYPES.indexOf(type),
  history: '365d',
});

/** Gives each case a probe, which is its item or its triggers. Cases with the same surroundings share a host. */
function plan(cases) {
  const hosts = new Map();
  const probes = cases.map(({ items, macros, formula, trigger, result = 'float' }, index) => {
    const surroundings = JSON.stringify([items, macros]);
    if (!hosts.has(surroundings)) hosts.set(surroundings, { name: uniqueName('expressions'), items, macros });
    const host = hosts.get(surroundings);
    return { host, key: `case.${index}`, type: result, formula: formula.replaceAll('UNIQ', host.name), trigger };
  });
  return { hosts: [...hosts.values()], probes };
}

async function readHistory({ api }, items, query) {
  const replies = [];
  for (const type of new Set(items.map((item) => item.type))) {
    const itemids = items.filter((item) => item.type === type).map((item) => item.itemid);
    replies.push(await api('history.get', { itemids, history: VALUE_TYPES.indexOf(type), ...query }));
  }
  return replies.flat();
}

const readUnsupported = ({ api }, items) =>
  api('item.get', { itemids: items.map((item) => item.itemid), filter: { state: 1 }, output: ['itemid', 'error'] });

/** Creates the items that the formulas read, and returns once their history is stored. */
async function createItems(server, hosts) {
  const items = hosts.flatMap((host) =>
    Object.entries({ ...host.items, tick: { type: 'uint' } }).map(([key, item]) => ({
      host,
      key,
      history: [],
      ...item,
    })),
  );
  const definitions = items.map((item) => ({ ...toApiItem(item), type: TRAPPER, tags: pairs(item.tags, 'tag') }));
  const { itemids } = await server.api('item.create', definitions);
  items.forEach((item, index) => (item.itemid = itemids[index]));
  await configurationLoaded(server);

  const now = Math.floor(Date.now() / 1000);
  const values = items.flatMap(({ host, key, history }) =>
    history.map(([age, value, log], ns) => ({
      host: host.name,
      key,
      clock: now - age,
      ns,
      value: String(value),
      ...log,
    })),
  );
  if (values.length > 0) await server.send(values);
  await waitFor(
    'the history',
    async () => (await readHistory(server, items, { output: ['clock'] })).length === values.length,
  );

  const broken = items.filter((item) => item.unsupported);
  if (broken.length === 0) return;
  await server.send(broken.map(({ host, key }) => ({ host: host.name, key, value: 'no number' })));
  await waitFor('the unsupported items', async () => (await readUnsupported(server, broken)).length === broken.length);
}

/** A trigger that is OK may not have been evaluated yet, so a case gets one trigger for each result. */
const toTriggers = ({ host, key, formula }) =>
  [0, 1].map((result) => ({
    description: `${key} ${result}`,
    expression: `(${formula})=${result} and last(/${host.name}/tick)=1`,
  }));

async function createProbes(server, formulas, conditions) {
  const toCalculatedItem = (probe) => ({ ...toApiItem(probe), type: CALCULATED, params: probe.formula, delay: '1d' });
  const itemids = await createEach(server, 'item.create', formulas.map(toCalculatedItem));
  const triggerids = await createEach(server, 'trigger.create', conditions.flatMap(toTriggers));
  formulas.forEach((probe, index) => (probe.itemid = itemids[index]));
  conditions.forEach((probe, index) => (probe.triggerids = triggerids.slice(2 * index, 2 * index + 2)));
  for (const probe of [...formulas, ...conditions])
    if (probe.itemid === null || probe.triggerids?.includes(null)) probe.seen = { error: 'rejected' };
  await configurationLoaded(server);
}

async function collectFormulas(server, probes) {
  if (probes.length === 0) return;
  const byId = new Map(probes.map((probe) => [probe.itemid, probe]));
  for (const { itemid, error } of await readUnsupported(server, probes))
    byId.get(itemid).seen = { error: 'unsupported', detail: error };
  for (const { itemid, value } of await readHistory(server, probes, { sortfield: 'clock' })) {
    const probe = byId.get(itemid);
    probe.seen ??= { value: probe.type === 'float' ? Number(value) : value };
  }
}

async function collectConditions({ api }, probes) {
  if (probes.length === 0) return;
  const triggerids = probes.flatMap((probe) => probe.triggerids);
  const triggers = await api('trigger.get', { triggerids, output: ['state', 'value', 'error'], preservekeys: true });
  for (const probe of probes)
    for (const [result, triggerid] of probe.triggerids.entries()) {
      const { state, value, error } = triggers[triggerid];
      if (state === '1') probe.seen = { error: 'unsupported', detail: error };
      else if (value === '1') probe.seen = { value: result };
    }
}

/** Unlike the suite's recording, this keeps a server's error texts, as `detail`. */
function observe(server, cases, { needsCheckNow }) {
  const { hosts, probes } = plan(cases);
  const pending = (isTrigger) => probes.filter((probe) => !probe.seen && Boolean(probe.trigger) === isTrigger);
  const definitions = hosts.map(({ name, macros }) => ({ host: name, macros: pairs(macros, 'macro') }));
  return withHosts(server, definitions, async (hostids) => {
    hosts.forEach((host, index) => (host.hostid = hostids[index]));
    await createItems(server, hosts);
    await createProbes(server, pending(false), pending(true));
    const tasks = pending(false).map(({ itemid }) => ({ type: CHECK_NOW, request: { itemid } }));
    if (needsCheckNow && tasks.length > 0) await server.api('task.create', tasks);
    await server.send(hosts.map(({ name }) => ({ host: name, key: 'tick', value: '1' })));
    await eventually(async () => {
      await collectFormulas(server, pending(false));
      await collectConditions(server, pending(true));
      return probes.every((probe) => probe.seen);
    });
    return probes.map((probe) => probe.seen);
  });
}

export async function observeBoth({ zabbix, tocsin }, cases) {
  // Tocsin checks a new item within seconds, and Zabbix within a minute.
  const [expectations, observations] = await Promise.all([
    observe(zabbix, cases, { needsCheckNow: true }),
    observe(tocsin, cases, { needsCheckNow: false }),
  ]);
  // These errors differ, because two servers that give no result have not agreed.
  return [
    expectations.map((seen) => seen ?? { error: 'no outcome in Zabbix' }),
    observations.map((seen) => seen ?? { error: 'no outcome in Tocsin' }),
  ];
}
