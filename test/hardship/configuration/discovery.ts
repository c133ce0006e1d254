import { expect } from 'vitest';
import { range } from '../../bench/load.ts';
import { until } from '../../support/programs.ts';

const rowsOf = (count, name = (index) => `n${index}`) =>
  JSON.stringify(range(count).map((index) => ({ '{#N}': name(index) })));

/** A host with a trapper rule, its item prototypes and a trigger prototype. */
async function hostWithRule(server, host, keys, fields = {}) {
  const { hostid } = await server.host(host);
  const rule = { hostid, name: 'rule', key_: 'rule', type: 2, lifetime: '0', ...fields };
  const ruleid = await server.create('discoveryrule', rule);
  const prototype = (key) => ({ hostid, ruleid, name: `${key} {#N}`, key_: `${key}[{#N}]`, type: 2, value_type: 3 });
  await server.api('itemprototype.create', keys.map(prototype));
  await server.create('triggerprototype', { description: '{#N}', expression: `last(/${host}/${keys[0]}[{#N}])>0` });
  const count = async (object) => Number(await server.api(`${object}.get`, { hostids: hostid, countOutput: true }));
  return {
    hostid,
    count,
    discover: (value) => server.send({ host, key: 'rule', value }),
    async untilTriggers(wanted) {
      let revision;
      const hasWanted = async () => {
        const before = revision;
        revision = (await server.api('apiinfo.changes')).configuration;
        return revision !== before && (await count('trigger')) === wanted;
      };
      await until(`${wanted} triggers on ${host}`, hasWanted, 200);
    },
  };
}

/** Each match takes tens of milliseconds, which is just within the limit. */
const SLOW_PATTERN = '^(\\w+\\s?)+$';
const slowName = (index) => `${'a'.repeat(16)}!${index}`;
const slowCondition = { macro: '{#N}', operator: 9, value: SLOW_PATTERN };
const SLOW_RULES = {
  filter: { filter: { evaltype: 0, conditions: [slowCondition] } },
  override: {
    overrides: [
      {
        name: 'slow',
        step: 1,
        operations: [{ operationobject: 1, operator: 8, value: SLOW_PATTERN, opdiscover: { discover: 1 } }],
      },
    ],
  },
};

export const DISCOVERY = [
  {
    name: 'a discovery of 50,000 rows, then one row more, then none',
    isLong: true,
    prepare: (server) => hostWithRule(server, 'huge discovery', ['a', 'b', 'c']),
    async run(server, huge) {
      for (const rows of [50_000, 50_001, 0]) {
        await huge.discover(rowsOf(rows));
        await huge.untilTriggers(rows);
        await until('the items', async () => (await huge.count('item')) === 3 * rows);
      }
      await server.api('host.delete', [huge.hostid]);
    },
  },
  ...Object.entries(SLOW_RULES).map(([part, fields]) => ({
    name: `a discovery whose ${part} has a slow regular expression`,
    prepare: async (server) => ({
      slow: await hostWithRule(server, `slow ${part}`, ['a'], fields),
      quick: await hostWithRule(server, `beside the slow ${part}`, ['a']),
    }),
    async run(server, { slow, quick }) {
      // This value would take minutes. The other host's discovery and a user's write come after it, and finish first.
      await slow.discover(rowsOf(20_000, slowName));
      for (const rows of [1, 2, 3]) {
        await quick.discover(rowsOf(rows));
        await quick.untilTriggers(rows);
      }
      expect(await slow.count('trigger')).toBeLessThan(20_000);
      const [{ error }] = await server.api('discoveryrule.get', { hostids: slow.hostid });
      expect(error).toBe('');
      await server.api('host.delete', [slow.hostid, quick.hostid]);
    },
  })),
];
