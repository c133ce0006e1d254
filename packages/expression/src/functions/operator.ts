import { nearlyEqual, toNumber, toText } from '../operand.ts';
import { ofNumbers, plain } from './declaration.ts';

export const OPERATOR = {
  between: plain(
    'number, low, high',
    'Whether it is in the range, ends included.',
    ofNumbers(([number, low, high]) => Number(number! >= low! && number! <= high!)),
  ),
  in: plain('value, candidate, …', 'Whether it is among them: as numbers if all are, and else as text.', (operands) => {
    const numbers = operands.map(toNumber);
    if (numbers.every((each) => typeof each === 'number'))
      return Number(numbers.slice(1).some((each) => nearlyEqual(each, numbers[0]!)));
    return Number(operands.map(toText).includes(toText(operands[0]!), 1));
  }),
};
