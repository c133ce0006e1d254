// Plays discovery rules. A setup is {host, macros, rule, items, triggers, rows}, where `<<run>>` ends the host's name.
import { isDeepStrictEqual } from 'node:util';
import { normalise } from '../../conformance/lib/normalise.mjs';
import { configurationLoaded, createEach, readAgainst, uniqueName, waitFor, withHosts } from './common.mjs';

const selectTags = ['tag', 'value'];
export const ITEM_QUERY = { output: ['name', 'key_', 'status', 'history'], selectTags };
export const TRIGGER_QUERY = {
  output: ['description', 'expression', 'priority', 'status'],
  selectTags,
  expandExpression: true,
};

/** Creates the rules and their prototypes, and returns the rules' ids. */
async function createRules(server, setups, hostids) {
  async function create(object, objects) {
    const ids = await createEach(server, `${object}.create`, objects);
    // Every setup is meant to be valid, so this throws the reason for the first refusal.
    if (ids.includes(null)) await server.api(`${object}.create`, objects[ids.indexOf(null)]);
    return ids;
  }
  const ruleids = await create(
    'discoveryrule',
    setups.map(({ rule }, index) => ({ ...rule, hostid: hostids[index] })),
  );
  await create(
    'itemprototype',
    setups.flatMap(({ items }, index) =>
      items.map((item) => ({ ...item, hostid: hostids[index], ruleid: ruleids[index] })),
    ),
  );
  await create(
    'triggerprototype',
    setups.flatMap(({ triggers }) => triggers),
  );
  return ruleids;
}

/** A rule takes its values in order, so the error of a failed check shows that it has finished the rows before that. */
async function discover(server, setups, itemids) {
  async function send(toContent) {
    const { failed } = await server.send(
      setups.map((setup) => ({ host: setup.host, key: setup.rule.key_, ...toContent(setup) })),
    );
    if (failed > 0) throw new Error(`the trapper refused ${failed} values`);
  }
  await send(({ rows }) => ({ value: JSON.stringify(rows) }));
  await send(() => ({ value: 'finished', state: 1 }));
  const readRules = () => server.api('discoveryrule.get', { itemids, output: ['error'] });
  await waitFor('discovery', async () => (await readRules()).every(({ error }) => error === 'finished'));
}

/** The discovered objects of each host, as the suite `scenarios` would observe them. */
async function read({ api }, setups, hostids) {
  const items = await api('item.get', { ...ITEM_QUERY, hostids, output: [...ITEM_QUERY.output, 'hostid'] });
  const triggers = await api('trigger.get', { ...TRIGGER_QUERY, hostids, selectHosts: ['hostid'] });
  return setups.map(({ suffix }, index) => {
    const tidy = (rows, params) => normalise(rows, { suffix, names: new Map() }, { params, omit: ['hosts'] });
    return {
      items: tidy(
        items.filter(({ hostid }) => hostid === hostids[index]),
        ITEM_QUERY,
      ),
      triggers: tidy(
        triggers.filter(({ hosts }) => hosts[0].hostid === hostids[index]),
        TRIGGER_QUERY,
      ),
    };
  });
}

function observe(server, unnamed, readResults) {
  const setups = unnamed.map((setup) => {
    const suffix = uniqueName('');
    return { ...JSON.parse(JSON.stringify(setup).replaceAll('<<run>>', suffix)), suffix };
  });
  const hosts = setups.map(({ host, macros }) => ({ host, macros }));
  return withHosts(server, hosts, async (hostids) => {
    const ruleids = await createRules(server, setups, hostids);
    await configurationLoaded(server);
    await discover(server, setups, ruleids);
    return readResults(() => read(server, setups, hostids));
  });
}

export function observeRules({ zabbix, tocsin }, setups, isDeliberate) {
  const expectations = observe(zabbix, setups, (readOnce) => readOnce());
  const observations = observe(tocsin, setups, (readOnce) =>
    readAgainst(
      expectations,
      readOnce,
      (index, expected, observed) => isDeepStrictEqual(expected, observed) || isDeliberate(index, expected, observed),
    ),
  );
  return Promise.all([expectations, observations]);
}
