import { ItemKeyError, scanItemKey } from '@tocsin/model';
import { ExpressionError, type Scanner } from './scanner.ts';
import type { Filter, ItemQuery } from './tree.ts';

const HOST = /\*|\{HOST\.HOST[1-9]?\}|[\w. -]*/y;
const KEY_PLACEHOLDER = /\*|\{ITEM\.KEY[1-9]?\}/y;
const PROPERTY = /group|tag/y;

/** Reads `/host/key?[filter]`, starting at the first slash. */
export function readItemQuery(scanner: Scanner): ItemQuery {
  const start = scanner.at++;
  const host = scanner.match(HOST)!;
  if (scanner.next !== '/') throw scanner.unexpected('"/" and an item key after the host');
  scanner.at++;
  const key = readKey(scanner);
  let filter: Filter | undefined;
  if (scanner.text.startsWith('?[', scanner.at)) {
    scanner.at += 2;
    filter = readFilter(scanner, 'or');
    scanner.expect(']');
  }
  return { host, key, filter, start, end: scanner.at };
}

function readKey(scanner: Scanner): string {
  const start = scanner.at;
  try {
    if (scanner.match(KEY_PLACEHOLDER) === undefined) scanner.at = scanItemKey(scanner.text, start).end;
  } catch (error) {
    throw error instanceof ItemKeyError ? new ExpressionError(error.message, error.position) : error;
  }
  return scanner.text.slice(start, scanner.at);
}

function readFilter(scanner: Scanner, kind: 'or' | 'and'): Filter {
  const operands: Filter[] = [];
  do operands.push(kind === 'or' ? readFilter(scanner, 'and') : readCondition(scanner));
  while (scanner.take(kind));
  return operands.length === 1 ? operands[0]! : { kind, operands };
}

function readCondition(scanner: Scanner): Filter {
  if (scanner.take('not')) return { kind: 'not', operand: scanner.nested(() => readCondition(scanner)) };
  if (scanner.take('(')) {
    const inner = scanner.nested(() => readFilter(scanner, 'or'));
    scanner.expect(')');
    return inner;
  }
  const kind = scanner.match(PROPERTY) as 'group' | 'tag' | undefined;
  if (!kind) throw scanner.unexpected('"group" or "tag"');
  const negated = scanner.take('<>');
  if (!negated) scanner.expect('=');
  scanner.skipBlanks();
  if (scanner.next !== '"') throw scanner.unexpected('a quoted name');
  const condition = { kind, value: scanner.quoted(false) };
  return negated ? { kind: 'not', operand: condition } : condition;
}
