import { countWork } from '@tocsin/utils';
import { DocumentError } from '../errors.ts';
import type { Json } from '../json.ts';
import { childOf, matchesFilter, toNumber } from './filter.ts';
import { isDefinite, parsePath, type Segment } from './parse.ts';

/** Returns undefined if nothing matches. A path that can match several nodes always returns an array. */
export type JsonQuery = (root: Json) => Json | undefined;

type Match = readonly [key: string | number, node: Json];

const MAX_VISITS = 5_000_000;
const STEPS_PER_VISIT = 4;

/** Compiles Zabbix's dialect of JSONPath. Compiling and querying throw a `DocumentError` or a `RegexError`. */
export function compileJsonPath(text: string): JsonQuery {
  const { segments, wantsNames, functions } = parsePath(text);
  const keys = segments.every(isDefinite) && segments.map((segment) => segment.keys[0]!);
  if (keys && !wantsNames && functions.length === 0) return (root) => keys.reduce(childOf, root);

  return (root) => {
    const search = new Search(root);
    const matches = segments.reduce<Match[]>((nodes, segment) => search.apply(segment, nodes), [['', root]]);
    const results = matches.map(([key, node]) => (wantsNames ? String(key) : node));
    if (results.length === 0 && (keys || functions[0] !== 'length')) return undefined;
    return functions.reduce<Json | undefined>(applyFunction, keys ? results[0] : results);
  };
}

class Search {
  #visits = 0;

  constructor(private readonly root: Json) {}

  apply(segment: Segment, nodes: readonly Match[]): Match[] {
    const matches: Match[] = [];
    const visit = (node: Json): void => {
      for (const entry of this.#select(segment, node)) matches.push(entry);
      if (segment.isDeep) for (const [, child] of this.#children(node)) visit(child);
    };
    for (const [, node] of nodes) visit(node);
    return matches;
  }

  #select(segment: Segment, node: Json): Match[] {
    switch (segment.kind) {
      case 'all':
        return this.#children(node);
      case 'range':
        return Array.isArray(node) ? this.#children(node).slice(segment.start, segment.end) : [];
      case 'filter':
        return this.#children(node).filter(
          ([, child]) => typeof child === 'object' && child && matchesFilter(segment.test, child, this.root),
        );
      case 'keys':
        this.#visit(segment.keys.length);
        return segment.keys.flatMap((key): Match[] => {
          const child = childOf(node, key);
          if (child === undefined) return [];
          const isFromEnd = typeof key === 'number' && key < 0;
          return [[isFromEnd ? (node as Json[]).length + key : key, child]];
        });
    }
  }

  #children(node: Json): Match[] {
    const children: Match[] = node instanceof Map || Array.isArray(node) ? [...node.entries()] : [];
    this.#visit(children.length);
    return children;
  }

  #visit(nodes: number): void {
    countWork(STEPS_PER_VISIT * nodes);
    this.#visits += nodes;
    if (this.#visits > MAX_VISITS) throw new DocumentError('the JSONPath takes too many steps');
  }
}

function applyFunction(list: Json | undefined, name: string): Json | undefined {
  if (list === undefined) return undefined;
  if (!Array.isArray(list)) throw new DocumentError(`${name}() of a JSONPath needs a list`);
  if (name === 'length') return list.length;
  if (name === 'first' || list.length === 0) return list[0];
  const numbers = list.map(toNumber).filter((entry) => entry !== undefined);
  if (numbers.length < list.length)
    throw new DocumentError(`${name}() of a JSONPath found a value that is not a number`);
  if (name === 'min' || name === 'max') return numbers.reduce((a, b) => Math[name](a, b));
  const result = numbers.reduce((a, b) => a + b) / (name === 'avg' ? numbers.length : 1);
  if (!Number.isFinite(result)) throw new DocumentError(`${name}() of a JSONPath is out of range`);
  return result;
}
