import { matchesParts } from '@tocsin/utils';
import type { GraphRow, ItemRow, Texts } from '../data/shapes.ts';

/** As an export has it. */
export interface Widget extends Partial<Texts<'name' | 'x' | 'y'>> {
  readonly type: string;
  readonly fields?: readonly { readonly name: string; readonly value: string | Partial<Texts<'name' | 'key'>> }[];
}

/** What a host has that widgets may show. */
export interface Sources {
  readonly graphs: readonly GraphRow[];
  readonly items: readonly ItemRow[];
}

const DISCOVERY_MACRO = /\{#[^}]+\}|\{\{#[^}]+\}[^}]*\}/;
const NAME_PATTERN_FIELD = /(^|\.)items\.\d+$/;

function fitting<Row>(rows: readonly Row[], textOf: (row: Row) => string, pattern: string, gap: RegExp): Row[] {
  const parts = pattern.split(gap);
  return rows.filter((row) => matchesParts(parts, textOf(row)));
}

/** A widget names graphs, keys, or patterns of items' names. A prototype stands for all that is discovered from it. */
export function sourcesOf({ fields = [] }: Widget, { graphs, items }: Sources): Sources {
  const named = fields.flatMap(({ value }) => (typeof value === 'object' ? value : []));
  const patterns = fields.flatMap(({ name, value }) =>
    typeof value === 'string' && NAME_PATTERN_FIELD.test(name) ? value : [],
  );
  const byKey = named.flatMap(({ key }) => (key ? fitting(items, (item) => item.key_, key, DISCOVERY_MACRO) : []));
  const byName = patterns.flatMap((pattern) =>
    fitting(items, (item) => item.name_resolved.toLowerCase(), pattern.toLowerCase(), /\*/),
  );
  return {
    graphs: named.flatMap(({ name }) => (name ? fitting(graphs, (graph) => graph.name, name, DISCOVERY_MACRO) : [])),
    items: [...new Set([...byKey, ...byName])],
  };
}
