import { numberToText } from '@tocsin/model';
import { regex } from '@tocsin/regex';
import { DocumentError } from '../errors.ts';
import { type Json, jsonToText } from '../json.ts';
import type { Term } from './parse.ts';

/** What a path finds is text, whatever its type, so `0` and `false` count as true. Undefined where it finds nothing. */
type Operand = string | number | undefined;

const DECIMAL = /^\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\s*$/;

export function childOf(node: Json | undefined, key: string | number): Json | undefined {
  if (typeof key === 'string') return node instanceof Map ? node.get(key) : undefined;
  return Array.isArray(node) ? node.at(key) : undefined;
}

export function numberIn(value: Json | undefined): number | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value);
  return typeof value === 'string' && value.length < 400 && DECIMAL.test(value) ? Number(value) : undefined;
}

export function passes(term: Term, node: Json, root: Json): boolean {
  return Boolean(evaluate(term, node, root));
}

function evaluate(term: Term, node: Json, root: Json): Operand {
  if (term.kind === 'constant') return term.value;
  if (term.kind === 'not') return Number(!passes(term.operand, node, root));
  if (term.kind === 'path') {
    const found = term.keys.reduce(childOf, term.isRelative ? node : root);
    return found === undefined ? found : jsonToText(found);
  }
  const { operator, left, right } = term;
  if (operator === '&&') return Number(passes(left, node, root) && passes(right, node, root));
  if (operator === '||') return Number(passes(left, node, root) || passes(right, node, root));
  return apply(operator, evaluate(left, node, root), evaluate(right, node, root));
}

function apply(operator: string, left: Operand, right: Operand): Operand {
  switch (operator) {
    case '=~':
      return Number(left !== undefined && right !== undefined && regex(textOf(right)).test(textOf(left)));
    case '==':
      return Number(order(left, right) === 0);
    case '!=':
      return Number(order(left, right) !== 0);
    case '<':
      return Number(order(left, right) < 0);
    case '<=':
      return Number(order(left, right) <= 0);
    case '>':
      return Number(order(left, right) > 0);
    case '>=':
      return Number(order(left, right) >= 0);
  }
  const [a, b] = [numberIn(left), numberIn(right)];
  if (a === undefined || b === undefined) return undefined;
  if (operator === '/' && b === 0) throw new DocumentError('the filter of the JSONPath divides by zero');
  return operator === '+' ? a + b : operator === '-' ? a - b : operator === '*' ? a * b : a / b;
}

/** As numbers where both look like numbers, and else as text. What is missing comes before all else. */
function order(left: Operand, right: Operand): number {
  if (left === right) return 0;
  if (left === undefined || right === undefined) return left === undefined ? -1 : 1;
  const b = numberIn(right);
  const a = b === undefined ? b : numberIn(left);
  if (a !== undefined && b !== undefined) {
    const isLong = a === b && Math.abs(a) > Number.MAX_SAFE_INTEGER && /^\d+ \d+$/.test(`${left} ${right}`);
    return isLong ? Number(BigInt(left) - BigInt(right)) : a - b;
  }
  return textOf(left) < textOf(right) ? -1 : 1;
}

function textOf(operand: string | number): string {
  return typeof operand === 'string' ? operand : numberToText(operand);
}
