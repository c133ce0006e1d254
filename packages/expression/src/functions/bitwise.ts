import { narrow } from '@tocsin/model';
import { toWhole, Unknown } from '../operand.ts';
import { type Forms, plain } from './declaration.ts';

function bitwise(operands: string, about: string, compute: (a: bigint, b: bigint) => bigint): Forms {
  return plain(operands, about, (given) => {
    const wholes = given.map(toWhole);
    return (
      wholes.find((each) => each instanceof Unknown) ??
      narrow(BigInt.asUintN(64, compute(...(wholes as [bigint, bigint]))))
    );
  });
}

export const BITWISE = {
  bitand: bitwise('number, mask', 'The bits that are set in both.', (a, b) => a & b),
  bitlshift: bitwise('number, bits', 'Shifted left, within 64 bits.', (a, b) => a << (b % 64n)),
  bitnot: bitwise('number', 'All 64 bits flipped.', (a) => ~a),
  bitor: bitwise('number, mask', 'The bits that are set in either.', (a, b) => a | b),
  bitrshift: bitwise('number, bits', 'Shifted right.', (a, b) => a >> (b % 64n)),
  bitxor: bitwise('number, mask', 'The bits that are set in just one.', (a, b) => a ^ b),
};
