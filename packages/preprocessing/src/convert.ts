import { MAX_UNSIGNED, quote, truncate, type Value, ValueType } from '@tocsin/model';
import { parseFloat64, parseNumeric, toUnsigned } from './numbers.ts';
import { Failure, textOf } from './step.ts';

const MAX_CHARACTER_LENGTH = 255;
const MAX_TEXT_LENGTH = 65_535;

/** Converts a value to the item's value type, as it will be stored. */
export function convert(valueType: ValueType, value: Value): Value | Failure {
  switch (valueType) {
    case ValueType.float:
      return (
        (typeof value === 'string' ? parseFloat64(value) : Number(value)) ??
        new Failure(`The value ${quote(value)} is not a number, which the type "Numeric (float)" needs.`)
      );
    case ValueType.unsigned:
      return (
        toUnsigned(parseNumeric(value) ?? NaN) ??
        new Failure(
          `The value ${quote(value)} is not a number from 0 to ${MAX_UNSIGNED}, which the type "Numeric (unsigned)" needs.`,
        )
      );
    case ValueType.character:
      return truncate(textOf(value), MAX_CHARACTER_LENGTH);
    case ValueType.log:
    case ValueType.text:
      return truncate(textOf(value), MAX_TEXT_LENGTH);
  }
}
