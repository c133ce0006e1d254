import { isDeepStrictEqual } from 'node:util';
import { truncate } from '@tocsin/model';
import { range } from '@tocsin/utils';
import { pairUp } from './import/job.ts';
import { entriesOf, type Fields, type Node, textIn } from './tree/node.ts';

/** An object before and after. Those that it holds are compared under their own tags. */
export interface Difference {
  readonly before?: Fields;
  readonly after?: Fields;
  readonly [tag: string]: Differences | Fields | undefined;
}

export type Differences = Partial<Record<'added' | 'removed' | 'updated', Difference[]>>;
export type Comparison = Record<string, Differences>;

/** The tags that hold objects of their own, rather than settings. */
const HOLDERS = new Set(
  'items triggers discovery_rules item_prototypes trigger_prototypes graph_prototypes host_prototypes httptests valuemaps dashboards'.split(
    ' ',
  ),
);

export function labelOf(node: Fields): string {
  return textIn(node.key ?? node.template ?? node.host ?? node.macro ?? node.username ?? node.name);
}

/** Each list of `before` with the one of `after`. It is empty if they are the same. */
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
  const pairs = pairUp(
    after,
    range(before.length),
    identities.map((of) => [of, (place) => of(before[place]!)]),
  );
  const kept = new Set(pairs.values());
  const all = {
    added: after.filter((node) => !pairs.has(node)).map((node) => differenceOf(undefined, node)),
    removed: before.filter((_, place) => !kept.has(place)).map((node) => differenceOf(node, undefined)),
    updated: [...pairs]
      .filter(([node, place]) => !isDeepStrictEqual(node, before[place]))
      .map(([node, place]) => differenceOf(before[place], node)),
  };
  return Object.fromEntries(Object.entries(all).filter(([, some]) => some.length > 0));
}

function differenceOf(before: Fields | undefined, after: Fields | undefined): Difference {
  const settings = (node: Fields): Fields =>
    Object.fromEntries(Object.entries(node).filter(([tag]) => !HOLDERS.has(tag)));
  return {
    ...(before && { before: settings(before) }),
    ...(after && { after: settings(after) }),
    ...compareLists(before ?? {}, after ?? {}, (tag) => HOLDERS.has(tag)),
  };
}

const SIGNS = { added: '+', removed: '-', updated: '~' } as const;
const MAX_VALUE_LENGTH = 160;

/** For people: a line for each object, and under one that has changed, a line for each setting. */
export function showComparison(comparison: Comparison, indent = ''): string[] {
  return Object.entries(comparison).flatMap(([tag, differences]) =>
    Object.entries(differences).flatMap(([change, some]) =>
      some.flatMap(({ before, after, ...held }) => {
        const title = `${indent}${SIGNS[change as keyof typeof SIGNS]} ${tag.replace(/ies$/, 'y').replace(/s$/, '').replaceAll('_', ' ')} ${JSON.stringify(labelOf((after ?? before)!))}`;
        if (before && after)
          return [
            title,
            ...showSettings(before, after, `${indent}    `),
            ...showComparison(held as Comparison, `${indent}  `),
          ];
        const counts = Object.entries(held as Comparison).map(
          ([inner, { added, removed }]) => `${inner.replaceAll('_', ' ')}: ${(added ?? removed)!.length}`,
        );
        return counts.length > 0 ? `${title} (${counts.join(', ')})` : title;
      }),
    ),
  );
}

function showSettings(before: Fields, after: Fields, indent: string): string[] {
  const show = (node: Node | undefined): string =>
    node === undefined ? '(default)' : truncate(JSON.stringify(node), MAX_VALUE_LENGTH);
  return [...new Set([...Object.keys(before), ...Object.keys(after)])].flatMap((tag) => {
    const [was, is] = [before[tag] ?? [], after[tag] ?? []];
    if (isDeepStrictEqual(was, is) || tag === 'uuid') return [];
    const only = (these: Node[], others: Node[], sign: string): string[] =>
      these
        .filter((each) => !others.some((other) => isDeepStrictEqual(each, other)))
        .map((each) => `${indent}${tag}: ${sign} ${show(each)}`);
    const entries = Array.isArray(was) && Array.isArray(is) ? [...only(was, is, '-'), ...only(is, was, '+')] : [];
    return entries.length > 0 ? entries : `${indent}${tag}: ${show(before[tag])} -> ${show(after[tag])}`;
  });
}
