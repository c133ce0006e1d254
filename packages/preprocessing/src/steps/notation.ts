import { quote, type Value } from '@tocsin/model';
import { DECIMAL, inUnsignedRange, stripPadding } from '../numbers.ts';
import { Failure, handOn, type StepKind, textStep } from '../step.ts';

const BOOLEAN_WORDS = new Map([
  ...'true t yes y on up running enabled available ok master'.split(' ').map((word) => [word, 1] as const),
  ...'false f no n off down unused disabled unavailable err slave'.split(' ').map((word) => [word, 0] as const),
]);

function toDecimalStep(label: string, expected: string, parse: (stripped: string) => Value | undefined): StepKind {
  return {
    label,
    compile: ({ valueType }) =>
      textStep((text) => {
        const number = parse(stripPadding(text));
        return number === undefined ? new Failure(`${quote(text)} is not ${expected}`) : handOn(valueType, number);
      }),
  };
}

export const fromBoolean = toDecimalStep('boolean to decimal', 'a number, or a word such as "up" or "down"', (text) =>
  DECIMAL.test(text) ? Number(Number(text) !== 0) : BOOLEAN_WORDS.get(text.toLowerCase()),
);

export const fromOctal = toDecimalStep('octal to decimal', 'an octal number of 64 bits at most', (text) =>
  /^[0-7]+$/.test(text) ? inUnsignedRange(BigInt(`0o${text}`)) : undefined,
);

export const fromHexadecimal = toDecimalStep(
  'hexadecimal to decimal',
  'a hexadecimal number of 64 bits at most',
  (text) =>
    /^(?:[\da-f]+|[\da-f]{2}(?:[ \n][\da-f]{2})+)$/i.test(text)
      ? inUnsignedRange(BigInt(`0x${text.replace(/\s/g, '')}`))
      : undefined,
);
