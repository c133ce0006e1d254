import { numberToText } from '@tocsin/model';
import { regex } from '@tocsin/regex';
import { countWork } from '@tocsin/utils';
import { DocumentError } from '../errors.ts';
import { type Json, jsonToText } from '../json.ts';
import type { Term } from './parse.ts';

/** A path yields a string, whatever the JSON type, so `0` and `false` are truthy. Undefined for null, or if nothing matches. */
type Operand = string | number | undefined;

const DECIMAL = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$/;

export function childOf(node: Json | undefined, key: string | number): Json | undefined {
  if (typeof key === 'string') return node instanceof Map ? node.get(key) : undefined;
  return Array.isArray(node) ? node.at(key) : undefined;
}

export function toNumber(value: Json | undefined): number | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value);
  return typeof value === 'string' && value.length < 400 && DECIMAL.test(value) ? Number(value) : undefined;
}

export function matchesFilter(term: Term, node: Json, root: Json): boolean {
  return Boolean(evaluate(term, node, root));
}

function evaluate(term: Term, node: Json, root: Json): Operand {
  countWork(1);
  if (term.kind === 'constant') return term.value;
  if (term.kind === 'not') return Number(!matchesFilter(term.operand, node, root));
  if (term.kind === 'path') {
    const found = term.keys.reduce(childOf, term.isRelative ? node : root);
    return found === undefined || found === null ? undefined : jsonToText(found);
  }
  const { operator, left, right } = term;
  if (operator === '&&') return Number(matchesFilter(left, node, root) && matchesFilter(right, node, root));
  if (operator === '||') return Number(matchesFilter(left, node, root) || matchesFilter(right, node, root));
  return apply(operator, evaluate(left, node, root), evaluate(right, node, root));
}

function apply(operator: string, left: Operand, right: Operand): Operand {
  switch (operator) {
    case '=~':
      return Number(left !== undefined && right !== undefined && regex(textOf(right)).test(textOf(left)));
    case '==':
      return Number(compare(left, right) === 0);
    case '!=':
      return Number(compare(left, right) !== 0);
    case '<':
      return Number(compare(left, right) < 0);
    case '<=':
      return Number(compare(left, right) <= 0);
    case '>':
      return Number(compare(left, right) > 0);
    case '>=':
      return Number(compare(left, right) >= 0);
  }
  // As in Zabbix, only arithmetic allows spaces around a number.
  const a = toNumber(typeof left === 'string' ? left.trim() : left);
  const b = toNumber(typeof right === 'string' ? right.trim() : right);
  if (a === undefined || b === undefined) return undefined;
  if (operator === '/' && b === 0) throw new DocumentError('the filter of the JSONPath divides by zero');
  if (operator === '+') return a + b;
  if (operator === '-') return a - b;
  return operator === '*' ? a * b : a / b;
}

/** Compares as numbers if both look like numbers, and otherwise as strings. A missing operand sorts first. */
function compare(left: Operand, right: Operand): number {
  if (typeof left === 'string') countWork(left.length);
  if (left === right) return 0;
  if (left === undefined || right === undefined) return left === undefined ? -1 : 1;
  const b = toNumber(right);
  const a = b === undefined ? b : toNumber(left);
  if (a !== undefined && b !== undefined) {
    const needsBigInt = a === b && Math.abs(a) > Number.MAX_SAFE_INTEGER && /^\d+ \d+$/.test(`${left} ${right}`);
    return needsBigInt ? Number(BigInt(left) - BigInt(right)) : a - b;
  }
  return textOf(left) < textOf(right) ? -1 : 1;
}

function textOf(operand: string | number): string {
  return typeof operand === 'string' ? operand : numberToText(operand);
}
