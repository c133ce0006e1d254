import type { Py } from '../values.ts';

/** A name, or a tuple of targets to unpack into. */
export type Target = string | readonly Target[];

export interface Clause {
  readonly target: Target;
  readonly source: Node;
  readonly conditions: readonly Node[];
}

export interface Link {
  readonly operator: string;
  readonly operand: Node;
}

export type Collection = 'list' | 'tuple' | 'set' | 'dict';

/** A dict's elements are tuples of a key and a value. */
export type Node =
  | { readonly kind: 'constant'; readonly value: Py }
  | { readonly kind: 'name'; readonly name: string; readonly at: number }
  | { readonly kind: 'collection'; readonly of: Collection; readonly elements: readonly Node[] }
  | {
      readonly kind: 'comprehension';
      readonly of: Collection;
      readonly element: Node;
      readonly clauses: readonly Clause[];
    }
  | { readonly kind: 'unary'; readonly operator: string; readonly operand: Node }
  | { readonly kind: 'logic' | 'comparison' | 'arithmetic'; readonly first: Node; readonly links: readonly Link[] }
  | { readonly kind: 'conditional'; readonly test: Node; readonly yes: Node; readonly no: Node }
  | { readonly kind: 'lambda'; readonly parameters: ReadonlyMap<string, Node | undefined>; readonly body: Node }
  | {
      readonly kind: 'call';
      readonly callee: Node;
      readonly given: readonly Node[];
      readonly named: ReadonlyMap<string, Node>;
    }
  | { readonly kind: 'method'; readonly self: Node; readonly name: string; readonly at: number }
  | { readonly kind: 'index'; readonly container: Node; readonly key: Node }
  | { readonly kind: 'slice'; readonly container: Node; readonly bounds: readonly Node[] };
