import { deserialize, serialize } from 'node:v8';
import type { Pausable } from '@tocsin/runtime';
import { type Fields, type Node, type Position, positions } from '../tree/node.ts';

/**
 * A tree on its way between threads. A thread would copy a message that holds the tree itself in one go, and without
 * the positions. This has the nodes in chunks, children before their parent.
 */
export type PackedTree = Uint8Array[];

/** A scalar, the length of a list, or a mapping's tags. A list or mapping takes the nodes before it as its children. */
type Token = string | undefined | number | [tags: string[], position: Position | undefined];

const TOKENS_PER_CHUNK = 5000;

export function* packTree(root: Node): Pausable<PackedTree> {
  const chunks: PackedTree = [];
  let tokens: Token[] = [];
  function* add(node: Node[] | Fields): Pausable {
    for (const child of Object.values(node)) {
      if (typeof child === 'object') yield* add(child);
      else tokens.push(child);
      if (tokens.length < TOKENS_PER_CHUNK) continue;
      chunks.push(serialize(tokens));
      tokens = [];
      yield;
    }
    tokens.push(Array.isArray(node) ? node.length : [Object.keys(node), positions.get(node)]);
  }
  if (typeof root === 'string') tokens.push(root);
  else yield* add(root);
  return [...chunks, serialize(tokens)];
}

export function* unpackTree(chunks: PackedTree): Pausable<Node> {
  const nodes: (Node | undefined)[] = [];
  for (const chunk of chunks) {
    for (const token of deserialize(chunk) as Token[]) {
      if (typeof token === 'number') {
        nodes.push(nodes.splice(nodes.length - token) as Node[]);
      } else if (typeof token === 'object') {
        const [tags, position] = token;
        const children = nodes.splice(nodes.length - tags.length);
        const fields = Object.fromEntries(tags.map((tag, index) => [tag, children[index]]));
        if (position) positions.set(fields, position);
        nodes.push(fields);
      } else {
        nodes.push(token);
      }
    }
    yield;
  }
  return nodes[0]!;
}
