import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeBatch, encodeBatches, toChunks } from './batch.ts';
import { decodeColumns, ValueBlockBuilder } from './value-block.ts';
import { encode, FormatError, NewerFormatError } from '../codec.ts';
import { Reassembler } from './reassembler.ts';

test('columns come back as they went in', () => {
  const row = fc.tuple(fc.maxSafeNat(), fc.nat(2 ** 32 - 1), fc.nat(999_999_999), fc.string({ unit: 'grapheme' }));
  const property = fc.property(fc.array(row), (rows) => {
    const builder = new ValueBlockBuilder();
    for (const each of rows) builder.add(...each);
    const { itemids, clocks, nanos, values, revision } = decodeColumns(builder.encode(7));
    expect(values.map((value, at) => [itemids[at], clocks[at], nanos[at], value])).toEqual(rows);
    expect(revision).toBe(7);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('whatever a site sends is read, or is a FormatError', () => {
  const junk = fc.oneof(
    fc.uint8Array().map((bytes) => Uint8Array.from([1, ...bytes])),
    fc.array(fc.jsonValue(), { maxLength: 9 }).map(encode),
  );
  const property = fc.property(junk, fc.constantFrom(decodeBatch, decodeColumns), (bytes, decode) => {
    try {
      return decode(bytes) !== undefined;
    } catch (error) {
      return error instanceof FormatError;
    }
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
  expect(() => decodeBatch(Uint8Array.of(2, 0))).toThrow(NewerFormatError);
});

const batch = (follows, ...sequences) => ({
  epoch: 'e',
  follows,
  pieces: sequences.flatMap((n) => toChunks(Uint8Array.of(n), n)),
});

test('repeated pieces are taken once, and a batch that overtook waits to be sent again', () => {
  const reassembler = new Reassembler([], () => expect.unreachable());
  const taken = [batch(0, 1, 2), batch(4, 6), batch(0, 2, 4), batch(4, 6), batch(0, 1)].flatMap((each) =>
    reassembler.accept('site', each),
  );
  expect(taken.map(([n]) => n)).toEqual([1, 2, 4, 6]);
  expect(reassembler.accept('other site', batch(0, 1))).toHaveLength(1);
});

test('large columns cross in messages under 1 MB, also with a checkpoint in between', () => {
  const columns = Buffer.alloc(3_000_000, 'abcdefg');
  const messages = encodeBatches({ epoch: 'e', follows: 0, pieces: toChunks(columns, 1) });
  let state = [];
  const taken = messages.flatMap((message) => {
    const reassembler = new Reassembler(structuredClone(state), () => expect.unreachable());
    const whole = reassembler.accept('site', decodeBatch(message));
    state = reassembler.state;
    return whole;
  });
  expect(Math.max(...messages.map(({ length }) => length))).toBeLessThan(1_000_000);
  expect(taken.map((bytes) => columns.equals(bytes))).toEqual([true]);
});
