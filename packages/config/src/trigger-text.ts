import { type HistoryCall, historyCalls, parse, replaceSpans, walk } from '@tocsin/expression';
import { type BuiltInMacro, concealing, expandMacros } from '@tocsin/macros';
import { formatValue, type Trigger, type Value } from '@tocsin/model';
import type { Configuration } from './configuration.ts';
import { UNKNOWN } from './host-macros.ts';
import { hostOfItem, hostsOfTrigger, type Tables } from './tables.ts';

/** The item that a call in a stored expression is about. */
export function itemOfCall({ items }: Trigger, { query }: HistoryCall): number {
  return items[Number(query.key)]!;
}

/** As an expression names an item: `/host/key`. */
export function itemPath(tables: Tables, itemid: number): string {
  return `/${tables.host.get(hostOfItem(tables, itemid)).host}/${tables.item.field(itemid, 'key_')}`;
}

export function callsIn(stored: string): HistoryCall[] {
  return stored === '' ? [] : historyCalls(parse(stored));
}

/** A stored expression as its author wrote it, with today's names of hosts and keys. */
export function writtenExpression(tables: Tables, trigger: Trigger, stored: string): string {
  const calls = callsIn(stored);
  const queries = calls.map(({ query }) => query);
  return replaceSpans(stored, queries, (_, index) => itemPath(tables, itemOfCall(trigger, calls[index]!)));
}

/** Expands the macros in a trigger's name, tags and other texts for people, with secrets hidden. */
export function triggerTextExpander(
  config: Configuration,
  trigger: Trigger,
  valueOf: (itemid: number) => Value | undefined,
): (text: string) => string {
  const { tables } = config;
  const user = concealing(config.macros.scope(...hostsOfTrigger(tables, trigger.id)));

  function builtIn(macro: BuiltInMacro): string | undefined {
    if (macro.name === 'TRIGGER.ID') return String(trigger.id);
    if (!/^(HOST|ITEM\.|IPADDRESS)/.test(macro.name)) return undefined;
    // The number in {ITEM.VALUE2} counts the functions of the expression.
    const call = macro.index === 0 ? undefined : callsIn(trigger.expression)[macro.index];
    if (macro.index > 0 && !call) return UNKNOWN;
    const item = tables.item.get(call ? itemOfCall(trigger, call) : trigger.items[0]!);
    switch (macro.name) {
      case 'ITEM.VALUE':
      case 'ITEM.LASTVALUE': {
        const value = valueOf(item.id);
        return value === undefined ? UNKNOWN : formatValue(value, item.units);
      }
      case 'ITEM.ID':
        return String(item.id);
      case 'ITEM.KEY':
        return item.key_;
      case 'ITEM.NAME':
        return expandMacros(item.name, { user });
      default:
        return config.macros.builtIn(item.hostid, macro, user);
    }
  }

  return (text) => expandMacros(text, { user, builtIn });
}

/** In a trigger's name, `$1` to `$9` stand for the constants of its expression. */
export function withConstants(name: string, { expression }: Trigger): string {
  if (!/\$[1-9]/.test(name)) return name;
  const constants = [...walk(parse(expression))].filter(
    ({ kind }) => kind === 'number' || kind === 'macro' || kind === 'string',
  );
  return name.replace(/(?<!\{)\$([1-9])/g, (_, digit: string) => {
    const constant = constants[Number(digit) - 1];
    if (constant?.kind === 'string') return constant.value;
    return constant ? expression.slice(constant.start, constant.end) : '';
  });
}
