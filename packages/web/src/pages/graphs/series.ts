import { DAY, formatValue, HOUR, MINUTE, SEVERITY_NAMES } from '@tocsin/model';
import type { Period } from '../../components/period.tsx';
import type { ItemRow, StringFields } from '../../data/api-types.ts';
import { call, get } from '../../data/api.ts';

/** The downsampled values of one item, as `history.series` returns them. */
export interface Series extends Readonly<Record<'clock' | 'min' | 'avg' | 'max', readonly number[]>> {
  readonly itemid: string;
  readonly source: 'history' | 'trends';
  readonly step: number;
}

export interface Threshold {
  readonly value: number;
  readonly units: string;
  readonly label: string;
}

export function readSeries(itemids: readonly string[], { from, till }: Period, points: number): Promise<Series[]> {
  return itemids.length === 0
    ? Promise.resolve([])
    : call('history.series', { itemids, time_from: from, time_till: till, points });
}

/** Returns the items in the order of their ids in `itemids`. */
export async function readItems(itemids: readonly string[]): Promise<ItemRow[]> {
  const output = ['name_resolved', 'key_', 'value_type', 'units', 'hostid'];
  const items = await get<ItemRow>('item', { itemids, output, webitems: true, selectHosts: ['name'] });
  return items.sort((a, b) => itemids.indexOf(a.itemid) - itemids.indexOf(b.itemid));
}

/**
 * Returns uPlot's columns: time, avg, min, max. A null breaks the line where values are missing for five intervals.
 */
export function withGaps({ clock, step, avg, min, max }: Series): [number[], ...(number | null)[][]] {
  const intervals = clock
    .slice(1)
    .map((time, index) => time - clock[index]!)
    .sort((a, b) => a - b);
  const maxInterval = 5 * Math.max(step, intervals[Math.floor(intervals.length * 0.9)] ?? 0);
  const insertGaps = <Gap>(column: readonly number[], gap: (index: number) => Gap): (number | Gap)[] =>
    column.flatMap((value, index) => (clock[index + 1]! - clock[index]! > maxInterval ? [value, gap(index)] : [value]));
  return [
    insertGaps(clock, (index) => clock[index]! + 1),
    ...[avg, min, max].map((column) => insertGaps(column, () => null)),
  ];
}

const SUFFIXES: Readonly<Record<string, number>> = {
  K: 2 ** 10,
  M: 2 ** 20,
  G: 2 ** 30,
  T: 2 ** 40,
  m: MINUTE,
  h: HOUR,
  d: DAY,
  w: 7 * DAY,
};

/** Finds the constants that an expression compares the items' values with. */
export function parseThresholds(expression: string, items: readonly ItemRow[], name = ''): Threshold[] {
  return expression.split(/\s+(?:and|or)\s+/).flatMap((part) => {
    const [, operand, sign, number, suffix = ''] =
      /^\(*(?:last|min|max|avg)\(\/[^/]*\/([^()]*)\)\s*([<>]=?)\s*(-?[\d.]+)([KMGTsmhdw])?\)*$/.exec(part.trim()) ?? [];
    const item = items.find(({ key_: key }) => operand === key || operand?.startsWith(`${key},`));
    if (!item) return [];
    const value = Number(number) * (SUFFIXES[suffix] ?? 1);
    return { value, units: item.units, label: `${name} ${sign} ${formatValue(value, item.units)}`.trim() };
  });
}

export async function readThresholds(items: readonly ItemRow[]): Promise<Threshold[]> {
  const params = {
    itemids: items.map(({ itemid }) => itemid),
    monitored: true,
    expandExpression: true,
    output: ['expression', 'priority'],
  };
  const triggers = await get<StringFields<'expression' | 'priority'>>('trigger', params);
  return triggers.flatMap(({ expression, priority }) =>
    parseThresholds(expression, items, SEVERITY_NAMES[Number(priority)]),
  );
}
