import { hostOfItem, normalizeTags } from '@tocsin/config';
import {
  EventObject,
  EventSource,
  EventValue,
  isRule,
  type MonitoringEvent,
  type Tag,
  type TriggerEvaluated,
} from '@tocsin/model';
import { hasActionsFor } from '../actions/conditions.ts';
import type { EventObjectRef, StateTransaction } from '../state/state-transaction.ts';
import { closeProblem, raiseEvent } from './lifecycle.ts';
import { inheritedTags, itemValuesToStore } from './trigger-event.ts';

/** Opens or closes an internal problem. As in Zabbix, one is opened only while an internal action is enabled. */
function updateInternalProblem(
  transaction: StateTransaction,
  subject: EventObjectRef,
  error: string | undefined,
  itemids: readonly number[],
  ownTags: readonly Tag[] = [],
  values?: Pick<MonitoringEvent, 'itemValues' | 'evidence'>,
): void {
  const { config } = transaction;
  const [open] = transaction.problems(subject);
  if (open && !error) closeProblem(transaction, open, { name: '', ...values });
  if (open || !error || !hasActionsFor(config, EventSource.internal)) return;
  const hostids = [...new Set(itemids.map((itemid) => hostOfItem(config.tables, itemid)))];
  raiseEvent(
    transaction,
    transaction.newEvent({
      ...subject,
      ...values,
      ...transaction.timestamp,
      value: EventValue.problem,
      name: error,
      hostids,
      tags: normalizeTags([...ownTags, ...inheritedTags(config, itemids)]),
    }),
  );
}

/** Opens or closes the "not supported" problem of an item or LLD rule, to match its current error. */
export function updateItemStateProblem(transaction: StateTransaction, itemid: number): void {
  const lldError = transaction.get('ruleNotes', itemid);
  const object = isRule(transaction.config.tables.item.definition(itemid)) ? EventObject.rule : EventObject.item;
  updateInternalProblem(
    transaction,
    { source: EventSource.internal, object, objectid: itemid },
    transaction.get('itemErrors', itemid) ?? (lldError?.hasFailed ? lldError.text : undefined),
    [itemid],
  );
}

/** Opens or closes the "unknown" problem of a trigger. */
export function updateTriggerStateProblem(
  transaction: StateTransaction,
  triggerid: number,
  error: string,
  { itemValues = [], evidence }: Partial<Pick<TriggerEvaluated, 'itemValues' | 'evidence'>>,
): void {
  const { trigger } = transaction.config.tables;
  updateInternalProblem(
    transaction,
    { source: EventSource.internal, object: EventObject.trigger, objectid: triggerid },
    error,
    trigger.field(triggerid, 'items'),
    trigger.field(triggerid, 'tags'),
    { itemValues: itemValuesToStore(itemValues), evidence },
  );
}
