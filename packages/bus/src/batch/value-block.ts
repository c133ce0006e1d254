import { type LogFields, MAX_NS, type Observation } from '@tocsin/model';
import { z } from 'zod';
import { decode, encode, FormatError } from '../codec.ts';

/** Is added to an `ns` that only keeps the values of one clock apart, and says nothing of when they were measured. */
export const MADE_UP_NS = 1e9;

/** What only a few rows have. With `failed`, the row's value is the reason. */
export interface RowExtra {
  readonly failed?: boolean;
  readonly log?: LogFields;
  /** A computed number with a fraction, which an unsigned item cuts off where it would refuse such a text. */
  readonly isNumber?: boolean;
  /** Between engines: the row is no value, but says that earlier values of its item were not passed on. */
  readonly resync?: boolean;
}

/** Values of one partition, a column for each field. */
export interface ValueBlock {
  readonly itemids: ArrayLike<number>;
  readonly clocks: ArrayLike<number>;
  readonly nanos: ArrayLike<number>;
  readonly values: readonly string[];
  readonly extras: ReadonlyMap<number, RowExtra> | undefined;
  readonly observations: readonly Observation[];
  /** The configuration by which the values were accepted. An engine must be at least as new. */
  readonly revision: number;
}

type Packed = [
  revision: number,
  itemids: number[],
  clocks: number[],
  nanos: number[],
  lengths: number[],
  /** All values in one string, which is far cheaper to encode than each by itself. */
  text: string,
  extras: [number, RowExtra][],
  observations: Observation[],
];

export class ValueBlockBuilder {
  readonly observations: Observation[] = [];
  // Each number is the difference from the row before. That is small, so msgpack spends one byte on it.
  readonly #itemids: number[] = [];
  readonly #clocks: number[] = [];
  readonly #nanos: number[] = [];
  readonly #lengths: number[] = [];
  readonly #values: string[] = [];
  readonly #extras: [number, RowExtra][] = [];
  #itemid = 0;
  #clock = 0;
  #ns = 0;

  add(itemid: number, clock: number, ns: number, value: string, extra?: RowExtra): void {
    if (extra) this.#extras.push([this.#values.length, extra]);
    this.#itemids.push(itemid - this.#itemid);
    this.#clocks.push(clock - this.#clock);
    this.#nanos.push(ns - this.#ns);
    this.#lengths.push(value.length);
    this.#values.push(value);
    this.#itemid = itemid;
    this.#clock = clock;
    this.#ns = ns;
  }

  encode(revision: number): Uint8Array {
    const numbers = [this.#itemids, this.#clocks, this.#nanos, this.#lengths] as const;
    return encode([revision, ...numbers, this.#values.join(''), this.#extras, this.observations] satisfies Packed);
  }
}

/** The bytes may come from a remote site, so their shape is checked. */
export function decodeColumns(bytes: Uint8Array): ValueBlock {
  const packed = decode<Packed>(bytes);
  if (!Array.isArray(packed) || packed.length < 8) throw malformed();
  const [revision, itemids, clocks, nanos, lengths, text, extras, observations] = packed;
  if (typeof revision !== 'number' || typeof text !== 'string') throw malformed();
  if (![itemids, clocks, nanos, lengths, extras, observations].every(Array.isArray)) throw malformed();
  if (!extras.every(isExtra) || !observations.every((each) => observation.safeParse(each).success)) throw malformed();
  const rows = lengths.length;
  const ends = accumulate(lengths, rows, text.length);
  const values: string[] = [];
  for (let row = 0; row < rows; row++) values.push(text.slice(row === 0 ? 0 : ends[row - 1], ends[row]));
  return {
    revision,
    itemids: accumulate(itemids, rows, Number.MAX_SAFE_INTEGER),
    clocks: accumulate(clocks, rows, 2 ** 32 - 1),
    nanos: accumulate(nanos, rows, MADE_UP_NS + MAX_NS),
    values,
    extras: extras.length === 0 ? undefined : new Map(extras),
    observations,
  };
}

function accumulate(steps: number[], length: number, max: number): number[] {
  if (steps.length !== length) throw malformed();
  for (let row = 0, total = 0; row < length; row++) {
    total += Number.isInteger(steps[row]) ? steps[row]! : NaN;
    if (!(total >= 0 && total <= max)) throw malformed();
    steps[row] = total;
  }
  return steps;
}

function isExtra(entry: [number, RowExtra | null]): boolean {
  if (!Array.isArray(entry) || typeof entry[1] !== 'object' || entry[1] === null) return false;
  const { log } = entry[1];
  return (
    !log || (typeof log.source === 'string' && [log.timestamp, log.severity, log.logeventid].every(Number.isInteger))
  );
}

const [words, whole] = [z.string(), z.int()];
const address = { kind: z.literal('sighting'), ip: words, dns: words };
const observation = z.union([
  z.object({ kind: z.literal('interface'), interfaceid: whole, error: words }),
  z.object({
    ...address,
    of: z.literal('address'),
    druleid: whole,
    answers: z.array(z.object({ dcheckid: whole, port: whole, value: words })),
  }),
  z.object({
    kind: address.kind,
    of: z.literal('agent'),
    sighting: z.strictObject({
      ip: words,
      dns: words,
      port: whole,
      host: words,
      name: words,
      value: words,
      encryption: whole,
      interfaces: z.array(z.record(words, z.union([words, whole]))),
    }),
  }),
]);

function malformed(): FormatError {
  return new FormatError('the columns of a batch are malformed');
}
