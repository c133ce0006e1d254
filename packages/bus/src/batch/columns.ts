import type { AvailabilityChanged, LogFields, Value } from '@tocsin/model';
import { decode, encode, FormatError } from '../codec.ts';

/** What only a few rows have. With `failed`, the row's value is the reason. */
export interface RowExtra {
  readonly failed?: boolean;
  readonly log?: LogFields;
  /** Between engines: the row is no value, but says that earlier values of its item were not passed on. */
  readonly resync?: boolean;
}

/** Values of one partition, a column for each field. */
export interface Columns {
  readonly itemids: ArrayLike<number>;
  readonly clocks: ArrayLike<number>;
  readonly nanos: ArrayLike<number>;
  readonly values: readonly Value[];
  readonly extras: ReadonlyMap<number, RowExtra> | undefined;
  readonly availability: readonly AvailabilityChanged[];
  /** The configuration by which the values were accepted. An engine must be at least as new. */
  readonly revision: number;
}

type Packed = [
  revision: number,
  itemids: number[],
  clocks: number[],
  nanos: number[],
  values: Value[],
  extras: [number, RowExtra][],
  availability: AvailabilityChanged[],
];

export class ColumnsBuilder {
  readonly availability: AvailabilityChanged[] = [];
  readonly #itemids: number[] = [];
  readonly #clocks: number[] = [];
  readonly #nanos: number[] = [];
  readonly #values: Value[] = [];
  readonly #extras: [number, RowExtra][] = [];

  get length(): number {
    return this.#values.length;
  }

  add(itemid: number, clock: number, ns: number, value: Value, extra?: RowExtra): void {
    if (extra) this.#extras.push([this.length, extra]);
    this.#itemids.push(itemid);
    this.#clocks.push(clock);
    this.#nanos.push(ns);
    this.#values.push(value);
  }

  /** Neighbouring rows have near ids and times, and msgpack spends one byte on a small difference. */
  encode(revision: number): Uint8Array {
    const [itemids, clocks, nanos] = [differences(this.#itemids), differences(this.#clocks), differences(this.#nanos)];
    return encode([revision, itemids, clocks, nanos, this.#values, this.#extras, this.availability] satisfies Packed);
  }
}

/** The bytes may come from a remote site, so their shape is checked. */
export function decodeColumns(bytes: Uint8Array): Columns {
  const packed = decode<Packed>(bytes);
  if (!Array.isArray(packed) || !packed.slice(1, 7).every(Array.isArray) || packed.length < 7) throw malformed();
  const [revision, itemids, clocks, nanos, values, extras, availability] = packed;
  if (!values.every((value) => typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint')) {
    throw malformed();
  }
  if (!extras.every(isExtra) || !availability.every(isAvailability) || typeof revision !== 'number') throw malformed();
  return {
    revision,
    itemids: accumulate(itemids, values.length, Number.MAX_SAFE_INTEGER),
    clocks: accumulate(clocks, values.length, 2 ** 32 - 1),
    nanos: accumulate(nanos, values.length, 999_999_999),
    values,
    extras: extras.length === 0 ? undefined : new Map(extras),
    availability,
  };
}

function differences(numbers: readonly number[]): number[] {
  return numbers.map((number, row) => (row === 0 ? number : number - numbers[row - 1]!));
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

function isAvailability(change: AvailabilityChanged | null): boolean {
  return change?.kind === 'interface' && typeof change.interfaceid === 'number' && typeof change.error === 'string';
}

function malformed(): FormatError {
  return new FormatError('the columns of a batch are malformed');
}
