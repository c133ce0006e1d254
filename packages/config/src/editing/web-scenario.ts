import { Flag, ItemType, ValueType, webKey, type WebScenario } from '@tocsin/model';
import type { Pausable } from '@tocsin/runtime';
import { callPausably, withPausableForm } from '../pausable-edits.ts';
import type { Transaction } from '../transaction.ts';
import { type Editor, type Input, parseValues } from './editor.ts';
import { propagate } from './inheritance.ts';
import { itemEditor } from './item.ts';
import { itemKeys } from './item-keys.ts';
import { deleteUnlessInherited, permittedChanges, updateWithCopies } from './overrides.ts';

const items = itemEditor(Flag.plain);

/** The items that a web scenario fills: three for the scenario, then three for each step. */
function itemsFor({ name, steps, hostid, status, tags }: WebScenario): (Input & { key_: string })[] {
  const item = (
    metric: Parameters<typeof webKey>[0],
    title: string,
    valueType: ValueType,
    units: string,
    step?: string,
  ): Input & { key_: string } => ({
    hostid,
    status,
    tags,
    units,
    type: ItemType.web,
    value_type: valueType,
    history: '30d',
    trends: '90d',
    key_: webKey(metric, name, step),
    name: `${title} of ${step === undefined ? '' : `the step "${step}" of `}the scenario "${name}"`,
  });
  return [
    item('fail', 'Failed step', ValueType.unsigned, ''),
    item('error', 'Last error', ValueType.character, ''),
    item('in', 'Download speed', ValueType.float, 'Bps'),
    ...steps.flatMap((step) => [
      item('in', 'Download speed', ValueType.float, 'Bps', step.name),
      item('time', 'Response time', ValueType.float, 's', step.name),
      item('rspcode', 'Response code', ValueType.unsigned, '', step.name),
    ]),
  ];
}

/** Creates, updates and deletes a scenario's items. They keep their history when it is renamed or its steps move. */
function* syncItems(
  transaction: Transaction,
  before: WebScenario | undefined,
  after: WebScenario | undefined,
): Pausable {
  const find = ({ hostid }: WebScenario, key: string): number | undefined => itemKeys(transaction).find(hostid, key);
  const unused = new Set(before ? itemsFor(before).map(({ key_ }) => find(before, key_)) : []);
  const formerKeys = after && itemsFor({ ...after, name: before?.name ?? after.name }).map(({ key_ }) => key_);
  for (const [index, input] of (after ? itemsFor(after) : []).entries()) {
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
