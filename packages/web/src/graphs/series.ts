import { DAY, formatValue, HOUR, MINUTE, SEVERITY_NAMES } from '@tocsin/model';
import { call, get } from '../data/api.ts';
import type { ItemRow, Texts } from '../data/shapes.ts';
import type { Period } from '../parts/period.tsx';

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

/** In the order of the ids. */
export async function readItems(itemids: readonly string[]): Promise<ItemRow[]> {
  const output = ['name_resolved', 'key_', 'value_type', 'units', 'hostid'];
  const items = await get<ItemRow>('item', { itemids, output, webitems: true, selectHosts: ['name'] });
  return items.sort((a, b) => itemids.indexOf(a.itemid) - itemids.indexOf(b.itemid));
}

/** The times, and the figures, with a null wherever values were missing for several of their usual steps. */
export function withGaps({ clock, step, avg, min, max }: Series): [number[], ...(number | null)[][]] {
  const steps = clock
    .slice(1)
    .map((each, place) => each - clock[place]!)
    .sort((a, b) => a - b);
  const longest = 5 * Math.max(step, steps[Math.floor(steps.length * 0.9)] ?? 0);
  const spread = <Gap>(column: readonly number[], gap: (place: number) => Gap): (number | Gap)[] =>
    column.flatMap((each, place) => (clock[place + 1]! - clock[place]! > longest ? [each, gap(place)] : [each]));
  return [spread(clock, (place) => clock[place]! + 1), ...[avg, min, max].map((column) => spread(column, () => null))];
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

/** The constants that an expression compares the items' own values with. */
export function thresholdsIn(expression: string, items: readonly ItemRow[], name = ''): Threshold[] {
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
  const triggers = await get<Texts<'expression' | 'priority'>>('trigger', params);
  return triggers.flatMap(({ expression, priority }) =>
    thresholdsIn(expression, items, SEVERITY_NAMES[Number(priority)]),
  );
}
