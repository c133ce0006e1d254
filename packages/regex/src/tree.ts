import type { CharSet } from './char-set.ts';

export type Anchor = 'start' | 'end' | 'end or last newline' | 'line start' | 'line end' | 'search start';
export type Greed = 'greedy' | 'lazy' | 'possessive';
/** A backtracking control verb, such as `(*SKIP)`. */
export type Verb = 'FAIL' | 'COMMIT' | 'PRUNE' | 'SKIP';
/** A group by number or by name. Group 0 is the whole pattern. */
export type GroupReference = number | string;

/** A lookahead or a lookbehind. */
export interface Lookaround {
  readonly kind: 'look';
  readonly isBehind: boolean;
  readonly isNegative: boolean;
  readonly body: Node;
}

export type Condition =
  Lookaround | { readonly kind: 'is set'; readonly group: GroupReference } | { readonly kind: 'in call' | 'never' };

export type Node =
  | Lookaround
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'set'; readonly set: CharSet }
  | { readonly kind: 'sequence' | 'choice'; readonly parts: readonly Node[] }
  | { readonly kind: 'repeat'; readonly body: Node; readonly min: number; readonly max: number; readonly greed: Greed }
  | { readonly kind: 'capture'; readonly group: number; readonly body: Node }
  | { readonly kind: 'atomic'; readonly body: Node }
  | { readonly kind: 'anchor'; readonly anchor: Anchor }
  | { readonly kind: 'boundary'; readonly word: CharSet; readonly isNegative: boolean }
  | { readonly kind: 'backreference'; readonly group: GroupReference; readonly ignoresCase: boolean }
  | { readonly kind: 'call'; readonly group: GroupReference }
  | { readonly kind: 'conditional'; readonly condition: Condition; readonly whenTrue: Node; readonly whenFalse: Node }
  | { readonly kind: 'verb'; readonly verb: Verb }
  | { readonly kind: 'reset start' };

export interface Pattern {
  readonly root: Node;
  readonly groups: number;
  readonly names: ReadonlyMap<string, number>;
  /**
   * The pattern has group references or verbs, so a match depends on the path taken. That rules out some
   * optimizations.
   */
  readonly isPathDependent: boolean;
}

export const EMPTY: Node = { kind: 'sequence', parts: [] };
