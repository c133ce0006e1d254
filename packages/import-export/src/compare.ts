import { isDeepStrictEqual } from 'node:util';
import { truncate } from '@tocsin/model';
import { range } from '@tocsin/utils';
import { matchByIdentity } from './match.ts';
import { entriesOf, type Fields, type Node, textIn } from './tree/node.ts';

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
export function compareLists(
  before: Fields,
  after: Fields,
  isCompared: (tag: string) => boolean = () => true,
): Comparison {
  const tags = [...new Set([...Object.keys(after), ...Object.keys(before)])].filter(isCompared);
  const compared = tags.map((tag) => [tag, compareList(entriesOf(before[tag]), entriesOf(after[tag]))] as const);
  return Object.fromEntries(compared.filter(([, differences]) => Object.keys(differences).length > 0));
}

function compareList(before: readonly Fields[], after: readonly Fields[]): Differences {
  const identities = [
    (node: Fields) => `${labelOf(node)} ${textIn(node, 'expression')}`,
    (node: Fields) => textIn(node, 'uuid'),
    labelOf,
  ];
  const pairs = matchByIdentity(
    after,
    range(before.length),
    identities.map((identityOf) => [identityOf, (index) => identityOf(before[index]!)]),
  );
  const kept = new Set(pairs.values());
  const differences = {
    added: after.filter((node) => !pairs.has(node)).map((node) => differenceOf(undefined, node)),
    removed: before.filter((_, index) => !kept.has(index)).map((node) => differenceOf(node, undefined)),
    updated: [...pairs]
      .filter(([node, index]) => !isDeepStrictEqual(node, before[index]))
      .map(([node, index]) => differenceOf(before[index], node)),
  };
  return Object.fromEntries(Object.entries(differences).filter(([, list]) => list.length > 0));
}

function differenceOf(before: Fields | undefined, after: Fields | undefined): Difference {
  const settings = (node: Fields): Fields =>
    Object.fromEntries(Object.entries(node).filter(([tag]) => !CHILD_OBJECT_TAGS.has(tag)));
  return {
    ...(before && { before: settings(before) }),
    ...(after && { after: settings(after) }),
    ...compareLists(before ?? {}, after ?? {}, (tag) => CHILD_OBJECT_TAGS.has(tag)),
  };
}

const SIGNS = { added: '+', removed: '-', updated: '~' } as const;
const MAX_VALUE_LENGTH = 160;

/** Formats a comparison: one line per object, and under an updated object one line per changed setting. */
export function formatComparison(comparison: Comparison, indent = ''): string[] {
  return Object.entries(comparison).flatMap(([tag, differences]) =>
    Object.entries(differences).flatMap(([change, list]) =>
      list.flatMap(({ before, after, ...children }) => {
        const sign = SIGNS[change as keyof typeof SIGNS];
        const noun = tag.replace(/ies$/, 'y').replace(/s$/, '').replaceAll('_', ' ');
        const title = `${indent}${sign} ${noun} ${JSON.stringify(labelOf((after ?? before)!))}`;
        if (before && after)
          return [
            title,
            ...formatSettings(before, after, `${indent}    `),
            ...formatComparison(children as Comparison, `${indent}  `),
          ];
        const counts = Object.entries(children as Comparison).map(
          ([inner, { added, removed }]) => `${inner.replaceAll('_', ' ')}: ${(added ?? removed)!.length}`,
        );
        return counts.length > 0 ? `${title} (${counts.join(', ')})` : title;
      }),
    ),
  );
}

function formatSettings(before: Fields, after: Fields, indent: string): string[] {
  const format = (node: Node | undefined): string =>
    node === undefined ? '(default)' : truncate(JSON.stringify(node), MAX_VALUE_LENGTH);
  return [...new Set([...Object.keys(before), ...Object.keys(after)])].flatMap((tag) => {
    const oldValue = before[tag] ?? [];
    const newValue = after[tag] ?? [];
    if (isDeepStrictEqual(oldValue, newValue) || tag === 'uuid') return [];
    const formatMissing = (nodes: Node[], others: Node[], sign: string): string[] =>
      nodes
        .filter((node) => !others.some((other) => isDeepStrictEqual(node, other)))
        .map((node) => `${indent}${tag}: ${sign} ${format(node)}`);
    const entries =
      Array.isArray(oldValue) && Array.isArray(newValue)
        ? [...formatMissing(oldValue, newValue, '-'), ...formatMissing(newValue, oldValue, '+')]
        : [];
    return entries.length > 0 ? entries : `${indent}${tag}: ${format(before[tag])} -> ${format(after[tag])}`;
  });
}
