import { CharSet } from './char-set.ts';
import type { Node, Pattern } from './tree.ts';

/** Facts about a pattern that let the search skip start positions. */
export interface SearchHints {
  readonly isAnchored: boolean;
  /** A string that every match contains. */
  readonly required: string;
  /** A string that every match begins with. */
  readonly prefix: string;
  /** Every match begins with one of these. */
  readonly first: CharSet | undefined;
  /** The pattern begins with a repeat of this set, so a failure at the start of a run rules out the whole run. */
  readonly leadingRun: CharSet | undefined;
}

export function analyze({ root, isPathDependent }: Pattern): SearchHints {
  const parts = flatten(root);
  const [head] = parts;
  const texts = isPathDependent ? [] : parts.flatMap((part) => (part.kind === 'text' ? part.text : []));
  const start = firstCharacters(root);
  const isRun = !isPathDependent && head?.kind === 'repeat' && head.max === Infinity && head.min <= 1;
  return {
    isAnchored: head?.kind === 'anchor' && (head.anchor === 'start' || head.anchor === 'search start'),
    required: texts.reduce((longest, text) => (text.length > longest.length ? text : longest), ''),
    prefix: head?.kind === 'text' ? head.text : '',
    first: start && !start.mayBeEmpty ? CharSet.union(start.sets) : undefined,
    leadingRun: isRun ? singleCharacter(head.body) : undefined,
  };
}

function flatten(node: Node): Node[] {
  if (node.kind === 'capture') return flatten(node.body);
  return node.kind === 'sequence' ? node.parts.flatMap(flatten) : [node];
}

/** The characters that a node matches, if it matches exactly one character and has no other effect. */
export function singleCharacter(node: Node): CharSet | undefined {
  if (node.kind === 'set') return node.set;
  if (node.kind === 'text') return lengthOf(node) === 1 ? CharSet.of(node.text.codePointAt(0)!) : undefined;
  if (node.kind === 'sequence') return node.parts.length === 1 ? singleCharacter(node.parts[0]!) : undefined;
  const sets = node.kind === 'choice' ? node.parts.map(singleCharacter) : [undefined];
  return sets.includes(undefined) ? undefined : CharSet.union(sets as CharSet[]);
}

/** The characters that a match of the node can begin with. Undefined if they are not known. */
function firstCharacters(node: Node): { sets: CharSet[]; mayBeEmpty: boolean } | undefined {
  switch (node.kind) {
    case 'text':
      return { sets: [CharSet.of(node.text.codePointAt(0)!)], mayBeEmpty: false };
    case 'set':
      return { sets: [node.set], mayBeEmpty: false };
    case 'anchor':
    case 'boundary':
    case 'look':
    case 'reset start':
      return { sets: [], mayBeEmpty: true };
    case 'capture':
    case 'atomic':
      return firstCharacters(node.body);
    case 'repeat': {
      const first = firstCharacters(node.body);
      return first && { sets: first.sets, mayBeEmpty: first.mayBeEmpty || node.min === 0 };
    }
    case 'choice': {
      const branches = node.parts.map(firstCharacters);
      if (branches.includes(undefined)) return undefined;
      return {
        sets: branches.flatMap((branch) => branch!.sets),
        mayBeEmpty: branches.some((branch) => branch!.mayBeEmpty),
      };
    }
    case 'sequence': {
      const sets: CharSet[] = [];
      for (const part of node.parts) {
        const first = firstCharacters(part);
        if (!first) return undefined;
        for (const set of first.sets) sets.push(set);
        if (!first.mayBeEmpty) return { sets, mayBeEmpty: false };
      }
      return { sets, mayBeEmpty: true };
    }
    default:
      return undefined;
  }
}

/** The length of a node's match in characters, or NaN if it varies. */
export function lengthOf(node: Node): number {
  const common = (lengths: number[]): number => (lengths.every((length) => length === lengths[0]) ? lengths[0]! : NaN);
  switch (node.kind) {
    case 'text':
      return Array.from(node.text).length;
    case 'set':
      return 1;
    case 'sequence':
      return node.parts.reduce((total, part) => total + lengthOf(part), 0);
    case 'choice':
      return common(node.parts.map(lengthOf));
    case 'conditional':
      return common([lengthOf(node.whenTrue), lengthOf(node.whenFalse)]);
    case 'repeat':
      return node.min === node.max ? node.min * lengthOf(node.body) : NaN;
    case 'capture':
    case 'atomic':
      return lengthOf(node.body);
    case 'backreference':
    case 'call':
      return NaN;
    default:
      return 0;
  }
}
