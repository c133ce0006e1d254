import { matchesParts } from '@tocsin/utils';
import type { GraphRow, ItemRow, StringFields } from '../../data/api-types.ts';

/** A dashboard widget, as `templatedashboard.get` returns it. */
export interface Widget extends Partial<StringFields<'name' | 'x' | 'y'>> {
  readonly type: string;
  readonly fields?: readonly {
    readonly name: string;
    readonly value: string;
    readonly reference?: Partial<StringFields<'name' | 'key'>>;
  }[];
}

/** The graphs and items of a host that widgets can show. */
export interface WidgetSources {
  readonly graphs: readonly GraphRow[];
  readonly items: readonly ItemRow[];
}

const LLD_MACRO = /\{#[^}]+\}|\{\{#[^}]+\}[^}]*\}/;
const NAME_PATTERN_FIELD = /(^|\.)items\.\d+$/;

function filterByPattern<Row>(
  rows: readonly Row[],
  textOf: (row: Row) => string,
  pattern: string,
  wildcard: RegExp,
): Row[] {
  const parts = pattern.split(wildcard);
  return rows.filter((row) => matchesParts(parts, textOf(row)));
}

/** A widget refers to graph names, item keys or item name patterns. A prototype matches all that LLD made from it. */
export function findWidgetSources({ fields = [] }: Widget, { graphs, items }: WidgetSources): WidgetSources {
  const references = fields.flatMap(({ reference }) => reference ?? []);
  const patterns = fields.flatMap(({ name, value }) => (NAME_PATTERN_FIELD.test(name) ? value : []));
  const byKey = references.flatMap(({ key }) =>
    key ? filterByPattern(items, (item) => item.key_, key, LLD_MACRO) : [],
  );
  const byName = patterns.flatMap((pattern) =>
    filterByPattern(items, (item) => item.name_resolved.toLowerCase(), pattern.toLowerCase(), /\*/),
  );
  return {
    graphs: references.flatMap(({ name }) =>
      name ? filterByPattern(graphs, (graph) => graph.name, name, LLD_MACRO) : [],
    ),
    items: [...new Set([...byKey, ...byName])],
  };
}
