import { entriesOf, type Fields, textIn } from '../tree/node.ts';

/** Ways through an export, for those who convert or import it. */

export const hostsIn = (root: Fields): Fields[] => [...entriesOf(root.templates), ...entriesOf(root.hosts)];
export const nameOfHost = (host: Fields): string => textIn(host.template ?? host.host);
export const rulesIn = (host: Fields): Fields[] => entriesOf(host.discovery_rules);

/** Items and their prototypes. */
export function itemsIn(host: Fields): Fields[] {
  return [...entriesOf(host.items), ...rulesIn(host).flatMap((rule) => entriesOf(rule.item_prototypes))];
}

export interface Found {
  readonly node: Fields;
  readonly isPrototype: boolean;
  /** Where it is written, unless that is the top of the file. */
  readonly host?: Fields;
  readonly item?: Fields;
}

export function triggersIn(root: Fields): Found[] {
  const under = (parent: Fields, place: Omit<Found, 'node' | 'isPrototype'>): Found[] => [
    ...entriesOf(parent.triggers).map((node) => ({ node, isPrototype: false, ...place })),
    ...entriesOf(parent.trigger_prototypes).map((node) => ({ node, isPrototype: true, ...place })),
  ];
  const ofHost = (host: Fields): Found[] => [
    ...itemsIn(host).flatMap((item) => under(item, { host, item })),
    ...rulesIn(host).flatMap((rule) => under(rule, { host })),
  ];
  return [...hostsIn(root).flatMap(ofHost), ...under(root, {})];
}

export function graphsIn(root: Fields): Found[] {
  const prototypes = hostsIn(root).flatMap((host) =>
    rulesIn(host).flatMap((rule) =>
      entriesOf(rule.graph_prototypes).map((node) => ({ node, host, isPrototype: true })),
    ),
  );
  return [...entriesOf(root.graphs).map((node) => ({ node, isPrototype: false })), ...prototypes];
}

export function remove(node: Fields, ...tags: string[]): void {
  for (const tag of tags) delete node[tag];
}
