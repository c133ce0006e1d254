import { expandMacros } from '@tocsin/macros';
import { hasMacro } from '@tocsin/model';
import { suggestion } from '@tocsin/utils';
import { ConditionError } from '@tocsin/zmon';
import type { Forms } from './functions/declaration.ts';
import { FUNCTIONS } from './functions/index.ts';
import type { Parameter } from './functions/parameters.ts';
import { parseNumber } from './syntax/number.ts';
import { ExpressionError } from './syntax/scanner.ts';
import { type Argument, type Call, type Expression, type HistoryCall, type Macro, walk } from './syntax/tree.ts';

/** Where an expression stands. Only a formula can use filters, and only a prototype discovery macros. */
export interface Place {
  readonly of: 'trigger' | 'formula' | 'macro';
  readonly isPrototype?: boolean;
}

/** With `$` for a macro: it stands for a whole parameter, a period's length, its shift or a term of the shift. */
const WITH_MACROS = /^(?:\$|\d+[smhdwMy]?|#\d+)(?::(?:\$|now.*))?$/;
const RENAMED: Readonly<Record<string, string>> = {
  abschange: 'abs(change())',
  band: 'bitand()',
  delta: 'max()-min()',
  diff: 'change()',
  iregexp: 'find()',
  prev: 'last(/host/key,#2)',
  regexp: 'find()',
  str: 'find()',
  strlen: 'length()',
};

/** Refuses what could never be evaluated, whatever values its macros get. */
export function validate(root: Expression, place: Place): void {
  const lists = new Set<Expression>();
  for (const node of walk(root)) {
    if (node.kind === 'call') validateCall(node, lists);
    if (node.kind === 'history') validateHistoryCall(node, place, lists.has(node));
    if (node.kind === 'macro') validateMacro(node, place);
  }
}

export function formsOf({ name, start }: Call | HistoryCall): Forms {
  const forms = FUNCTIONS.get(name);
  if (forms) return forms;
  const hint = Object.hasOwn(RENAMED, name)
    ? `; it has become ${RENAMED[name]}`
    : suggestion(name, [...FUNCTIONS.keys()]);
  throw new ExpressionError(`there is no function ${name}()${hint}`, start);
}

export function givesList(node: Expression): node is HistoryCall {
  return node.kind === 'history' && formsOf(node).filter?.givesList === true;
}

function validateMacro({ written, of, start }: Macro, place: Place): void {
  const isAllowed =
    of === 'user' ||
    (of === 'discovered' && place.isPrototype) ||
    (written === '{TRIGGER.VALUE}' && place.of === 'trigger');
  if (!isAllowed) throw new ExpressionError(`${written} cannot be used here`, start);
}

function validateCall(call: Call, lists: Set<Expression>): void {
  const { name, operands, start } = call;
  const forms = formsOf(call);
  const list = forms.list && operands[forms.list.operands.indexOf('list')];
  const declared = list && givesList(list) && lists.add(list) ? forms.list : forms.plain;
  if (!declared) throw new ExpressionError(`${name}() needs an item, as in /host/key`, start);
  const min = declared.operands.filter((each) => /^\w/.test(each)).length;
  const max = declared.operands.includes('…') ? Infinity : declared.operands.length;
  if (operands.length >= min && operands.length <= max) return;
  throw new ExpressionError(`${name}(${declared.operands.join()}) cannot take ${operands.length} parameters`, start);
}

function validateHistoryCall(call: HistoryCall, place: Place, isListWanted: boolean): void {
  const { name, query, parameters, start } = call;
  const { history, filter } = formsOf(call);
  const declared = history ?? filter;
  if (!declared) throw new ExpressionError(`${name}() does not take an item; use last(/host/key)`, start);
  if (filter && place.of !== 'formula') throw new ExpressionError(`${name}() works only in a calculated item`, start);
  if (filter?.givesList && !isListWanted)
    throw new ExpressionError(`${name}() gives a list, which must go into a function such as sum()`, start);
  if (filter && query.host === '*' && query.key === '*')
    throw new ExpressionError('the host and the key cannot both be *', query.start);
  if (history && (query.host === '*' || query.key === '*' || query.filter)) {
    throw new ExpressionError(`${name}() needs one item, without wildcards or a filter`, query.start);
  }
  if (/\d\}$/.test(query.host) && place.of !== 'macro')
    throw new ExpressionError(`${query.host} cannot be used here`, query.start + 1);

  const excess = parameters[declared.parameters.length];
  if (excess) throw new ExpressionError(`${name}() has too many parameters`, excess.start);
  declared.parameters.forEach((parameter, index) => {
    const given = parameters[index];
    try {
      if (suits(parameter, given)) return;
    } catch (error) {
      throw error instanceof ConditionError
        ? new ExpressionError(error.reason, given!.start + 1 + escapedLength(given!.text, error.position))
        : error;
    }
    throw new ExpressionError(
      `the ${parameter.name} of ${name}() must be ${parameter.expects}`,
      given?.start ?? call.end - 1,
    );
  });
}

function escapedLength(text: string, end: number): number {
  return text.slice(0, end).replace(/["\\]/g, '\\$&').length;
}

function suits(parameter: Parameter<unknown>, given: Argument | undefined): boolean {
  if (!given || (given.text === '' && !given.quoted)) return parameter.isOptional === true;
  const { text, quoted } = given;
  if (quoted && parameter.quotes === 'never') return false;
  if (hasMacro(text))
    return (
      quoted ||
      WITH_MACROS.test(expandMacros(text.replace(/^\{\{.*\)\}$/, '$'), { user: () => '$', discovered: () => '$' }))
    );
  if (
    !quoted &&
    (parameter.quotes === 'always' || (parameter.quotes === 'unless a number' && parseNumber(text) === undefined))
  )
    return false;
  return parameter.read(text) !== undefined;
}
