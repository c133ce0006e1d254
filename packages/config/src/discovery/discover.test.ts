import { parseLldRows } from '@tocsin/preprocessing';
import { runToEnd } from '@tocsin/runtime';
import { expect, test } from 'vitest';
import { ensureGroup } from '../editing/group.ts';
import { editors } from '../editing/index.ts';
import { ConfigStore } from '../store.ts';
import { Transaction } from '../transaction.ts';
import { continueLldRule, runLldRule } from './discover.ts';
import { LldProgress } from './lld-progress.ts';
import { markAsDiscovered } from './mark-discovered.ts';
import { findRows } from './row-list.ts';

/** A store with one rule, which has a prototype of an item, a trigger and a host. */
function storeWithRule() {
  const store = new ConfigStore();
  const ids = store.edit((transaction) => {
    const groups = [ensureGroup(transaction, 'Mine')];
    const hostid = editors.host.create(transaction, { host: 'h', groups });
    const filter = { evaltype: 0, conditions: [{ macro: '{#N}', operator: 9, value: '^skip' }] };
    const ruleid = editors.discoveryrule.create(transaction, {
      hostid,
      name: 'r',
      key_: 'r',
      type: 2,
      lifetime: '0',
      filter,
    });
    editors.itemprototype.create(transaction, {
      hostid,
      ruleid,
      name: '{#N}',
      key_: 'k[{#N}]',
      type: 2,
      value_type: 3,
    });
    editors.triggerprototype.create(transaction, { description: '{#N}', expression: 'last(/h/k[{#N}])>0' });
    const prototype = { ruleid, host: '{#N}', groupLinks: groups, groupPrototypes: [{ name: '{#G}' }] };
    return { ruleid, prototypeid: editors.hostprototype.create(transaction, prototype) };
  });
  const discover = (json) => store.edit((transaction) => runLldRule(transaction, store, ids.ruleid, json));
  const groupsOf = (name) =>
    store.tables.host.where('host', name)[0].groups.map((id) => store.tables.group.get(id).name);
  return { store, ...ids, discover, groupsOf };
}

const rowsOf = (names, group = 'Found') =>
  parseLldRows(JSON.stringify(names.map((name) => ({ '{#N}': name, '{#G}': group }))));

test('a run that stops at every chance, and repeats each write, ends as a run in one write does', () => {
  const whole = storeWithRule();
  const { store, ruleid } = storeWithRule();
  for (const json of [['a', 'skip', 'b', 'a', 'c'], ['c', 'd'], []].map((names) => rowsOf(names))) {
    let result = new LldProgress();
    let writes = 0;
    for (; result instanceof LldProgress; writes++) {
      const run = { ruleid, json, progress: result };
      const edit = (transaction) => runToEnd(continueLldRule(transaction, store, run, () => true));
      Transaction.dryRun(store, 0, edit);
      result = store.edit(edit);
    }
    expect(writes).toBeGreaterThan(5);
    expect(result).toMatchObject({ error: whole.discover(json).error, hasFailed: false, isFinal: false });
    expect(store.snapshot().kinds).toEqual(whole.store.snapshot().kinds);
  }
});

test('a group prototype puts no host into a group that was not discovered', () => {
  const { store, discover, groupsOf } = storeWithRule();
  store.edit((transaction) => ensureGroup(transaction, 'Theirs'));
  const { error } = discover([...rowsOf(['a'], 'Theirs'), ...rowsOf(['b', 'c'])]);
  expect(error).toBe('The group "Theirs" was not created: a group with this name exists already.');
  expect(['a', 'b', 'c'].map(groupsOf)).toEqual([['Mine'], ['Mine', 'Found'], ['Mine', 'Found']]);
});

test('a migrated rule goes on using the groups that its hosts are in', () => {
  const { store, prototypeid, discover, groupsOf } = storeWithRule();
  store.edit((transaction) => {
    const hostid = editors.host.create(transaction, { host: 'a', groups: [ensureGroup(transaction, 'Migrated')] });
    markAsDiscovered(transaction, 'host', hostid, prototypeid);
  });
  expect(discover(rowsOf(['new', 'a'], 'Migrated')).error).toBe('');
  expect(groupsOf('new')).toEqual(['Mine', 'Migrated']);
});

test('rows are found wherever the parser finds them', () => {
  let state = 1;
  const pick = (choices) => choices[(state = (state * 48_271) % 2_147_483_647) % choices.length];
  const STRINGS = ['data', '', '\\', '"', '],[', '}', '\\"', 'é,'];
  const list = (depth) => Array.from({ length: pick([0, 1, 2, 5]) }, () => value(depth));
  const object = (depth) => Object.fromEntries(list(depth).map((member) => [pick(STRINGS), member]));
  const value = (depth) =>
    depth > 0 ? pick([list, object, () => pick(STRINGS)])(depth - 1) : pick([...STRINGS, 1, null]);
  const texts = ['[ ]', '{"data":[1],"d\\u0061ta":[2,3]}', '["data",[1]]'];
  for (let count = 0; count < 300; count++) {
    const root = pick([list(2), { ...object(2), data: list(2), last: list(1) }]);
    texts.push(JSON.stringify(root, null, pick([0, 1])));
  }
  for (const text of texts) {
    const rows = runToEnd(findRows(text));
    expect(Array.from({ length: rows.length }, (_, index) => rows.at(index))).toEqual(parseLldRows(text));
  }
});
