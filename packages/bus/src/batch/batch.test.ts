import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Batch, decodeBatch, encodeBatches, toChunks } from './batch.ts';
import { decodeBundle, encodeBundle } from './bundle.ts';
import { decodeValueBlock, ValueBlockBuilder } from './value-block.ts';
import { encode, FormatError, NewerFormatError } from '../codec.ts';
import { Reassembler } from './reassembler.ts';

test('a value block survives encoding and decoding', () => {
  const row = fc.tuple(fc.maxSafeNat(), fc.nat(2 ** 32 - 1), fc.nat(999_999_999), fc.string({ unit: 'grapheme' }));
  const property = fc.property(fc.array(row), (rows) => {
    const builder = new ValueBlockBuilder();
    for (const fields of rows) builder.add(...fields);
    const { itemids, clocks, nanos, values, revision } = decodeValueBlock(builder.encode(7));
    expect(values.map((value, index) => [itemids[index], clocks[index], nanos[index], value])).toEqual(rows);
    expect(revision).toBe(7);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a bundle survives encoding and decoding, and a reader of plain batches takes it for a newer format', () => {
  const entry = fc.tuple(
    fc.string(),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  );
  const property = fc.property(fc.array(entry, { minLength: 1 }), (bundle) => {
    expect(decodeBundle(encodeBundle(bundle))).toEqual(bundle);
    expect(() => decodeBatch(encodeBundle(bundle))).toThrow(NewerFormatError);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
  expect(() => decodeBundle(encodeBundle([['no batch']]))).toThrow(FormatError);
});

test('arbitrary bytes from a proxy decode, or throw a FormatError', () => {
  const junk = fc.oneof(
    fc.uint8Array().map((bytes) => Uint8Array.from([1, ...bytes])),
    fc.array(fc.jsonValue(), { maxLength: 9 }).map(encode),
  );
  const property = fc.property(junk, fc.constantFrom(decodeBatch, decodeValueBlock), (bytes, decode) => {
    try {
      return decode(bytes) !== undefined;
    } catch (error) {
      return error instanceof FormatError;
    }
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
  expect(() => decodeBatch(Uint8Array.of(2, 0))).toThrow(NewerFormatError);
});

const batch = (follows, ...sequences): Batch => ({
  epoch: 'e',
  follows,
  chunks: sequences.flatMap((n) => toChunks(Uint8Array.of(n), n)),
});

test('repeated chunks are accepted once, and a batch that overtook another must be sent again', () => {
  const reassembler = new Reassembler([], () => expect.unreachable());
  const accepted = [batch(0, 1, 2), batch(4, 6), batch(0, 2, 4), batch(4, 6), batch(0, 1)].flatMap((message) =>
    reassembler.accept('proxy', message),
  );
  expect(accepted.map(([n]) => n)).toEqual([1, 2, 4, 6]);
  expect(reassembler.accept('other proxy', batch(0, 1))).toHaveLength(1);
});

test('the state lists senders least recently used first, also after a checkpoint', () => {
  const reassembler = new Reassembler([], () => expect.unreachable());
  for (const source of ['a', 'b', 'a']) reassembler.accept(source, batch(0, 1));
  const restored = new Reassembler(structuredClone(reassembler.state), () => expect.unreachable());
  expect(restored.state).toEqual([
    ['b/e', { highest: 1, begun: [] }],
    ['a/e', { highest: 1, begun: [] }],
  ]);
});

test('a large block is sent in messages under 1 MB, and survives a checkpoint in between', () => {
  const block = Buffer.alloc(3_000_000, 'abcdefg');
  const messages = encodeBatches({ epoch: 'e', follows: 0, chunks: toChunks(block, 1) });
  let state = [];
  const accepted = messages.flatMap((message) => {
    const reassembler = new Reassembler(structuredClone(state), () => expect.unreachable());
    const whole = reassembler.accept('proxy', decodeBatch(message));
    state = reassembler.state;
    return whole;
  });
  expect(Math.max(...messages.map(({ length }) => length))).toBeLessThan(1_000_000);
  expect(accepted.map((bytes) => block.equals(bytes))).toEqual([true]);
});
