import { ValueType } from '@tocsin/model';
import type { Structure } from './native.ts';

const KEY = { itemid: 'UInt64', clock: 'UInt32', ns: 'UInt32', expires: 'Date' } as const;
const LOG = { timestamp: 'Int32', source: 'String', severity: 'Int32', logeventid: 'Int32' } as const;

interface HistoryTable {
  readonly name: string;
  readonly structure: Structure & { readonly value: Structure[string] };
  /** The name of the trend table, for a numeric type. */
  readonly trends?: string;
}

export const HISTORY_TABLES: Readonly<Record<ValueType, HistoryTable>> = {
  [ValueType.float]: { name: 'history_float', structure: { ...KEY, value: 'Float64' }, trends: 'trends_float' },
  [ValueType.character]: { name: 'history_character', structure: { ...KEY, value: 'String' } },
  [ValueType.log]: { name: 'history_log', structure: { ...KEY, value: 'String', ...LOG } },
  [ValueType.unsigned]: { name: 'history_unsigned', structure: { ...KEY, value: 'UInt64' }, trends: 'trends_unsigned' },
  [ValueType.text]: { name: 'history_text', structure: { ...KEY, value: 'String' } },
};

/** The tables of history and trends. */
export const VALUE_TABLE_NAMES = Object.values(HISTORY_TABLES).flatMap(({ name, trends }) =>
  trends ? [name, trends] : [name],
);

export const TABLE_NAMES = ['migrations', ...VALUE_TABLE_NAMES, 'events', 'alerts'];

export function trendStructure(valueType: ValueType): Readonly<Record<string, string>> {
  const type = HISTORY_TABLES[valueType].structure.value;
  return {
    itemid: 'UInt64',
    clock: 'UInt32',
    num: 'UInt32',
    value_min: type,
    value_avg: type,
    value_max: type,
    expires: 'Date',
  };
}
