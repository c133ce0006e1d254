/** A file's content, whatever its format. As in Zabbix's exports, every scalar is a string. */
export type Node = string | Node[] | Fields;
export interface Fields {
  [tag: string]: Node | undefined;
}

/** The location of a mapping in its file, and the line of each of its tags. */
export interface Position {
  readonly file: string;
  readonly line: number;
  readonly tags: ReadonlyMap<string, number>;
}

export const positions = new WeakMap<object, Position>();

export function isFields(node: unknown): node is Fields {
  return typeof node === 'object' && node !== null && !Array.isArray(node);
}

/** The mappings in a list. Other entries are skipped here; the schema reports them. */
export function entriesOf(node: Node | undefined): Fields[] {
  return Array.isArray(node) ? node.filter(isFields) : [];
}

/** The string in a node, or under one of its tags. Empty if there is no string. */
export function textIn(node: Node | undefined, tag?: string): string {
  const found = tag === undefined ? node : isFields(node) && node[tag];
  return typeof found === 'string' ? found : '';
}

export function namesIn(node: Node | undefined): string[] {
  return entriesOf(node).map((entry) => textIn(entry, 'name'));
}

/** Gives a derived mapping the file position of the mapping that it came from. */
export function withPositionOf(node: Fields, like: Fields): Fields {
  if (positions.has(like)) positions.set(node, positions.get(like)!);
  return node;
}
