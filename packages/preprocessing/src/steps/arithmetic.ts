import { narrow, quote, type Value, ValueType } from '@tocsin/model';
import { inUnsignedRange, isUnsignedOperand, type Numeric, operandFor, parseNumeric, toUnsigned } from '../numbers.ts';
import { Failure, handOn, type StepKind, type StepOptions, type Step } from '../step.ts';

export const notANumber = (value: Value): Failure => new Failure(`${quote(value)} is not a number of the item's type`);
const isInteger = (number: Numeric): boolean => typeof number === 'bigint' || Number.isSafeInteger(number);

export const multiplier: StepKind = {
  label: 'custom multiplier',
  compile({ params, valueType }) {
    const factor = parseNumeric(params);
    if (factor === undefined) return new Failure('the multiplier is not a number');
    return (value) => {
      const operand = operandFor(valueType, value);
      if (operand === undefined) return notANumber(value);
      const isUnsigned = isUnsignedOperand(valueType, value, operand);
      const product = isUnsigned ? integerProduct(operand, factor) : floatProduct(operand, factor);
      if (product === undefined)
        return new Failure(`the product for ${quote(value)} is out of the range of the item's type`);
      return isUnsigned ? handOn(valueType, product) : product;
    };
  },
};

function floatProduct(a: Numeric, b: Numeric): number | undefined {
  const product = Number(a) * Number(b);
  return Number.isFinite(product) ? product : undefined;
}

function integerProduct(integer: Numeric, factor: Numeric): Numeric | undefined {
  const product = Number(integer) * Number(factor);
  if (product <= Number.MAX_SAFE_INTEGER || !isInteger(factor)) return toUnsigned(product);
  return inUnsignedRange(BigInt(integer) * BigInt(factor));
}

/** The change since the previous value, or with `isPerSecond` its rate. It is an integer only if both values are. */
function compileChange({ valueType, index }: StepOptions, isPerSecond: boolean): Step {
  return (value, clock, ns, state) => {
    const current = operandFor(valueType, value);
    if (current === undefined) {
      // As in Zabbix, the step starts afresh even if an error handler lets the chain go on.
      state[index] = undefined;
      return notANumber(value);
    }
    const isUnsigned = isUnsignedOperand(valueType, value, current);
    const isFirst = state[index] === undefined;
    const previous = (state[index] ??= { value: current, clock, ns });
    const delta = difference(current, previous.value as Numeric);
    const seconds = clock - previous.clock + (ns - previous.ns) / 1e9;
    const isIntegerChange = isUnsigned && !previous.isFloat && isInteger(delta);
    previous.value = current;
    previous.clock = clock;
    previous.ns = ns;
    if (previous.isFloat || (!isUnsigned && valueType !== ValueType.float)) previous.isFloat = !isUnsigned;

    // A counter that wrapped or a clock that went back says nothing about the rate.
    if (isFirst || delta < 0 || (isPerSecond && seconds <= 0)) return undefined;
    const change = isPerSecond ? Number(delta) / seconds : delta;
    const result = isIntegerChange ? toUnsigned(change) : change;
    if (result === undefined || result === Infinity)
      return new Failure(`the ${isPerSecond ? 'rate' : 'change'} is out of range`);
    return isIntegerChange ? handOn(valueType, result) : result;
  };
}

export const simpleChange: StepKind = {
  label: 'simple change',
  isStateful: true,
  compile: (options) => compileChange(options, false),
};

export const changePerSecond: StepKind = {
  label: 'change per second',
  isStateful: true,
  compile: (options) => compileChange(options, true),
};

function difference(a: Numeric, b: Numeric): Numeric {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  return isInteger(a) && isInteger(b) ? narrow(BigInt(a) - BigInt(b)) : Number(a) - Number(b);
}
