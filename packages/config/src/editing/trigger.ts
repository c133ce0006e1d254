import {
  check,
  ExpressionError,
  findOverloads,
  type HistoryCall,
  historyCalls,
  replaceSpans,
} from '@tocsin/expression';
import {
  CorrelationMode,
  entities,
  Flag,
  InvalidInput,
  isDiscovered,
  isPrototype,
  isRule,
  RecoveryMode,
  type Trigger,
  type Values,
  within,
} from '@tocsin/model';
import type { Pausable } from '@tocsin/runtime';
import { withPausableForm } from '../pausable-edits.ts';
import { checkTriggerTextRights } from '../access/expression-rights.ts';
import { TriggerDependencies } from '../trigger-dependencies.ts';
import { copiesOf, hostsOfTrigger, isTemplate, type Tables } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { formatExpression } from '../trigger-text.ts';
import { type Editor, parseValues } from './editor.ts';
import { expandZmonShorthand, withinField } from './expressions.ts';
import { findDuplicate, propagateMultiHost } from './inheritance.ts';
import { itemKeys } from './item-keys.ts';
import { deleteUnlessInherited, permittedChanges, updateWithCopies } from './overrides.ts';

type Expressions = Required<Pick<Values<'trigger'>, 'expression' | 'recovery_mode' | 'recovery_expression'>>;

/** The editor of triggers or trigger prototypes, depending on `flags`. */
export function triggerEditor(flags: number): Editor {
  return {
    create: withPausableForm(function* (transaction, input) {
      const values = entities.trigger.complete(parseValues('trigger', expandZmonShorthand(input)));
      const id = transaction.create('trigger', { ...values, ...bindExpressions(transaction, values, flags), flags });
      checkTrigger(transaction, id);
      checkTriggerTextRights(transaction, transaction.tables.trigger.get(id));
      yield* propagateMultiHost(transaction, 'trigger', id);
      return id;
    }),
    update: withPausableForm(function* (transaction, id, input) {
      const { tables } = transaction;
      const before = tables.trigger.get(id);
      let values = permittedChanges(transaction, 'trigger', id, parseValues('trigger', expandZmonShorthand(input)));
      if (
        before.templateid === 0 &&
        before.prototypeid === 0 &&
        Object.keys(values).some((name) => /expression|recovery_mode/.test(name))
      ) {
        const keepsRecovery = (values.recovery_mode ?? before.recovery_mode) === RecoveryMode.recoveryExpression;
        const written = {
          expression: formatExpression(tables, before, before.expression),
          recovery_mode: before.recovery_mode,
          recovery_expression: keepsRecovery ? formatExpression(tables, before, before.recovery_expression) : '',
        };
        values = { ...values, ...bindExpressions(transaction, { ...written, ...values }, flags) };
        if (values.items!.join() !== before.items.join()) yield* freezeDiscovered(transaction, before);
      }
      const changed = yield* updateWithCopies(transaction, 'trigger', id, values);
      if (Object.keys(changed).length > 0) checkTrigger(transaction, id);
      checkTriggerTextRights(transaction, tables.trigger.get(id), before);
      if (changed.items) yield* propagateMultiHost(transaction, 'trigger', id);
    }),
    delete: withPausableForm((transaction, id) => deleteUnlessInherited(transaction, 'trigger', id)),
  };
}

/**
 * A stored expression refers to items by position, so discovered triggers keep the old one until their rule next runs.
 */
function* freezeDiscovered(
  transaction: Transaction,
  { id, expression, recovery_mode, recovery_expression }: Trigger,
): Pausable {
  const { trigger } = transaction.tables;
  for (const child of [id, ...copiesOf(trigger, id)].flatMap((prototypeid) =>
    trigger.idsWhere('prototypeid', prototypeid),
  )) {
    transaction.put('trigger', child, { expression, recovery_mode, recovery_expression, ...trigger.stored(child)! });
    yield;
  }
}

function checkTrigger(transaction: Transaction, id: number): void {
  const { tables } = transaction;
  const trigger = tables.trigger.get(id);
  if (findDuplicate(tables, 'trigger', id, trigger.items) !== undefined && !isDiscovered(trigger)) {
    throw new InvalidInput(`${transaction.nameOf('trigger', id)} exists already, with the same expression`);
  }
  if (trigger.correlation_mode === CorrelationMode.byTag && trigger.correlation_tag === '')
    throw new InvalidInput('is required for closing by tag', ['correlation_tag']);
  if (trigger.dependencies.length === 0) return;
  const refuse = (reason: string): InvalidInput => new InvalidInput(reason, ['dependencies']);
  const isOnTemplate = (triggerid: number): boolean =>
    isTemplate(tables.host.get(hostsOfTrigger(tables, triggerid)[0]!));
  const dependencies = new TriggerDependencies(tables);
  if (dependencies.allOf(id).has(id)) throw refuse('would make the trigger depend on itself');
  for (const master of dependencies.of(id)) {
    if (isOnTemplate(master) && !isOnTemplate(id)) throw refuse("a host's trigger cannot depend on a template's");
    if (isPrototype(tables.trigger.get(master)) && !isPrototype(trigger))
      throw refuse('only a prototype can depend on a prototype');
  }
}

/** Validates expressions as a user wrote them, and converts them to their stored form. */
export function bindExpressions(
  transaction: Transaction,
  written: Expressions,
  flags: number = Flag.plain,
): Values<'trigger'> {
  const { tables } = transaction;
  const items: number[] = [];

  function toStoredForm(field: 'expression' | 'recovery_expression'): string {
    return withinField(field, () => {
      const calls = historyCalls(check(written[field], { of: 'trigger', isPrototype: isPrototype({ flags }) }));
      if (calls.length + items.length === 0)
        throw new InvalidInput('must use at least one item, as in last(/host/key)', [field]);
      const queries = calls.map(({ query }) => query);
      return replaceSpans(written[field], queries, (_, index) => {
        const itemid = requireItem(transaction, calls[index]!);
        if (!items.includes(itemid)) items.push(itemid);
        return `//${items.indexOf(itemid)}`;
      });
    });
  }

  const needsRecovery = written.recovery_mode === RecoveryMode.recoveryExpression;
  if (needsRecovery === (written.recovery_expression === '')) {
    throw new InvalidInput('must be given if, and only if, recovery_mode is 1', ['recovery_expression']);
  }
  const stored = {
    expression: toStoredForm('expression'),
    recovery_expression: needsRecovery ? toStoredForm('recovery_expression') : '',
  };
  within('expression', () => checkItemsOf(tables, items, flags));
  return { ...stored, items };
}

/** Checks that the items may be used together in one trigger or graph. */
export function checkItemsOf(tables: Tables, itemids: readonly number[], flags: number): void {
  const items = itemids.map((itemid) => tables.item.get(itemid));
  if (new Set(items.map(({ hostid }) => isTemplate(tables.host.get(hostid)))).size > 1)
    throw new InvalidInput('cannot use items of hosts and of templates together');
  if (items.some(isRule)) throw new InvalidInput('cannot use a discovery rule');
  if (items.some(isPrototype) === isPrototype({ flags })) return;
  throw new InvalidInput(
    isPrototype({ flags }) ? 'must use at least one item prototype' : 'cannot use an item prototype',
  );
}

function requireItem(transaction: Transaction, call: HistoryCall): number {
  const { host, item } = transaction.tables;
  const { query } = call;
  const [hostid] = host.idsWhere('host', query.host);
  if (hostid === undefined || !transaction.canRead('host', hostid))
    throw new ExpressionError(`there is no host or template "${query.host}"`, query.start + 1);
  const itemid = itemKeys(transaction).find(hostid, query.key);
  if (itemid === undefined) throw new ExpressionError(`"${query.host}" has no item "${query.key}"`, query.start);
  if (!findOverloads(call).history!.valueTypes.includes(item.field(itemid, 'value_type'))) {
    throw new ExpressionError(`${call.name}() does not support the value type of "${query.key}"`, call.start);
  }
  return itemid;
}
