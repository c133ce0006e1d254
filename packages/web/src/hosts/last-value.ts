import { showValue } from '@tocsin/macros';
import { type Mapping, truncate } from '@tocsin/model';
import { holdsNumbers, type ItemRow, type Texts } from '../data/shapes.ts';
import { figure } from '../graphs/plot.ts';
import { withParams } from '../parts/router.tsx';

export const LATEST_PARTS = {
  output: ['name_resolved', 'key_', 'value_type', 'units', 'lastvalue', 'lastclock', 'error', 'type', 'status'],
  selectHosts: ['status'],
  webitems: true,
  selectValueMap: 'extend',
  selectTags: 'extend',
};

export function lastValueOf(item: ItemRow): string {
  const { lastvalue: text, lastclock, units, valuemap } = item;
  if (lastclock === '0') return '–';
  const mappings = (valuemap.mappings ?? []).map((each) => ({ ...each, type: Number(each.type) }) as Mapping);
  if (!holdsNumbers(item)) return truncate(showValue(text, units, mappings), 120);
  const isWhole = /^\d+$/.test(text);
  return showValue(
    isWhole && text.length > 15
      ? BigInt(text)
      : isWhole || units !== ''
        ? Number(text)
        : Number(figure(Number(text), '')),
    units,
    mappings,
  );
}

export const pageOfItem = (item: Texts<'itemid' | 'value_type'>): string =>
  withParams(holdsNumbers(item) ? '/graphs' : '/logs', { items: item.itemid });
