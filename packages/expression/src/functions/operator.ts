import { nearlyEqual, toNumber, toText } from '../operand.ts';
import { ofNumbers, plain } from './declaration.ts';

export const OPERATOR = {
  between: plain(
    'number, low, high',
    '1 if the number is from `low` to `high` inclusive, otherwise 0.',
    ofNumbers(([number, low, high]) => Number(number! >= low! && number! <= high!)),
  ),
  in: plain(
    'value, candidate, …',
    '1 if the value equals one of the candidates, otherwise 0. They are compared as numbers if all are numeric, and otherwise as strings.',
    (operands) => {
      const numbers = operands.map(toNumber);
      if (numbers.every((number) => typeof number === 'number'))
        return Number(numbers.slice(1).some((number) => nearlyEqual(number, numbers[0]!)));
      return Number(operands.map(toText).includes(toText(operands[0]!), 1));
    },
  ),
};
