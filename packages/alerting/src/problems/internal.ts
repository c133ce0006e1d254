import { hostOfItem, tidyTags } from '@tocsin/config';
import { EventObject, EventSource, EventValue, isRule, type Tag } from '@tocsin/model';
import { hasActionsFor } from '../actions/conditions.ts';
import type { StateTransaction, Subject } from '../state/state-transaction.ts';
import { announce, close } from './lifecycle.ts';
import { inheritedTags } from './trigger-event.ts';

/** As in Zabbix, internal events are made only while an action wants them. One that is open is closed all the same. */
function noteInternal(
  draft: StateTransaction,
  subject: Subject,
  error: string | undefined,
  itemids: readonly number[],
  ownTags: readonly Tag[],
): void {
  const { config } = draft;
  const [open] = draft.problems(subject);
  if (open && !error) close(draft, open);
  if (open || !error || !hasActionsFor(config, EventSource.internal)) return;
  const hostids = [...new Set(itemids.map((itemid) => hostOfItem(config.tables, itemid)))];
  announce(
    draft,
    draft.compose({
      ...subject,
      ...draft.moment,
      value: EventValue.problem,
      name: error,
      hostids,
      tags: tidyTags([...ownTags, ...inheritedTags(config, itemids)]),
    }),
  );
}

export function noteItemState(draft: StateTransaction, itemid: number): void {
  const note = draft.get('ruleNotes', itemid);
  const object = isRule(draft.config.tables.item.definition(itemid)) ? EventObject.rule : EventObject.item;
  noteInternal(
    draft,
    { source: EventSource.internal, object, objectid: itemid },
    draft.get('itemErrors', itemid) ?? (note?.hasFailed ? note.text : undefined),
    [itemid],
    [],
  );
}

export function noteTriggerState(draft: StateTransaction, triggerid: number, error: string): void {
  const { trigger } = draft.config.tables;
  noteInternal(
    draft,
    { source: EventSource.internal, object: EventObject.trigger, objectid: triggerid },
    error,
    trigger.field(triggerid, 'items'),
    trigger.field(triggerid, 'tags'),
  );
}
