import { finite, toNumber, Unknown } from '../operand.ts';
import type { PlainFunction } from './declaration.ts';

function ofNumbers(arity: PlainFunction['arity'], compute: (numbers: readonly number[]) => number): PlainFunction {
  return {
    arity,
    apply(operands) {
      const numbers = operands.map(toNumber);
      return numbers.find((each) => each instanceof Unknown) ?? finite(compute(numbers as number[]));
    },
  };
}

const add = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b);

export const MATH = {
  avg: ofNumbers([1, Infinity], (numbers) => add(numbers) / numbers.length),
  max: ofNumbers([1, Infinity], (numbers) => numbers.reduce((a, b) => Math.max(a, b))),
  min: ofNumbers([1, Infinity], (numbers) => numbers.reduce((a, b) => Math.min(a, b))),
  sum: ofNumbers([1, Infinity], add),
};
