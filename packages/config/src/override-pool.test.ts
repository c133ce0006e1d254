import { entities } from '@tocsin/model';
import { expect, test } from 'vitest';
import { Table } from './table.ts';

test('discovered rows with equal settings share a definition, until one of them or their prototype changes', () => {
  const items = new Table(entities.item);
  const prototype = { id: 1, hostid: 1, key_: 'if[{#NAME}]', delay: '1m' };
  const discovered = (id, name) => ({ id, hostid: id, prototypeid: 1, key_: `if[${name}]`, tags: [{ tag: name }] });
  items.load(1, prototype);
  for (const row of [discovered(2, 'eth0'), discovered(3, 'eth0'), discovered(4, 'eth1')]) items.load(row.id, row);
  expect(items.definition(2)).toBe(items.definition(3));
  expect(items.get(2).tags).toBe(items.get(3).tags);
  expect([2, 3, 4].map((id) => [items.field(id, 'hostid'), items.definition(id).key_])).toEqual([
    [2, 'if[eth0]'],
    [3, 'if[eth0]'],
    [4, 'if[eth1]'],
  ]);

  items.load(3, { ...discovered(3, 'eth0'), delay: '5s' });
  items.load(1, { ...prototype, delay: '2m' });
  expect([2, 3, 4].map((id) => items.definition(id).delay)).toEqual(['2m', '5s', '2m']);
});
