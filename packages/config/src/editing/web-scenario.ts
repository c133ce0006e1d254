import { Flag, ItemType, ValueType, webKey, type WebScenario } from '@tocsin/model';
import type { Pausable } from '@tocsin/runtime';
import { callPausably, withPausableForm } from '../pausable-edits.ts';
import type { Tables } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { hasVersion7Defaults } from './defaults.ts';
import { type Editor, type Input, parseValues } from './editor.ts';
import { propagate } from './inheritance.ts';
import { itemEditor } from './item.ts';
import { itemKeys } from './item-keys.ts';
import { deleteUnlessInherited, permittedChanges, updateWithCopies } from './overrides.ts';

const items = itemEditor(Flag.plain);

type Metric = Parameters<typeof webKey>[0];

const METRICS: Readonly<Record<Metric, { title: string; valueType: ValueType; units: string }>> = {
  fail: { title: 'Failed step', valueType: ValueType.unsigned, units: '' },
  error: { title: 'Last error', valueType: ValueType.character, units: '' },
  in: { title: 'Download speed', valueType: ValueType.float, units: 'Bps' },
  time: { title: 'Response time', valueType: ValueType.float, units: 's' },
  rspcode: { title: 'Response code', valueType: ValueType.unsigned, units: '' },
};

/** Grafana selects items by name. So a new installation has Zabbix's names, and an upgraded one keeps its own. */
function itemName(tables: Tables, metric: Metric, scenario: string, step?: string): string {
  const { title } = METRICS[metric];
  if (!hasVersion7Defaults(tables))
    return `${title} of ${step === undefined ? '' : `the step "${step}" of `}the scenario "${scenario}"`;
  if (step !== undefined) return `${title} for step "${step}" of scenario "${scenario}".`;
  if (metric === 'in') return `${title} for scenario "${scenario}".`;
  return `${metric === 'error' ? 'Last error message' : title} of scenario "${scenario}".`;
}

/** The items that a web scenario fills: three for the scenario, then three for each step. */
function itemsFor(tables: Tables, { name, steps, hostid, status, tags }: WebScenario): (Input & { key_: string })[] {
  const item = (metric: Metric, step?: string): Input & { key_: string } => ({
    hostid,
    status,
    tags,
    units: METRICS[metric].units,
    type: ItemType.web,
    value_type: METRICS[metric].valueType,
    history: '30d',
    trends: '90d',
    key_: webKey(metric, name, step),
    name: itemName(tables, metric, name, step),
  });
  return [
    item('fail'),
    item('error'),
    item('in'),
    ...steps.flatMap((step) => [item('in', step.name), item('time', step.name), item('rspcode', step.name)]),
  ];
}

/** Creates, updates and deletes a scenario's items. They keep their history when it is renamed or its steps move. */
function* syncItems(
  transaction: Transaction,
  before: WebScenario | undefined,
  after: WebScenario | undefined,
): Pausable {
  const { tables } = transaction;
  const find = ({ hostid }: WebScenario, key: string): number | undefined => itemKeys(transaction).find(hostid, key);
  const unused = new Set(before ? itemsFor(tables, before).map(({ key_ }) => find(before, key_)) : []);
  const formerKeys = after && itemsFor(tables, { ...after, name: before?.name ?? after.name }).map(({ key_ }) => key_);
  for (const [index, input] of (after ? itemsFor(tables, after) : []).entries()) {
    const id = find(after!, formerKeys![index]!);
    if (id !== undefined && unused.delete(id)) yield* callPausably(items.update, transaction, id, input);
    else yield* callPausably(items.create, transaction, input);
  }
  for (const id of unused) if (id !== undefined) yield* transaction.deletePausably('item', id);
}

export const webScenarioEditor: Editor = {
  create: withPausableForm(function* (transaction, input) {
    const id = transaction.create('httptest', parseValues('httptest', input));
    yield* syncItems(transaction, undefined, transaction.tables.httptest.get(id));
    yield* propagate(transaction, 'httptest', id);
    return id;
  }),
  update: withPausableForm(function* (transaction, id, input) {
    const before = transaction.tables.httptest.get(id);
    yield* updateWithCopies(
      transaction,
      'httptest',
      id,
      permittedChanges(transaction, 'httptest', id, parseValues('httptest', input)),
    );
    yield* syncItems(transaction, before, transaction.tables.httptest.get(id));
  }),
  delete: withPausableForm(function* (transaction, id) {
    const before = transaction.tables.httptest.get(id);
    yield* deleteUnlessInherited(transaction, 'httptest', id);
    yield* syncItems(transaction, before, undefined);
  }),
};
