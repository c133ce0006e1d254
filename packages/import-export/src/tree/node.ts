/** A file's content, whatever its format. As in Zabbix's exports, every scalar is a string. */
export type Node = string | Node[] | Fields;
export interface Fields {
  [tag: string]: Node | undefined;
}

/** Where a mapping stands in its file, and each of its tags. */
export interface Position {
  readonly file: string;
  readonly line: number;
  readonly tags: ReadonlyMap<string, number>;
}

export const positions = new WeakMap<object, Position>();

export function isFields(node: unknown): node is Fields {
  return typeof node === 'object' && node !== null && !Array.isArray(node);
}

/** The mappings in a list. What is none is left for the shape to complain of. */
export function entriesOf(node: Node | undefined): Fields[] {
  return Array.isArray(node) ? node.filter(isFields) : [];
}

export function textIn(node: Node | undefined, tag?: string): string {
  const found = tag === undefined ? node : isFields(node) && node[tag];
  return typeof found === 'string' ? found : '';
}

export function namesIn(node: Node | undefined): string[] {
  return entriesOf(node).map((each) => textIn(each, 'name'));
}

/** Gives a mapping that was made from another that one's place in the file. */
export function positioned(node: Fields, like: Fields): Fields {
  if (positions.has(like)) positions.set(node, positions.get(like)!);
  return node;
}
