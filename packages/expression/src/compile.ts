import { expandMacros, type UserMacro } from '@tocsin/macros';
import { quote, type Value } from '@tocsin/model';
import { PLAIN_FUNCTIONS } from './functions/index.ts';
import { Fault, graver, type Operand, Unknown } from './operand.ts';
import { BINARY, UNARY } from './operators.ts';
import type { Evaluate } from './scope.ts';
import { parseNumber } from './syntax/number.ts';
import {
  type Call,
  type Chain,
  type Expression,
  type HistoryCall,
  historyCalls,
  type ItemQuery,
} from './syntax/tree.ts';
import { historyFunctionOf } from './validate.ts';

export interface Bindings {
  /** The number by which a scope will know this item. */
  slotOf(query: ItemQuery): number;
  /** A macro's value, or why it has none here. */
  macro(macro: UserMacro, written: string): string | Fault;
}

/** Turns a valid expression into a closure. Macros and parameters are read here, once, and not at each evaluation. */
export function compile(node: Expression, bindings: Bindings): Evaluate {
  switch (node.kind) {
    case 'number':
      return constant(node.value);
    case 'string':
      return constant(expand(node.value, bindings));
    case 'macro': {
      const text = expand(node.written, bindings);
      return constant(typeof text === 'string' ? (parseNumber(text.trim()) ?? text) : text);
    }
    case 'unary': {
      const [apply, operand] = [UNARY[node.operator], compile(node.operand, bindings)];
      return (scope) => apply(operand(scope));
    }
    case 'chain':
      return compileChain(node, bindings);
    case 'call':
      return compileCall(node, bindings);
    case 'history':
      return compileHistoryCall(node, bindings);
  }
}

/** Whether the result can change while no value arrives. */
export function isTimed(root: Expression): boolean {
  return historyCalls(root).some((call) => historyFunctionOf(call).isTimed);
}

function constant(operand: Operand): Evaluate {
  return () => operand;
}

function expand(text: string, bindings: Bindings): string | Fault {
  let fault: Fault | undefined;
  const expanded = expandMacros(text, {
    user(macro, written) {
      const value = bindings.macro(macro, written);
      if (typeof value === 'string') return value;
      fault ??= value;
      return undefined;
    },
  });
  return fault ?? expanded;
}

function compileChain({ first, rest }: Chain, bindings: Bindings): Evaluate {
  const left = compile(first, bindings);
  const links = rest.map(({ operator, operand }) => ({ apply: BINARY[operator], right: compile(operand, bindings) }));
  return (scope) => {
    let result = left(scope);
    for (const { apply, right } of links) result = apply(result, right(scope));
    return result;
  };
}

function compileCall({ name, operands }: Call, bindings: Bindings): Evaluate {
  const declared = PLAIN_FUNCTIONS.get(name)!;
  const compiled = operands.map((operand) => compile(operand, bindings));
  return (scope) => {
    const values = compiled.map((operand) => operand(scope));
    const unknown = values.filter((value) => value instanceof Unknown);
    return unknown.length > 0 ? unknown.reduce(graver) : declared.apply(values as Value[], scope);
  };
}

function compileHistoryCall(call: HistoryCall, bindings: Bindings): Evaluate {
  const declared = historyFunctionOf(call);
  const given = declared.parameters.map((parameter, index) => {
    const text = expand(call.parameters[index]?.text ?? '', bindings);
    if (text instanceof Fault) return text;
    if (text === '' && parameter.isOptional) return undefined;
    const complaint = `the ${parameter.name} of ${call.name}() is ${quote(text)}, but must be ${parameter.expects}`;
    return parameter.read(text) ?? new Fault(complaint);
  });
  const fault = given.find((each) => each instanceof Fault);
  if (fault) return constant(fault);

  const [apply, slot] = [declared.compile(...given), bindings.slotOf(call.query)];
  return (scope) => {
    const item = scope.item(slot);
    if (!item.enabled) return new Unknown(`${item.name} is disabled`);
    if (!item.supported && !declared.worksWhenUnsupported) return new Unknown(`${item.name} is not supported`);
    if (!declared.valueTypes.includes(item.valueType)) {
      return new Unknown(`${call.name}() does not suit the type of ${item.name}`);
    }
    return apply(scope, slot);
  };
}
