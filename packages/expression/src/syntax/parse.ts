import { scanMacro } from '@tocsin/macros';
import { readItemQuery } from './item-query.ts';
import { NUMBER, parseNumber } from './number.ts';
import { ExpressionError, Scanner } from './scanner.ts';
import type { Argument, BinaryOperator, Call, Expression, HistoryCall, Macro } from './tree.ts';

/** Binary operators by precedence, lowest first. Within a level, a longer symbol comes before its prefix. */
export const PRECEDENCE: readonly (readonly BinaryOperator[])[] = [
  ['or'],
  ['and'],
  ['=', '<>'],
  ['<=', '>=', '<', '>'],
  ['+', '-'],
  ['*', '/'],
];

const FUNCTION_NAME = /[a-z][a-z\d_]*(?=\()/y;

/** Parses the syntax only. `validate` checks functions and their parameters. */
export function parse(text: string): Expression {
  const scanner = new Scanner(text);
  const expression = readLevel(scanner, 0);
  scanner.skipBlanks();
  if (scanner.next !== undefined) throw scanner.unexpected('an operator');
  return expression;
}

function readLevel(scanner: Scanner, level: number): Expression {
  const operators = PRECEDENCE[level];
  if (!operators) return readUnary(scanner, 'not');
  const first = readLevel(scanner, level + 1);
  const rest = [];
  for (let operator = takeOperator(scanner, operators); operator; operator = takeOperator(scanner, operators)) {
    rest.push({ operator, operand: readLevel(scanner, level + 1) });
  }
  return rest.length === 0 ? first : { kind: 'chain', first, rest, start: first.start, end: rest.at(-1)!.operand.end };
}

function takeOperator(scanner: Scanner, operators: readonly BinaryOperator[]): BinaryOperator | undefined {
  scanner.skipBlanks();
  const unequal = scanner.text.startsWith('<>', scanner.at);
  return operators.find((operator) => !(unequal && operator === '<') && scanner.take(operator));
}

function readUnary(scanner: Scanner, operator: 'not' | '-'): Expression {
  scanner.skipBlanks();
  const start = scanner.at;
  const present = scanner.take(operator);
  const operand = operator === 'not' ? readUnary(scanner, '-') : readOperand(scanner);
  return present ? { kind: 'unary', operator, operand, start, end: operand.end } : operand;
}

function readOperand(scanner: Scanner): Expression {
  if (scanner.take('(')) {
    const inner = scanner.nested(() => readLevel(scanner, 0));
    scanner.expect(')');
    return inner;
  }
  const start = scanner.at;
  if (scanner.next === '"') return { kind: 'string', value: scanner.quoted(false), start, end: scanner.at };
  if (scanner.next === '{') return readMacro(scanner);
  const digits = scanner.match(NUMBER);
  if (digits) {
    const value = parseNumber(digits);
    if (value === undefined) throw new ExpressionError('the number is too large', start);
    return { kind: 'number', value, start, end: scanner.at };
  }
  const name = scanner.match(FUNCTION_NAME);
  if (!name) throw scanner.unexpected('a number, a string, a macro or a function');
  scanner.at++;
  scanner.skipBlanks();
  return scanner.next === '/' ? readHistoryCall(scanner, name, start) : readCall(scanner, name, start);
}

function readMacro(scanner: Scanner): Macro {
  const start = scanner.at;
  const macro = scanMacro(scanner.text, start);
  if (!macro) throw scanner.unexpected('a macro');
  scanner.at = macro.end;
  return { kind: 'macro', written: scanner.text.slice(start, macro.end), of: macro.kind, start, end: macro.end };
}

function readCall(scanner: Scanner, name: string, start: number): Call {
  const operands: Expression[] = [];
  if (!scanner.take(')')) {
    do operands.push(scanner.nested(() => readLevel(scanner, 0)));
    while (scanner.take(','));
    scanner.expect(')');
  }
  return { kind: 'call', name, operands, start, end: scanner.at };
}

function readHistoryCall(scanner: Scanner, name: string, start: number): HistoryCall {
  const query = readItemQuery(scanner);
  const parameters: Argument[] = [];
  while (scanner.take(',')) parameters.push(readArgument(scanner));
  scanner.expect(')');
  return { kind: 'history', name, query, parameters, start, end: scanner.at };
}

function readArgument(scanner: Scanner): Argument {
  scanner.skipBlanks();
  const start = scanner.at;
  if (scanner.next === '"') return { text: scanner.quoted(true), quoted: true, start, end: scanner.at };
  // A macro's context may hold a comma or a parenthesis.
  while (!',)'.includes(scanner.next ?? ')')) scanner.at = scanMacro(scanner.text, scanner.at)?.end ?? scanner.at + 1;
  const text = scanner.text.slice(start, scanner.at).trimEnd();
  return { text, quoted: false, start, end: start + text.length };
}
