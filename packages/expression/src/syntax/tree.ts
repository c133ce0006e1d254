import type { ScannedMacro } from '@tocsin/macros';
import { parseItemKey } from '@tocsin/model';

/** Offsets into the source text; `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface NumberLiteral extends Span {
  readonly kind: 'number';
  readonly value: number | bigint;
}

/** A quoted string, which may contain user macros. */
export interface StringLiteral extends Span {
  readonly kind: 'string';
  readonly value: string;
}

export interface Macro extends Span {
  readonly kind: 'macro';
  readonly written: string;
  readonly of: ScannedMacro['kind'];
}

export interface Unary extends Span {
  readonly kind: 'unary';
  readonly operator: '-' | 'not';
  readonly operand: Expression;
}

export type BinaryOperator = 'or' | 'and' | '=' | '<>' | '<' | '<=' | '>' | '>=' | '+' | '-' | '*' | '/';

/** Operators of one precedence, applied from the left. A list, so that a long sum is not a deep tree. */
export interface Chain extends Span {
  readonly kind: 'chain';
  readonly first: Expression;
  readonly rest: readonly { readonly operator: BinaryOperator; readonly operand: Expression }[];
}

export interface Call extends Span {
  readonly kind: 'call';
  readonly name: string;
  readonly operands: readonly Expression[];
}

/** A call whose first parameter is an item query. */
export interface HistoryCall extends Span {
  readonly kind: 'history';
  readonly name: string;
  readonly query: ItemQuery;
  readonly parameters: readonly Argument[];
}

export interface Argument extends Span {
  readonly text: string;
  readonly quoted: boolean;
}

/** `/host/key?[filter]`. The host may be empty, `*` or a macro. */
export interface ItemQuery extends Span {
  readonly host: string;
  readonly key: string;
  readonly filter?: Filter;
}

export type Filter =
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Filter[] }
  | { readonly kind: 'not'; readonly operand: Filter }
  | { readonly kind: 'group' | 'tag'; readonly value: string };

export type Expression = NumberLiteral | StringLiteral | Macro | Unary | Chain | Call | HistoryCall;

/** Every node, in the order of the text. */
export function* walk(node: Expression): Generator<Expression> {
  yield node;
  if (node.kind === 'unary') yield* walk(node.operand);
  if (node.kind === 'call') for (const operand of node.operands) yield* walk(operand);
  if (node.kind === 'chain') {
    yield* walk(node.first);
    for (const { operand } of node.rest) yield* walk(operand);
  }
}

/** Every function call in an expression. */
export function calls(root: Expression): (Call | HistoryCall)[] {
  return [...walk(root)].filter((node) => node.kind === 'call' || node.kind === 'history');
}

/** Whether an item query has a wildcard or a filter. */
export function selectsMany({ host, key, filter }: ItemQuery): boolean {
  return (
    host === '*' ||
    key === '*' ||
    filter !== undefined ||
    (key.endsWith(']') && parseItemKey(key).parameters.includes('*'))
  );
}

export function historyCalls(root: Expression): HistoryCall[] {
  return [...walk(root)].filter((node) => node.kind === 'history');
}

/** Replaces spans, which come in order and do not overlap. */
export function replaceSpans<S extends Span>(
  text: string,
  spans: readonly S[],
  replacement: (span: S, index: number) => string,
): string {
  const pieces = spans.map(
    (span, index) => text.slice(spans[index - 1]?.end ?? 0, span.start) + replacement(span, index),
  );
  return pieces.join('') + text.slice(spans.at(-1)?.end);
}
