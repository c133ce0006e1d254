import { narrow, quote, type Value } from '@tocsin/model';
import { inUnsignedRange, type Numeric, operandFor, parseNumeric, staysWhole, toUnsigned } from '../numbers.ts';
import { Failure, type StepKind } from '../step.ts';

export const notANumber = (value: Value): Failure => new Failure(`${quote(value)} is not a number of the item's type`);
const isWhole = (number: Numeric): boolean => typeof number === 'bigint' || Number.isSafeInteger(number);

export const multiplier: StepKind = {
  label: 'custom multiplier',
  compile({ params, valueType }) {
    const factor = parseNumeric(params);
    if (factor === undefined) return new Failure('the multiplier is not a number');
    return (value) => {
      const operand = operandFor(valueType, value);
      if (operand === undefined) return notANumber(value);
      const product = staysWhole(valueType, value) ? wholeProduct(operand, factor) : floatProduct(operand, factor);
      return product ?? new Failure(`the product for ${quote(value)} is out of the range of the item's type`);
    };
  },
};

function floatProduct(a: Numeric, b: Numeric): number | undefined {
  const product = Number(a) * Number(b);
  return Number.isFinite(product) ? product : undefined;
}

function wholeProduct(whole: Numeric, factor: Numeric): Numeric | undefined {
  const product = Number(whole) * Number(factor);
  if (product <= Number.MAX_SAFE_INTEGER || !isWhole(factor)) return toUnsigned(product);
  return inUnsignedRange(BigInt(whole) * BigInt(factor));
}

export const simpleChange: StepKind = {
  label: 'simple change',
  remembers: true,
  compile:
    ({ valueType, place }) =>
    (value, clock, ns, memory) => {
      const current = operandFor(valueType, value);
      if (current === undefined) return notANumber(value);
      const last = memory[place];
      memory[place] = { value: current, clock, ns };
      const growth = last && difference(current, last.value as Numeric);
      return growth === Infinity
        ? new Failure('the change is out of range')
        : growth !== undefined && growth >= 0
          ? growth
          : undefined;
    },
};

export const changePerSecond: StepKind = {
  label: 'change per second',
  remembers: true,
  compile:
    ({ valueType, place }) =>
    (value, clock, ns, memory) => {
      const current = operandFor(valueType, value);
      if (current === undefined) return notANumber(value);
      const last = memory[place];
      if (!last) {
        memory[place] = { value: current, clock, ns };
        return undefined;
      }
      const growth = difference(current, last.value as Numeric);
      const seconds = clock - last.clock + (ns - last.ns) / 1e9;
      last.value = current;
      last.clock = clock;
      last.ns = ns;
      // A counter that wrapped or a clock that went back says nothing about the rate.
      if (growth < 0 || seconds <= 0) return undefined;
      const rate = Number(growth) / seconds;
      const result = staysWhole(valueType, value) ? toUnsigned(rate) : rate;
      return result === undefined || result === Infinity ? new Failure('the rate is out of range') : result;
    },
};

function difference(a: Numeric, b: Numeric): Numeric {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  return isWhole(a) && isWhole(b) ? narrow(BigInt(a) - BigInt(b)) : Number(a) - Number(b);
}
