import { groupByPausably, type Pausable } from '@tocsin/runtime';

/** Reads the same identity from a node in a file and from an existing row. An empty identity matches nothing. */
export type Identity<N> = readonly [ofNode: (node: N) => string, ofRow: (id: number) => string];

/** Matches nodes to existing rows. Identities are tried in order, and no row is matched twice. */
export function* matchByIdentity<N>(
  nodes: readonly N[],
  existing: readonly number[],
  identities: readonly Identity<N>[],
): Pausable<Map<N, number>> {
  const pairs = new Map<N, number>();
  const free = new Set(existing);
  for (const [ofNode, ofRow] of identities) {
    const byIdentity = yield* groupByPausably(pairs.size < nodes.length ? free : [], ofRow);
    for (const node of byIdentity.size > 0 ? nodes : []) {
      yield;
      const identity = pairs.has(node) ? '' : ofNode(node);
      const id = identity === '' ? undefined : byIdentity.get(identity)?.shift();
      if (id !== undefined && free.delete(id)) pairs.set(node, id);
    }
  }
  return pairs;
}
