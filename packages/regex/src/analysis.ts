import { CharSet } from './char-set.ts';
import type { Node, Pattern } from './tree.ts';

/** What spares the matcher from trying at every place. */
export interface Shortcuts {
  readonly isAnchored: boolean;
  /** A text that every match holds. */
  readonly required: string;
  /** A text that every match begins with. */
  readonly prefix: string;
  /** Every match begins with one of these. */
  readonly first: CharSet | undefined;
  /** The pattern begins with any number of these, so one failure stands for a whole run of them. */
  readonly leadingRun: CharSet | undefined;
}

export function shortcutsOf({ root, hasMemory }: Pattern): Shortcuts {
  const parts = flatten(root);
  const [head] = parts;
  const texts = hasMemory ? [] : parts.flatMap((part) => (part.kind === 'text' ? part.text : []));
  const start = firstOf(root);
  const isRun = !hasMemory && head?.kind === 'repeat' && head.max === Infinity && head.min <= 1;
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

/** The set that a node is, if it matches exactly one character and does nothing else. */
export function singleCharacter(node: Node): CharSet | undefined {
  if (node.kind === 'set') return node.set;
  if (node.kind === 'text') return lengthOf(node) === 1 ? CharSet.of(node.text.codePointAt(0)!) : undefined;
  if (node.kind === 'sequence') return node.parts.length === 1 ? singleCharacter(node.parts[0]!) : undefined;
  const sets = node.kind === 'choice' ? node.parts.map(singleCharacter) : [undefined];
  return sets.includes(undefined) ? undefined : CharSet.union(sets as CharSet[]);
}

function firstOf(node: Node): { sets: CharSet[]; mayBeEmpty: boolean } | undefined {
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
      return firstOf(node.body);
    case 'repeat': {
      const first = firstOf(node.body);
      return first && { sets: first.sets, mayBeEmpty: first.mayBeEmpty || node.min === 0 };
    }
    case 'choice': {
      const all = node.parts.map(firstOf);
      if (all.includes(undefined)) return undefined;
      return { sets: all.flatMap((each) => each!.sets), mayBeEmpty: all.some((each) => each!.mayBeEmpty) };
    }
    case 'sequence': {
      const sets: CharSet[] = [];
      for (const part of node.parts) {
        const first = firstOf(part);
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

/** In characters. NaN if it varies. */
export function lengthOf(node: Node): number {
  const common = (lengths: number[]): number => (lengths.every((each) => each === lengths[0]) ? lengths[0]! : NaN);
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
      return common([lengthOf(node.yes), lengthOf(node.no)]);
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
