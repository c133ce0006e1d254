import { PRECEDENCE } from './parse.ts';
import type { Expression, Filter, ItemQuery } from './tree.ts';

/** Writes a string literal of the expression language. */
export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** Prints an expression in canonical form. `nameOf` gives each item's `/host/key`. */
export function print(node: Expression, nameOf = ({ host, key }: ItemQuery): string => `/${host}/${key}`): string {
  const inner = (operand: Expression): string =>
    precedenceOf(operand) <= precedenceOf(node) ? `(${print(operand, nameOf)})` : print(operand, nameOf);
  switch (node.kind) {
    case 'number':
      return String(node.value);
    case 'string':
      return quoted(node.value);
    case 'macro':
      return node.written;
    case 'unary':
      return (node.operator === 'not' ? 'not ' : '-') + inner(node.operand);
    case 'chain':
      return (
        inner(node.first) +
        node.rest.map(({ operator, operand }) => operator.replace(/\w+/, ' $& ') + inner(operand)).join('')
      );
    case 'call':
      return `${node.name}(${node.operands.map((operand) => print(operand, nameOf)).join()})`;
    case 'history': {
      const query = nameOf(node.query) + (node.query.filter ? `?[${printFilter(node.query.filter)}]` : '');
      const args = node.parameters.map((argument) => (argument.quoted ? quoted(argument.text) : argument.text));
      return `${node.name}(${[query, ...args].join()})`;
    }
  }
}

/** A node's precedence. A higher number binds more tightly. */
function precedenceOf(node: Expression): number {
  if (node.kind === 'chain') return PRECEDENCE.findIndex((level) => level.includes(node.rest[0]!.operator));
  return node.kind === 'unary' ? PRECEDENCE.length + Number(node.operator === '-') : Infinity;
}

function printFilter(filter: Filter): string {
  const inner = (operand: Filter): string =>
    'operands' in operand ? `(${printFilter(operand)})` : printFilter(operand);
  if ('operands' in filter) return filter.operands.map(inner).join(` ${filter.kind} `);
  return filter.kind === 'not' ? `not ${inner(filter.operand)}` : `${filter.kind}=${quoted(filter.value)}`;
}
