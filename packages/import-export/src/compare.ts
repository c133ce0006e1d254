import { isDeepStrictEqual } from 'node:util';
import { truncate } from '@tocsin/model';
import type { Pausable } from '@tocsin/runtime';
import { range } from '@tocsin/utils';
import { matchByIdentity } from './match.ts';
import { entriesOf, type Fields, isFields, type Node, textIn } from './tree/node.ts';

/** An object before and after a change. Its child objects are compared under their own tags. */
interface Difference {
  readonly before?: Fields;
  readonly after?: Fields;
  readonly [tag: string]: Differences | Fields | undefined;
}

type Differences = Partial<Record<'added' | 'removed' | 'updated', Difference[]>>;
export type Comparison = Record<string, Differences>;

/** The tags that contain child objects rather than settings. */
const CHILD_OBJECT_TAGS = new Set([
  'items',
  'triggers',
  'discovery_rules',
  'item_prototypes',
  'trigger_prototypes',
  'graph_prototypes',
  'host_prototypes',
  'httptests',
  'valuemaps',
  'dashboards',
]);

function labelOf(node: Fields): string {
  return textIn(node.key ?? node.template ?? node.host ?? node.macro ?? node.username ?? node.name);
}

/** Compares each list in `before` with the same list in `after`. The result is empty if they are equal. */
export function* compareLists(
  before: Fields,
  after: Fields,
  isCompared: (tag: string) => boolean = () => true,
): Pausable<Comparison> {
  const tags = [...new Set([...Object.keys(after), ...Object.keys(before)])].filter(isCompared);
  const comparison: Comparison = {};
  for (const tag of tags) {
    const differences = yield* compareList(entriesOf(before[tag]), entriesOf(after[tag]));
    if (Object.keys(differences).length > 0) comparison[tag] = differences;
  }
  return comparison;
}

function* compareList(before: readonly Fields[], after: readonly Fields[]): Pausable<Differences> {
  const identities = [
    (node: Fields) => `${labelOf(node)} ${textIn(node, 'expression')}`,
    (node: Fields) => textIn(node, 'uuid'),
    labelOf,
  ];
  const pairs = yield* matchByIdentity(
    after,
    range(before.length),
    identities.map((identityOf) => [identityOf, (index) => identityOf(before[index]!)]),
  );
  const kept = new Set(pairs.values());
  const differences: Required<Differences> = { added: [], removed: [], updated: [] };
  for (const node of after) if (!pairs.has(node)) differences.added.push(yield* differenceOf(undefined, node));
  for (const [index, node] of before.entries())
    if (!kept.has(index)) differences.removed.push(yield* differenceOf(node, undefined));
  for (const [node, index] of pairs)
    if (!(yield* isSameObject(before[index]!, node)))
      differences.updated.push(yield* differenceOf(before[index], node));
  return Object.fromEntries(Object.entries(differences).filter(([, list]) => list.length > 0));
}

function settingsOf(node: Fields): Fields {
  return Object.fromEntries(Object.entries(node).filter(([tag]) => !CHILD_OBJECT_TAGS.has(tag)));
}

function* isSameObject(before: Fields, after: Fields): Pausable<boolean> {
  yield;
  if (!isDeepStrictEqual(settingsOf(before), settingsOf(after))) return false;
  for (const tag of CHILD_OBJECT_TAGS) {
    if (!before[tag] && !after[tag]) continue;
    const childrenBefore = entriesOf(before[tag]);
    const childrenAfter = entriesOf(after[tag]);
    if (childrenBefore.length !== childrenAfter.length) return false;
    for (const [index, child] of childrenBefore.entries())
      if (!(yield* isSameObject(child, childrenAfter[index]!))) return false;
  }
  return true;
}

function* differenceOf(before: Fields | undefined, after: Fields | undefined): Pausable<Difference> {
  yield;
  return {
    ...(before && { before: settingsOf(before) }),
    ...(after && { after: settingsOf(after) }),
    ...(yield* compareLists(before ?? {}, after ?? {}, (tag) => CHILD_OBJECT_TAGS.has(tag))),
  };
}

const SIGNS = { added: '+', removed: '-', updated: '~' } as const;
const MAX_VALUE_LENGTH = 160;

/** Formats a comparison: one line per object, and under an updated object one line per changed setting. */
export function* formatComparison(comparison: Comparison, indent = '', lines: string[] = []): Pausable<string[]> {
  for (const [tag, differences] of Object.entries(comparison)) {
    const noun = tag.replace(/ies$/, 'y').replace(/s$/, '').replaceAll('_', ' ');
    for (const [change, list] of Object.entries(differences)) {
      for (const { before, after, ...children } of list) {
        yield;
        const title = `${indent}${SIGNS[change as keyof typeof SIGNS]} ${noun} ${JSON.stringify(labelOf((after ?? before)!))}`;
        if (before && after) {
          lines.push(title);
          for (const line of formatSettings(before, after, `${indent}    `)) lines.push(line);
          yield* formatComparison(children as Comparison, `${indent}  `, lines);
          continue;
        }
        const counts = Object.entries(children as Comparison).map(
          ([inner, { added, removed }]) => `${inner.replaceAll('_', ' ')}: ${(added ?? removed)!.length}`,
        );
        lines.push(counts.length > 0 ? `${title} (${counts.join(', ')})` : title);
      }
    }
  }
  return lines;
}

/** The same text for equal nodes, whatever the order of their tags. */
function canonicalText(node: Node): string {
  return JSON.stringify(node, (_, value: unknown) =>
    isFields(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value,
  );
}

function formatSettings(before: Fields, after: Fields, indent: string): string[] {
  const format = (node: Node | undefined): string =>
    node === undefined ? '(default)' : truncate(JSON.stringify(node), MAX_VALUE_LENGTH);
  return [...new Set([...Object.keys(before), ...Object.keys(after)])].flatMap((tag) => {
    const oldValue = before[tag] ?? [];
    const newValue = after[tag] ?? [];
    if (isDeepStrictEqual(oldValue, newValue) || tag === 'uuid') return [];
    const formatMissing = (nodes: Node[], others: Node[], sign: string): string[] => {
      const present = new Set(others.map(canonicalText));
      return nodes
        .filter((node) => !present.has(canonicalText(node)))
        .map((node) => `${indent}${tag}: ${sign} ${format(node)}`);
    };
    const entries =
      Array.isArray(oldValue) && Array.isArray(newValue)
        ? [...formatMissing(oldValue, newValue, '-'), ...formatMissing(newValue, oldValue, '+')]
        : [];
    return entries.length > 0 ? entries : `${indent}${tag}: ${format(before[tag])} -> ${format(after[tag])}`;
  });
}
