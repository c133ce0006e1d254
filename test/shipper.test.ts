import { Bus, decodeValueBlock, Reassembler, Relay, SERVER_SOURCE, ValueStream } from '@tocsin/bus';
import { decodeBatch } from '@tocsin/bus/batch';
import { createLogger, Telemetry } from '@tocsin/telemetry';
import fc from 'fast-check';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { BufferWriter } from '../packages/collector/src/buffer/buffer-writer.ts';
import { DiskBuffer } from '../packages/collector/src/buffer/disk-buffer.ts';
import { LogPositions } from '../packages/collector/src/buffer/log-positions.ts';
import { TimestampAllocator } from '../packages/collector/src/buffer/timestamp-allocator.ts';
import { Shipper } from '../packages/collector/src/shipper/shipper.ts';
import { startNats } from './support/nats.ts';
import { cleanUp, temporaryFolder } from './support/programs.ts';

const PARTITIONS = [0, 1, 2, 3];
const ROOMY = 2 ** 28;
const telemetry = new Telemetry(createLogger({ logLevel: 'silent', logFormat: 'text' }));
/** `written` has the numbers of each partition's values. */
let bus, written;

const streamOf = (partition) => new ValueStream(bus, partition);
const nameOf = (partition) => `TOCSIN_VALUES_${partition}`;

beforeAll(async () => {
  bus = await Bus.connect({ url: (await startNats()).url }, telemetry, new AbortController().signal);
  new Relay(bus, { allAreCurrent: true }, PARTITIONS.length).serve();
});
beforeEach(async () => {
  written = PARTITIONS.map(() => []);
  for await (const name of bus.manager.streams.names()) await bus.manager.streams.delete(name);
  for (const partition of PARTITIONS) await streamOf(partition).ensure(1, ROOMY);
});
afterAll(async () => {
  await bus.close();
  await cleanUp();
});

async function openCollector(folder = temporaryFolder()) {
  const buffer = await DiskBuffer.open(folder, { maxBytes: 2 ** 30, maxAgeSeconds: 1e6 }, telemetry.drops, () => {});
  const writer = new BufferWriter(buffer, new TimestampAllocator(), new LogPositions(), { revision: 0 }, telemetry);
  let shipper, closed;
  const close = () => (closed ??= Promise.resolve(shipper?.stop()).then(() => buffer.close()));
  onTestFinished(close);
  return {
    buffer,
    close,
    ship(source) {
      shipper = new Shipper(buffer, bus, source, telemetry, () => writer.nextTick());
      writer.onCommit = shipper.wake;
      return shipper;
    },
    write(partitions, length = 1) {
      for (const partition of partitions) {
        const number = written[partition].push(written[partition].length) - 1;
        writer.add(partition, 1, 1, number, 'x'.repeat(length));
      }
      return writer.commit();
    },
  };
}

/** The numbers of the values that an engine would take from a partition's stream. */
async function received(partition) {
  const reassembler = new Reassembler([], () => expect.unreachable('a chunk is missing'));
  const numbers = [];
  for (let from = 1; ;) {
    const { batches } = await streamOf(partition).read(from);
    if (batches.length === 0) return numbers;
    for (const { source, bytes } of batches)
      for (const block of reassembler.accept(source, decodeBatch(bytes)))
        numbers.push(...decodeValueBlock(block).nanos);
    from = batches.at(-1).sequence + 1;
  }
}

const expectReceived = (partitions) =>
  expect.poll(() => Promise.all(partitions.map(received))).toEqual(partitions.map((partition) => written[partition]));
const lastSubjectOf = async (partition) =>
  (await bus.manager.streams.getMessage(nameOf(partition), { seq: (await streamOf(partition).extent()).last })).subject;

/** Each of these breaks the stream of partition 0, and returns a function that mends it. */
const FAULTS = {
  async full() {
    await streamOf(0).ensure(1, 10);
    return () => streamOf(0).ensure(1, ROOMY);
  },
  async silent() {
    await bus.manager.streams.delete(nameOf(0));
    const unsubscribe = bus.onMessage('tocsin.values.0.*', () => {});
    return () => streamOf(0).ensure(1, ROOMY).then(unsubscribe);
  },
};

test.each([
  ['full', SERVER_SOURCE],
  ['full', 'site'],
  ['silent', SERVER_SOURCE],
  ['silent', 'site'],
])('a %s stream holds up only its own partition of %s', async (fault, source) => {
  const collector = await openCollector();
  const shipper = collector.ship(source);
  const mend = await FAULTS[fault]();
  await collector.write(PARTITIONS);
  await expect.poll(() => telemetry.failures.has('shipping values')).toBe(true);
  for (let round = 0; round < 3; round++) {
    await collector.write(PARTITIONS);
    await expectReceived([1, 2, 3]);
  }
  const usualSubject = await lastSubjectOf(1);
  // A proxy goes on using the relay, which publishes under its own name.
  expect(usualSubject.endsWith(`.${source}`)).toBe(source === SERVER_SOURCE);
  expect([collector.buffer.values, shipper.deliveredThrough]).toEqual([16, 0]);

  await mend();
  await expectReceived(PARTITIONS);
  await expect.poll(() => [collector.buffer.values, shipper.shipped, telemetry.failures.size]).toEqual([0, 16, 0]);
  await collector.write(PARTITIONS);
  await expectReceived(PARTITIONS);
  expect(await lastSubjectOf(0)).toBe(usualSubject.replace('.1.', '.0.'));
});

test('a value gets past the backlog of another partition', async () => {
  const collector = await openCollector();
  await streamOf(0).ensure(1, 10);
  for (let n = 0; n < 40; n++) await collector.write([0, 2], 500_000);
  await collector.write([1]);
  const order = [];
  onTestFinished(bus.onStored('tocsin.values.*.*', ({ subject }) => order.push(subject.split('.')[3])));
  collector.ship(SERVER_SOURCE);
  await expectReceived([1, 2]);
  expect(order.indexOf('1')).toBeLessThan(order.lastIndexOf('2'));
});

test.each([SERVER_SOURCE, 'site'])(
  'through floods, refusals and restarts, each value of %s arrives once and in order',
  async (source) => {
    const partition = fc.constantFrom(...PARTITIONS);
    const step = fc.oneof(
      { weight: 12, arbitrary: fc.record({ write: fc.array(partition), length: fc.constantFrom(1, 1, 900, 200_000) }) },
      { weight: 3, arbitrary: fc.record({ partition, maxMessageBytes: fc.constantFrom(-1, -1, 1, 5000) }) },
      { weight: 1, arbitrary: fc.constant({ restart: true }) },
    );
    const limitMessages = (number, bytes) => bus.manager.streams.update(nameOf(number), { max_msg_size: bytes });
    const folder = temporaryFolder();
    let collector = await openCollector(folder);
    collector.ship(source);
    for (const next of fc.sample(step, { seed: source.length, numRuns: 300 })) {
      if (next.write) await collector.write(next.write, next.length);
      if (next.maxMessageBytes) await limitMessages(next.partition, next.maxMessageBytes);
      if (!next.restart) continue;
      await collector.close();
      collector = await openCollector(folder);
      collector.ship(source);
    }
    for (const number of PARTITIONS) await streamOf(number).ensure(1, 4 * ROOMY);
    for (const number of PARTITIONS) await limitMessages(number, -1);
    await expect.poll(() => collector.buffer.bytes).toBe(0);
    await expectReceived(PARTITIONS);
  },
);
