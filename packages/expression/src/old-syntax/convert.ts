import { scanMacro } from '@tocsin/macros';
import { ItemKeyError, parseItemKey, scanItemKey } from '@tocsin/model';
import { quoted } from '../syntax/print.ts';
import { ExpressionError, Scanner } from '../syntax/scanner.ts';
import { OLD_FUNCTIONS } from './functions.ts';

const OPERATORS: Readonly<Record<string, string>> = { '#': '<>', '&': ' and ', '|': ' or ' };
const HOST = /(?:[\w. -]+|\{HOST(?:\.HOST|NAME)[1-9]?\}):/y;
const FUNCTION = /[a-z]+(?=\()/y;
const STRING = /"(?:\\.|[^"\\])*"/sy;
const PARAMETER = /"(?:\\"|[^"])*?(?<!\\)" *(?=[,)])/y;

/**
 * The `/host/key` for a call that names no item. Exports of Zabbix 4.4 to 5.2 have such calls in an item's own
 * triggers.
 */
type ImpliedItem = string | undefined;

/**
 * Converts `{host:key.func(…)}` and the old operators to today's syntax. A text without such calls is returned
 * unchanged.
 */
export function convertOldExpression(text: string, implied?: ImpliedItem): string {
  const items: string[] = [];
  const converted = rewrite(text, (scanner) => {
    const call = readBracedCall(scanner, implied);
    if (call) items.push(call.item);
    return call?.text;
  });
  if (items.length === 0) return text;
  // `{host:key.now()}` linked a trigger to its item, and `now()` does not, so a term that is always false keeps the link.
  const unused = [...new Set(items)].filter((item) => !converted.includes(`(${item}`));
  return unused.length === 0
    ? converted
    : [`(${converted})`, ...unused.map((item) => `(last(${item})<>last(${item}))`)].join(' or ');
}

/** In a name or a message, `{host:key.func(…)}` becomes an expression macro. */
export function convertOldMacros(text: string): string {
  const scanner = new Scanner(text);
  let result = '';
  while (scanner.next !== undefined) {
    const start = scanner.at;
    try {
      const call = readBracedCall(scanner, undefined);
      result += call ? `{?${call.text}}` : text[scanner.at++];
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      result += text[start];
      scanner.at = start + 1;
    }
  }
  return result;
}

/** Converts the old formula of a calculated item, with calls such as `last("host:key")` or `avg(key,5m)`. */
export function convertOldFormula(text: string): string {
  return rewrite(text, (scanner) => {
    const start = scanner.at;
    const name = scanner.match(FUNCTION);
    if (!name || !Object.hasOwn(OLD_FUNCTIONS, name)) return name;
    const [reference = '', ...parameters] = readParameters(scanner, true);
    const [, host = '', key] = /^(?:([\w. -]+):)?(.*)$/s.exec(reference)!;
    return convertCall(name, `/${host}/${key}`, parameters, start);
  });
}

/** Converts the key of an aggregate item, such as `grpsum["Web","load",avg,5m]`, to a formula. */
export function convertAggregate(key: string): string | undefined {
  const { name, parameters } = parseItemKey(key);
  const [groups = '', item, measure = '', time = ''] = parameters;
  if (!/^grp(avg|max|min|sum)$/.test(name) || !item || !/^(avg|count|last|max|min|sum)$/.test(measure))
    return undefined;
  const names = groups.startsWith('[') ? parseItemKey(`_${groups}`).parameters : [groups];
  const filter = names.map((group) => `group=${quoted(group)}`).join(' or ');
  const period = measure === 'last' ? '' : `,${time.replace(/^\d+$/, '$&s')}`;
  return `${name.slice('grp'.length)}(${measure}_foreach(/*/${item}?[${filter}]${period}))`;
}

function rewrite(text: string, readCall: (scanner: Scanner) => string | undefined): string {
  const scanner = new Scanner(text);
  let result = '';
  while (scanner.next !== undefined) {
    const { at, next } = scanner;
    const end = scanMacro(text, at)?.end;
    if (end) {
      result += text.slice(at, end);
      scanner.at = end;
    } else if (OPERATORS[next]) {
      scanner.at++;
      if (next !== '#') scanner.skipBlanks();
      result = (next === '#' ? result : result.trimEnd()) + OPERATORS[next];
    } else result += scanner.match(STRING) ?? readCall(scanner) ?? text[scanner.at++];
  }
  return result;
}

function readBracedCall(scanner: Scanner, implied: ImpliedItem): { item: string; text: string } | undefined {
  const start = scanner.at;
  if (scanner.next !== '{') return undefined;
  scanner.at++;
  const host = scanner.match(HOST)?.slice(0, -1).replace('{HOSTNAME', '{HOST.HOST');
  const item = host === undefined ? implied : `/${host}/${readKey(scanner)}`;
  const name = scanner.match(FUNCTION);
  if (item === undefined || (host === undefined && name === undefined)) {
    scanner.at = start;
    return undefined;
  }
  if (name === undefined) throw scanner.unexpected('a function');
  const parameters = readParameters(scanner, false);
  scanner.expect('}');
  return { item, text: convertCall(name, item, parameters, start) };
}

/** Leaves the scanner at the function's name, which a key without brackets runs into. */
function readKey(scanner: Scanner): string {
  const { text, at: start } = scanner;
  try {
    const end = scanMacro(text, start)?.end ?? scanItemKey(text, start).end;
    const dot = text[end] === '(' ? text.lastIndexOf('.', end) : end;
    if (dot <= start || text[dot] !== '.') throw new ExpressionError('expected a key, "." and a function', start);
    scanner.at = dot + 1;
    return text.slice(start, dot);
  } catch (error) {
    throw error instanceof ItemKeyError ? new ExpressionError(error.message, error.position) : error;
  }
}

function readParameters(scanner: Scanner, beginsWithKey: boolean): string[] {
  const parameters = [];
  scanner.expect('(');
  do {
    scanner.skipBlanks();
    const start = scanner.at;
    const inQuotes = scanner.match(PARAMETER);
    if (!inQuotes && beginsWithKey && parameters.length === 0) scanner.match(/[^,)[]*\[[^\]]*\]/y);
    while (!inQuotes && !',)'.includes(scanner.next ?? ')'))
      scanner.at = scanMacro(scanner.text, scanner.at)?.end ?? scanner.at + 1;
    parameters.push(inQuotes?.trimEnd().slice(1, -1).replaceAll('\\"', '"') ?? scanner.text.slice(start, scanner.at));
  } while (scanner.take(','));
  scanner.expect(')');
  return parameters;
}

function convertCall(name: string, item: string, parameters: readonly string[], position: number): string {
  if (!Object.hasOwn(OLD_FUNCTIONS, name))
    throw new ExpressionError(`the old syntax has no function ${name}()`, position);
  return OLD_FUNCTIONS[name]!(item, parameters);
}
