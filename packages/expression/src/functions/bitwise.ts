import { narrow } from '@tocsin/model';
import { toUnsigned, Unknown } from '../operand.ts';
import { type Overloads, plain } from './declaration.ts';

function bitwise(operands: string, about: string, compute: (a: bigint, b: bigint) => bigint): Overloads {
  return plain(operands, about, (values) => {
    const integers = values.map(toUnsigned);
    return (
      integers.find((integer) => integer instanceof Unknown) ??
      narrow(BigInt.asUintN(64, compute(...(integers as [bigint, bigint]))))
    );
  });
}

export const BITWISE = {
  bitand: bitwise('number, mask', 'The bitwise AND of two unsigned integers.', (a, b) => a & b),
  bitlshift: bitwise(
    'number, bits',
    'The number shifted left by `bits` bits. Bits beyond the 64th are dropped.',
    (a, b) => a << (b % 64n),
  ),
  bitnot: bitwise('number', 'The number with all 64 bits inverted.', (a) => ~a),
  bitor: bitwise('number, mask', 'The bitwise OR of two unsigned integers.', (a, b) => a | b),
  bitrshift: bitwise('number, bits', 'The number shifted right by `bits` bits.', (a, b) => a >> (b % 64n)),
  bitxor: bitwise('number, mask', 'The bitwise exclusive OR of two unsigned integers.', (a, b) => a ^ b),
};
