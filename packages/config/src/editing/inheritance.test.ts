import { beforeEach, expect, test } from 'vitest';
import { ConfigStore } from '../store.ts';
import { editors } from './index.ts';
import { Transaction } from '../transaction.ts';
import { triggersOfHost } from '../tables.ts';
import { formatExpression } from '../trigger-text.ts';

let store, impact, groups;

function write(edit) {
  const { result, ...change } = Transaction.dryRun(store, 0, edit);
  store.apply(structuredClone(change));
  return result;
}
const create = (kind, input) => write((transaction) => editors[kind].create(transaction, input));
const update = (kind, id, input) => write((transaction) => editors[kind].update(transaction, id, input));
const host = (name, templates = [], kind = 'host') => create(kind, { host: name, groups, templates });
const template = (name, templates) => host(name, templates, 'template');
const item = (hostid, key_, more) => create('item', { hostid, key_, name: key_, type: 2, value_type: 3, ...more });
const itemsOf = (hostid) => store.tables.item.where('hostid', hostid);
const expressionsOf = (hostid) =>
  triggersOfHost(store.tables, hostid)
    .map((id) => store.tables.trigger.get(id))
    .map((trigger) => formatExpression(store.tables, trigger, trigger.expression));

beforeEach(() => {
  store = new ConfigStore();
  store.onChange(({ hostids }) => (impact = [...hostids].sort((a, b) => a - b)));
  groups = [create('hostgroup', { name: 'g' })];
});

test('a copy stores only its references and what it overrides, until the template sets that field', () => {
  const base = template('base');
  const other = host('other');
  const parent = item(base, 'k');
  const web = host('web', [base]);
  const [{ id }] = itemsOf(web);
  update('item', id, { history: '7d', name: 'ignored' });
  update('item', parent, { units: 'B' });
  expect(store.tables.item.stored(id)).toEqual({ id, hostid: web, templateid: parent, history: '7d' });
  expect(itemsOf(web)).toMatchObject([{ name: 'k', units: 'B', history: '7d' }]);
  expect(impact).toEqual([base, web]);
  expect(impact).not.toContain(other);
  update('item', parent, { history: '1d' });
  expect(itemsOf(web)).toMatchObject([{ history: '1d' }]);
});

test("linking adopts a host's own item and trigger, and refuses a conflicting template or a cycle", () => {
  const base = template('base');
  const conflicting = template('conflicting');
  const web = host('web');
  const own = item(web, 'k');
  for (const hostid of [base, conflicting]) item(hostid, 'k', { name: 'theirs' });
  for (const name of ['base', 'web']) create('trigger', { description: 't', expression: `last(/${name}/k)>0` });
  update('host', web, { templates: [base] });
  expect(itemsOf(web)).toMatchObject([{ id: own, name: 'theirs' }]);
  expect(expressionsOf(web)).toEqual(['last(/web/k)>0']);
  expect(() => update('host', web, { templates: [base, conflicting] })).toThrow(
    'has the key "k" already, from the host "base"',
  );
  const child = template('child', [base]);
  expect(() => update('template', base, { templates: [child] })).toThrow('its own ancestor');
});

test("a trigger's copies follow it to other items, through nested templates", () => {
  const base = template('base');
  const web = host('web', [template('middle', [base])]);
  const a = item(base, 'a');
  item(base, 'b');
  const trigger = create('trigger', { description: 't', expression: 'last(/base/a)>0' });
  update('trigger', trigger, { expression: 'last(/base/b)>last(/base/a)' });
  update('item', a, { key_: 'renamed[1]' });
  update('host', web, { host: 'www' });
  expect(expressionsOf(web)).toEqual(['last(/www/b)>last(/www/renamed[1])']);
  write((transaction) => editors.item.delete(transaction, a));
  expect(expressionsOf(web)).toEqual([]);
});

test('a refused transaction leaves no trace, not even a used id', () => {
  const base = template('base');
  item(base, 'ping', { type: 0, delay: '1m' });
  const before = structuredClone(store.snapshot());
  expect(() => host('bare', [base])).toThrow('has no agent interface');
  expect(store.snapshot()).toEqual(before);
});
