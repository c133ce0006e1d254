import { check, ExpressionError, formsOf, type HistoryCall, historyCalls, replaceSpans } from '@tocsin/expression';
import { entities, InvalidInput, RecoveryMode, type Values } from '@tocsin/model';
import { hostOfItem, isTemplate } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { writtenExpression } from '../trigger-text.ts';
import { type Editor, parseValues } from './editor.ts';
import { inField, withoutShorthand } from './expressions.ts';
import { deleteUnlessInherited, findTwin, overridable, passTriggerOn, resetOverrides } from './inheritance.ts';
import { itemKeys } from './item-keys.ts';

type Expressions = Required<Pick<Values<'trigger'>, 'expression' | 'recovery_mode' | 'recovery_expression'>>;

export const triggerEditor: Editor = {
  create(transaction, input) {
    const values = entities.trigger.complete(parseValues('trigger', withoutShorthand(input)));
    const id = transaction.create('trigger', { ...values, ...bind(transaction, values) });
    checkIsDistinct(transaction, id);
    passTriggerOn(transaction, id);
    return id;
  },

  update(transaction, id, input) {
    const { tables } = transaction;
    const before = tables.trigger.get(id);
    let values = parseValues('trigger', withoutShorthand(input));
    if (before.templateid !== 0) values = overridable('trigger', values);
    else {
      const keepsRecovery = (values.recovery_mode ?? before.recovery_mode) === RecoveryMode.recoveryExpression;
      const written = {
        expression: writtenExpression(tables, before, before.expression),
        recovery_mode: before.recovery_mode,
        recovery_expression: keepsRecovery ? writtenExpression(tables, before, before.recovery_expression) : '',
      };
      values = { ...values, ...bind(transaction, { ...written, ...values }) };
    }
    const changed = transaction.update('trigger', id, values);
    checkIsDistinct(transaction, id);
    resetOverrides(transaction, 'trigger', id, changed);
    if (changed.items) passTriggerOn(transaction, id);
  },

  delete: (transaction, id) => deleteUnlessInherited(transaction, 'trigger', id),
};

function checkIsDistinct(transaction: Transaction, id: number): void {
  if (findTwin(transaction, transaction.tables.trigger.get(id), id) === undefined) return;
  throw new InvalidInput(`${transaction.nameOf('trigger', id)} exists already, with the same expression`);
}

/** Checks the expressions as a user wrote them, and turns them into their stored form. */
export function bind(transaction: Transaction, written: Expressions): Values<'trigger'> {
  const { tables } = transaction;
  const items: number[] = [];

  function store(field: 'expression' | 'recovery_expression'): string {
    return inField(field, () => {
      const calls = historyCalls(check(written[field], { of: 'trigger' }));
      if (calls.length + items.length === 0) throw new InvalidInput('must use at least one item, as in last(/host/key)', [field]);
      const queries = calls.map(({ query }) => query);
      return replaceSpans(written[field], queries, (_, index) => {
        const itemid = requireItem(transaction, calls[index]!);
        return `//${items.includes(itemid) ? items.indexOf(itemid) : items.push(itemid) - 1}`;
      });
    });
  }

  const needsRecovery = written.recovery_mode === RecoveryMode.recoveryExpression;
  if (needsRecovery === (written.recovery_expression === '')) {
    throw new InvalidInput('must be given if, and only if, recovery_mode is 1', ['recovery_expression']);
  }
  const stored = {
    expression: store('expression'),
    recovery_expression: needsRecovery ? store('recovery_expression') : '',
  };
  if (new Set(items.map((itemid) => isTemplate(tables.host.get(hostOfItem(tables, itemid))))).size > 1) {
    throw new InvalidInput('cannot use items of hosts and of templates together', ['expression']);
  }
  return { ...stored, items };
}

function requireItem(transaction: Transaction, call: HistoryCall): number {
  const { host, item } = transaction.tables;
  const { query } = call;
  const [hostid] = host.idsWhere('host', query.host);
  if (hostid === undefined) throw new ExpressionError(`there is no host or template "${query.host}"`, query.start + 1);
  const itemid = itemKeys(transaction).find(hostid, query.key);
  if (itemid === undefined) throw new ExpressionError(`"${query.host}" has no item "${query.key}"`, query.start);
  if (!formsOf(call).history!.valueTypes.includes(item.field(itemid, 'value_type'))) {
    throw new ExpressionError(`${call.name}() does not suit the value type of "${query.key}"`, call.start);
  }
  return itemid;
}
