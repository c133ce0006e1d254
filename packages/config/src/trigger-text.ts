import { type HistoryCall, historyCalls, parse, replaceSpans, walk } from '@tocsin/expression';
import {
  type BuiltInMacro,
  expandMacros,
  formatMappedValue,
  maskSecrets,
  type Resolvers,
  UNKNOWN,
} from '@tocsin/macros';
import {
  type EvaluationDetails,
  formatAge,
  formatTime,
  type Item,
  type LogFields,
  mapKeyParameters,
  type Trigger,
  type Value,
  ValueType,
  withKeyParameters,
} from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import { getOrCreate } from '@tocsin/utils';
import type { IndexedMacroIds } from './item-filter.ts';
import type { ConfigStore } from './store.ts';
import { hostOfItem, hostsOfTrigger, type Tables } from './tables.ts';

const MAX_CACHED_EXPRESSIONS = 10_000;
const parsedCalls = new Map<string, HistoryCall[]>();

/** The item that a function call reads. A stored expression has an index into `items` in place of the key. */
export function itemOfCall({ items }: Trigger, { query }: HistoryCall): number {
  return items[Number(query.key)]!;
}

/** Formats an item as `/host/key`. */
function itemPath(tables: Tables, itemid: number): string {
  return `/${tables.host.get(hostOfItem(tables, itemid)).host}/${tables.item.field(itemid, 'key_')}`;
}

/** The history function calls in an expression. The result is cached. */
export function callsIn(stored: string): HistoryCall[] {
  if (parsedCalls.size > MAX_CACHED_EXPRESSIONS) parsedCalls.clear();
  return getOrCreate(parsedCalls, stored, () => (stored === '' ? [] : historyCalls(parse(stored))));
}

/** The ids behind a trigger's indexed macros. Index N means the Nth function of the expression. */
export function indexedMacroIdsOf(tables: Tables, stored: string, items: readonly number[]): IndexedMacroIds {
  const called = callsIn(stored).map(({ query }) => items[Number(query.key)]!);
  const itemids = called.length > 0 ? called : items;
  return { itemids, hostids: itemids.map((itemid) => hostOfItem(tables, itemid)) };
}

/** Formats a stored expression as its author wrote it, with the current host names and keys. */
export function formatExpression(tables: Tables, trigger: Trigger, stored: string): string {
  const calls = callsIn(stored);
  const queries = calls.map(({ query }) => query);
  return replaceSpans(stored, queries, (_, index) => itemPath(tables, itemOfCall(trigger, calls[index]!)));
}

/** Formats a stored expression with its macros expanded, also inside keys. Secrets are masked. */
export function formatExpandedExpression({ tables, macros }: ConfigStore, trigger: Trigger, stored: string): string {
  const calls = callsIn(stored);
  const withKeys = replaceSpans(
    stored,
    calls.map(({ query }) => query),
    (_, index) => {
      const { hostid, key_: key } = tables.item.get(itemOfCall(trigger, calls[index]!));
      const user = maskSecrets(macros.scope(hostid));
      const resolvers: Resolvers = { user, builtIn: (macro) => macros.builtIn(hostid, macro, user) };
      return `/${tables.host.get(hostid).host}/${mapKeyParameters(key, (parameter) => expandMacros(parameter, resolvers))}`;
    },
  );
  return expandMacros(withKeys, { user: maskSecrets(macros.scope(...hostsOfTrigger(tables, trigger.id))) });
}

/** The item values that a trigger's macros expand to. */
export interface TriggerItemValues {
  /** The value at the time of the event. */
  value(itemid: number): Value | undefined;
  /** The current value, if that may differ from the value at the event. */
  lastValue?(itemid: number): Value | undefined;
  readonly evidence?: EvaluationDetails;
}

function formatItemValue(tables: Tables, item: Item, value: Value | undefined, isRaw = false): string {
  if (value === undefined) return UNKNOWN;
  return isRaw ? String(value) : formatMappedValue(value, item.units, tables.valuemap.find(item.valuemapid)?.mappings);
}

/** Resolves the macros that need only the item and its host. */
export function itemMacro(
  config: ConfigStore,
  item: Item,
  macro: BuiltInMacro,
  user: Resolvers['user'],
): string | undefined {
  const [, name = '', original] = /^ITEM\.(\w+)(\.ORIG)?$/.exec(macro.name) ?? [];
  const expand = (text: string): string => (original ? text : expandMacros(text, { user }));
  switch (name) {
    case 'ID':
      return String(item.id);
    case 'KEY': {
      const builtIn = (inner: BuiltInMacro): string | undefined => config.macros.builtIn(item.hostid, inner, user);
      return original ? item.key_ : mapKeyParameters(item.key_, (text) => expandMacros(text, { user, builtIn }));
    }
    case 'NAME':
      return original ? item.name : expand(withKeyParameters(item.name, item.key_));
    case 'DESCRIPTION':
      return expand(item.description);
    case 'VALUETYPE':
      return String(item.value_type);
    default:
      return config.macros.builtIn(item.hostid, macro, user);
  }
}

/** The levels of the Windows event log. */
const LOG_SEVERITY_NAMES: Readonly<Partial<Record<number, string>>> = {
  1: 'Information',
  2: 'Warning',
  4: 'Error',
  7: 'Failure Audit',
  8: 'Success Audit',
  9: 'Critical',
  10: 'Verbose',
};

/** A plain line, as from a log file, has no source, severity or event id. Its time is 0 unless the agent has read one. */
function logMacro(name: string, log: LogFields | null | undefined): string {
  const timestamp = log?.timestamp ?? 0;
  const ofEntry = log && (log.source !== '' || log.severity !== 0 || log.logeventid !== 0) ? log : undefined;
  const fields = {
    SOURCE: ofEntry?.source,
    SEVERITY: ofEntry && LOG_SEVERITY_NAMES[ofEntry.severity],
    NSEVERITY: ofEntry?.severity,
    EVENTID: ofEntry?.logeventid,
    DATE: formatTime(timestamp, '%Y.%m.%d'),
    TIME: formatTime(timestamp, '%T'),
    AGE: formatAge(nowSeconds() - timestamp),
  };
  return String(new Map(Object.entries(fields)).get(name) ?? UNKNOWN);
}

/** The result of each history function in one of a trigger's expressions. */
export function functionValues(
  trigger: Trigger,
  field: 'expression' | 'recovery_expression',
  details: EvaluationDetails | undefined,
): string[] {
  const results = details?.functions.filter((result) => /^\w+\(\//.test(result.function)) ?? [];
  const first = field === 'expression' ? 0 : callsIn(trigger.expression).length;
  return callsIn(trigger[field]).map((_, index) => results[first + index]?.value || UNKNOWN);
}

/** Resolves the macros in a trigger's name, tags and other display texts. Secrets are masked. */
export function triggerResolvers(
  config: ConfigStore,
  trigger: Trigger,
  observed: TriggerItemValues,
): Required<Pick<Resolvers, 'user' | 'builtIn' | 'expression'>> {
  const { tables } = config;
  const { evidence } = observed;
  const user = maskSecrets(config.macros.scope(...hostsOfTrigger(tables, trigger.id)));

  function builtIn(macro: BuiltInMacro): string | undefined {
    const { name, index, key, isRaw } = macro;
    if (name === 'TRIGGER.ID') return String(trigger.id);
    if (name === 'EVENT.CAPTURES') return evidence && captureMacro(evidence, key);
    if (name === 'TRIGGER.KEY') return builtIn({ ...macro, name: 'ITEM.KEY' });
    if (name === 'FUNCTION.VALUE') return functionValues(trigger, 'expression', evidence)[index] ?? UNKNOWN;
    if (name === 'FUNCTION.RECOVERY.VALUE')
      return functionValues(trigger, 'recovery_expression', evidence)[index] ?? UNKNOWN;
    if (!/^(HOST|ITEM\.|IPADDRESS|INVENTORY\.|PROFILE\.)/.test(name)) return undefined;
    // The number in {ITEM.VALUE2} counts the functions of the expression.
    const call = index === 0 ? undefined : callsIn(trigger.expression)[index];
    if (index > 0 && !call) return UNKNOWN;
    const item = tables.item.get(call ? itemOfCall(trigger, call) : trigger.items[0]!);
    if (name.startsWith('ITEM.LOG.')) {
      if (item.value_type !== ValueType.log || observed.value(item.id) === undefined) return UNKNOWN;
      return logMacro(name.slice('ITEM.LOG.'.length), evidence?.logs[trigger.items.indexOf(item.id)]);
    }
    if (name === 'ITEM.LASTVALUE' && observed.lastValue)
      return formatItemValue(tables, item, observed.lastValue(item.id), isRaw);
    if (name === 'ITEM.VALUE' || name === 'ITEM.LASTVALUE')
      return formatItemValue(tables, item, observed.value(item.id), isRaw);
    return itemMacro(config, item, macro, user);
  }

  return { user, builtIn, expression: (text) => evidence?.macros.find(([expression]) => expression === text)?.[1] };
}

/** Formats one capture, unquoted if it is a string. Without a key, formats all captures as JSON. */
function captureMacro({ captures }: EvaluationDetails, key: string | undefined): string {
  if (key === undefined) return `{${captures.map(([name, json]) => `${JSON.stringify(name)}:${json}`).join()}}`;
  const json = captures.find(([name]) => name === key)?.[1] ?? UNKNOWN;
  return json.startsWith('"') ? (JSON.parse(json) as string) : json;
}

/** Replaces `$1` to `$9` in a trigger's name with the constants of its expression. */
export function expandConstants(name: string, { expression }: Trigger): string {
  if (!/\$[1-9]/.test(name)) return name;
  const constants = [...walk(parse(expression))].filter(
    ({ kind }) => kind === 'number' || kind === 'macro' || kind === 'string',
  );
  return name.replace(/(?<!\{)\$([1-9])/g, (written, digit: string) => {
    const constant = constants[Number(digit) - 1];
    if (constant?.kind === 'string') return constant.value;
    return constant ? expression.slice(constant.start, constant.end) : written;
  });
}
