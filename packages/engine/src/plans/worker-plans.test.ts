import { setImmediate } from 'node:timers/promises';
import { decode, encode } from '@tocsin/bus';
import { ConfigStore, copiesOf, editors, runLldRule, Transaction, WorkerConfig } from '@tocsin/config';
import { InvalidInput, isPrototype, isRule } from '@tocsin/model';
import { range } from '@tocsin/utils';
import { expect, test } from 'vitest';
import { buildHostPlan } from './host-plans.ts';

/** More than a worker keeps unpacked. */
const HOSTS = 80;
const EDITS = 250;

test.each([1, 2, 3])('a worker plans every host as a server does, through random edits (seed %i)', async (seed) => {
  const random = (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
  const pick = (list) => list[random(list.length)];
  const server = new ConfigStore();
  const worker = new WorkerConfig({ telemetry: { metric() {} } });
  const impacts = new Map();
  for (const store of [server, worker]) store.onChange(({ hostids }) => impacts.set(store, new Set(hostids)));

  function write(edit) {
    const { result, ...change } = Transaction.dryRun(server, 0, edit);
    for (const store of [server, worker]) store.apply(decode(encode(change)));
    expect(impacts.get(worker)).toEqual(impacts.get(server));
    return result;
  }
  const create = (kind, input) => write((transaction) => editors[kind].create(transaction, input));
  const update = (kind, id, input) => write((transaction) => editors[kind].update(transaction, id, input));
  const remove = (kind, id) => write((transaction) => editors[kind].delete(transaction, id));
  const createItem = (hostid, key_, more, kind = 'item') =>
    create(kind, { hostid, key_, name: key_, type: 2, value_type: 3, ...more });

  write((transaction) => transaction.create('installation', { partitions: 4 }));
  const groups = [create('hostgroup', { name: 'all' })];
  const base = create('template', { host: 'base', groups });
  const derived = create('template', { host: 'derived', groups, templates: [base] });
  createItem(base, 'first');
  const origin = create('trigger', { description: 'first', expression: 'last(/base/first)>0' });
  const ruleid = create('discoveryrule', { hostid: base, key_: 'disks', name: 'disks', type: 2 });
  createItem(base, 'disk[{#N}]', { ruleid }, 'itemprototype');
  create('triggerprototype', { description: 'disk {#N}', expression: 'last(/base/disk[{#N}])>0' });
  for (const n of range(HOSTS)) create('host', { host: `h${n}`, groups, templates: [pick([base, derived])] });

  const { host, item, trigger } = server.tables;
  const anyHost = () => pick(host.ids().filter((id) => id > derived));
  const itemOf = (hostid) => pick(item.where('hostid', hostid).filter((row) => !isPrototype(row) && !isRule(row)));
  const pathOn = (hostid) => `/${host.get(hostid).host}/${itemOf(hostid)?.key_}`;
  const expression = () => {
    const hostid = anyHost();
    return `last(${pathOn(hostid)})>last(${pathOn(pick([hostid, anyHost()]))})`;
  };
  const ownTrigger = () => pick([...trigger.all()].filter(({ description }) => description.startsWith('own')))?.id ?? 0;
  const anyOwner = () => pick([base, derived, anyHost(), anyHost()]);
  const edits = [
    (n) => createItem(anyOwner(), `k${n}`),
    (n) => update('item', itemOf(anyOwner())?.id ?? origin, { history: `${n + 1}d` }),
    () => remove('item', pick(item.ids().slice(10))),
    (n) => create('trigger', { description: `own ${n}`, expression: expression() }),
    (n) => create('trigger', { description: `own ${n}`, expression: expression() }),
    (n) => create('trigger', { description: `t${n}`, expression: `last(${pathOn(pick([base, derived]))})>${n}` }),
    () => update('trigger', ownTrigger(), { expression: expression() }),
    () => update('trigger', ownTrigger(), { event_name: `{?last(${pathOn(anyHost())})}` }),
    () => update('trigger', ownTrigger(), { dependencies: [ownTrigger()] }),
    () => update('host', anyHost(), { templates: pick([[], [base], [derived]]) }),
    () => remove('host', anyHost()),
    (n) => create('host', { host: `new${n}`, groups, templates: [derived] }),
    () => {
      const rule = item.where('hostid', anyHost()).find(isRule);
      const rows = range(random(4)).map((n) => new Map([['{#N}', `d${n}`]]));
      if (rule) expect(write((transaction) => runLldRule(transaction, server, rule.id, rows)).error).toBe('');
    },
    () => worker.pack(),
    () => worker.restore(decode(encode(server.snapshot()))),
  ];

  create('trigger', { description: 'own', expression: expression() });
  for (const n of range(EDITS)) {
    try {
      pick(edits)(n);
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
    }
    for (const hostid of n % 25 === 0 ? host.ids() : [anyHost(), ...[...impacts.get(server)].slice(0, 3)])
      expect(buildHostPlan(worker, hostid)).toEqual(buildHostPlan(server, hostid));
    await setImmediate();
  }
  expect(copiesOf(worker.tables.trigger, origin)).toEqual(copiesOf(trigger, origin));
  expect(item.idsHaving('prototypeid')).not.toEqual([]);
  expect(server.revision).toBeGreaterThan(HOSTS + EDITS / 2);
});
