import { formatMappedValue } from '@tocsin/macros';
import { type Mapping, truncate } from '@tocsin/model';
import { isNumericItem, type ItemRow, type StringFields } from '../../data/api-types.ts';
import { withParams } from '../../data/url.ts';
import { formatNumber } from '../graphs/plot.ts';

const MAX_EXACT_DIGITS = 15;

export const LATEST_DATA_OUTPUT = {
  output: ['name_resolved', 'key_', 'value_type', 'units', 'lastvalue', 'lastclock', 'error', 'type', 'status'],
  selectHosts: ['status'],
  webitems: true,
  selectValueMap: 'extend',
  selectTags: 'extend',
};

export function formatLastValue(item: ItemRow): string {
  const { lastvalue: text, lastclock, units, valuemap } = item;
  if (lastclock === '0') return '–';
  const mappings = (valuemap.mappings ?? []).map((mapping) => ({ ...mapping, type: Number(mapping.type) }) as Mapping);
  if (!isNumericItem(item)) return truncate(formatMappedValue(text, units, mappings), 120);
  return formatMappedValue(parseNumber(text, units), units, mappings);
}

/** Keeps large integers exact, and rounds a fraction that has no units. */
function parseNumber(text: string, units: string): number | bigint {
  if (/^\d+$/.test(text)) return text.length > MAX_EXACT_DIGITS ? BigInt(text) : Number(text);
  return units === '' ? Number(formatNumber(Number(text), '')) : Number(text);
}

/** The page that shows an item's history: a graph for numbers, a log for text. */
export const itemPath = (item: StringFields<'itemid' | 'value_type'>): string =>
  withParams(isNumericItem(item) ? '/graphs' : '/logs', { items: item.itemid });
