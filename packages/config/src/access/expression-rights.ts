// Formulas and expression macros name their items in text, and Tocsin evaluates them without a user. So the rights of
// whoever writes one are checked when it is saved. One that is stored already may stay as it is.
import { convertOldMacros, ExpressionError, type Filter, type ItemQuery } from '@tocsin/expression';
import { findExpressionMacros } from '@tocsin/macros';
import {
  type Action,
  InvalidInput,
  type Item,
  itemKeyError,
  ItemType,
  mapKeyParameters,
  OPERATION_LISTS,
  quote,
  type Trigger,
} from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import { ItemSelection } from '../item-filter.ts';
import { groupAndSubgroups, hostOfItem } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { callsIn } from '../trigger-text.ts';

/** The texts of a trigger that are expanded in an event's name or in a message. */
const TRIGGER_TEXTS = ['description', 'event_name', 'opdata', 'comments', 'url', 'url_name'] as const;
const OWN_HOST = /^(?:\{HOST\.HOST\d?\})?$/;

export function checkFormulaRights(transaction: Transaction, item: Item, before?: Item): void {
  const formulasOf = (row?: Item): string[] => (row?.type === ItemType.calculated ? [row.params] : []);
  checkAdded(transaction, formulasOf(item), formulasOf(before), 'params');
}

export function checkTriggerTextRights(transaction: Transaction, trigger: Trigger, before?: Trigger): void {
  for (const field of TRIGGER_TEXTS)
    checkAdded(transaction, findExpressionMacros(trigger[field]), findExpressionMacros(before?.[field] ?? ''), field);
}

export function checkMessageRights(transaction: Transaction, action: Action, before?: Action): void {
  for (const list of OPERATION_LISTS) {
    const expressionsOf = (row?: Action): string[] =>
      (row?.[list] ?? [])
        .flatMap(({ opmessage }) => (opmessage ? [opmessage.subject, opmessage.message] : []))
        .flatMap((text) => findExpressionMacros(convertOldMacros(text)));
    checkAdded(transaction, expressionsOf(action), expressionsOf(before), list);
  }
}

function checkAdded(transaction: Transaction, expressions: string[], stored: string[], field: string): void {
  if (transaction.writer?.isSuperAdmin ?? true) return;
  for (const query of expressions.filter((text) => !stored.includes(text)).flatMap(queriesIn)) {
    const refusal = query.host === '*' ? whyFilterIsRefused(transaction, query) : whyHostIsRefused(transaction, query);
    if (refusal) throw new InvalidInput(refusal, [field]);
  }
}

/** An invalid expression reads nothing. */
function queriesIn(expression: string): ItemQuery[] {
  // Discovery fills in an LLD macro in place of a host later, so it could become any host.
  const parsable = expression.replace(/(\(\s*\/)[^/"()]*\{#[^/]*\//g, '$1*/');
  try {
    return callsIn(parsable).map(({ query }) => query);
  } catch (error) {
    if (error instanceof ExpressionError) return [];
    throw error;
  }
}

function whyHostIsRefused(transaction: Transaction, { host }: ItemQuery): string | undefined {
  const [hostid = 0] = transaction.tables.host.idsWhere('host', host);
  return OWN_HOST.test(host) || transaction.canRead('host', hostid)
    ? undefined
    : `there is no host or template ${quote(host)}`;
}

const createFilterMemo = (): Map<string, boolean> => new Map();

function whyFilterIsRefused(transaction: Transaction, query: ItemQuery): string | undefined {
  const { tables } = transaction;
  const conditions = query.filter ? conditionsOf(query.filter) : [];
  const hasLldMacro = (text: string): boolean => text.includes('{#');
  const unknown = conditions.find(
    ({ kind, value }) =>
      kind === 'group' &&
      !hasLldMacro(value) &&
      ![...groupAndSubgroups(tables, value)].some((id) => transaction.canRead('group', id)),
  );
  if (unknown) return `there is no host group ${quote(unknown.value)}`;

  // Where a macro will be filled in, anything might be selected.
  const key = itemKeyError(query.key) ? '*' : mapKeyParameters(query.key, (part) => (hasLldMacro(part) ? '*' : part));
  const filter = conditions.some(({ value }) => hasLldMacro(value)) ? undefined : query.filter;
  const selectsHidden = getOrCreate(transaction.memo(createFilterMemo), JSON.stringify([key, filter]), () =>
    new ItemSelection({ ...query, key, filter }, 0)
      .itemids(tables)
      .some((itemid) => !transaction.canRead('host', hostOfItem(tables, itemid))),
  );
  return selectsHidden
    ? `/*/${query.key} reaches beyond the hosts that you may read; limit it to your groups, as in ?[group="name"]`
    : undefined;
}

function conditionsOf(filter: Filter): { kind: 'group' | 'tag'; value: string }[] {
  if ('operands' in filter) return filter.operands.flatMap(conditionsOf);
  return filter.kind === 'not' ? conditionsOf(filter.operand) : [filter];
}
