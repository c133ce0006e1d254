import { expandMacros } from '@tocsin/macros';
import { hasMacro } from '@tocsin/model';
import type { HistoryFunction } from './functions/declaration.ts';
import { HISTORY_FUNCTIONS, PLAIN_FUNCTIONS } from './functions/index.ts';
import type { Parameter } from './functions/parameters.ts';
import { parseNumber } from './syntax/number.ts';
import { ExpressionError } from './syntax/scanner.ts';
import { type Argument, type Call, type Expression, type HistoryCall, walk } from './syntax/tree.ts';

/** With `$` for a macro: it stands for a whole parameter, a period's length, its shift or a term of the shift. */
const WITH_MACROS = /^(?:\$|\d+[smhdw]?|#\d+)(?::(?:\$|now.*))?$/;

/** Refuses what could never be evaluated, whatever values its macros get. */
export function validate(root: Expression): void {
  for (const node of walk(root)) {
    if (node.kind === 'call') validateCall(node);
    if (node.kind === 'history') validateHistoryCall(node);
    if (node.kind === 'macro' && !node.user)
      throw new ExpressionError(`${node.written} cannot be used here`, node.start);
  }
}

function validateCall({ name, operands, start }: Call): void {
  const declared = PLAIN_FUNCTIONS.get(name);
  if (!declared) throw unknownFunction(name, start);
  const [min, max] = declared.arity;
  if (operands.length >= min && operands.length <= max) return;
  const amount = min === max ? `${min}` : max === Infinity ? `at least ${min}` : `${min} to ${max}`;
  throw new ExpressionError(`${name}() takes ${amount} parameters, not ${operands.length}`, start);
}

function validateHistoryCall(call: HistoryCall): void {
  const { name, query, parameters } = call;
  const declared = historyFunctionOf(call);
  if (query.host === '*' || query.key === '*' || query.filter) {
    throw new ExpressionError(`${name}() needs one item, without wildcards or a filter`, query.start);
  }
  const excess = parameters[declared.parameters.length];
  if (excess) throw new ExpressionError(`${name}() has too many parameters`, excess.start);
  declared.parameters.forEach((parameter, index) => {
    const given = parameters[index];
    if (suits(parameter, given)) return;
    const position = given?.start ?? call.end - 1;
    throw new ExpressionError(`the ${parameter.name} of ${name}() must be ${parameter.expects}`, position);
  });
}

function suits(parameter: Parameter<unknown>, given: Argument | undefined): boolean {
  if (!given || (given.text === '' && !given.quoted)) return parameter.isOptional === true;
  const { text, quoted } = given;
  if (quoted && parameter.quotes === 'never') return false;
  if (hasMacro(text)) return quoted || WITH_MACROS.test(expandMacros(text, { user: () => '$' }));
  if (!quoted && parameter.quotes !== 'never' && (parameter.quotes === 'always' || parseNumber(text) === undefined)) {
    return false;
  }
  return (text === '' && parameter.isOptional) || parameter.read(text) !== undefined;
}

export function historyFunctionOf({ name, start }: HistoryCall): HistoryFunction {
  const declared = HISTORY_FUNCTIONS.get(name);
  if (!declared) throw unknownFunction(name, start);
  return declared;
}

function unknownFunction(name: string, position: number): ExpressionError {
  if (HISTORY_FUNCTIONS.has(name)) return new ExpressionError(`${name}() needs an item, as in /host/key`, position);
  if (PLAIN_FUNCTIONS.has(name)) return new ExpressionError(`${name}() does not take an item`, position);
  return new ExpressionError(`there is no function ${name}()`, position);
}
