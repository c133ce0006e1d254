import { type CollectorReport, type LogFields, MAX_NS } from '@tocsin/model';
import { z } from 'zod';
import { decode, encode, FormatError } from '../codec.ts';

/**
 * Added to an `ns` that the collector generated only to keep values with the same clock apart. Such an `ns` says
 * nothing about when the value was measured.
 */
export const GENERATED_NS = 1e9;

/** STORED FORMAT: the fields that only a few rows have. With `failed`, the row's value is the error message. */
export interface RowExtra {
  readonly failed?: boolean;
  readonly log?: LogFields;
  /** The value is a computed number. An unsigned item cuts off its fraction, but would reject the same as a string. */
  readonly isNumber?: boolean;
  /** Between engines: the row is not a value, but says that earlier values of its item were not forwarded. */
  readonly resync?: boolean;
}

/** STORED FORMAT: an active agent has checked the item without an error or a value, after this many rows of the block. */
export type SupportedItem = readonly [itemid: number, rowsBefore: number];

/** STORED FORMAT: consecutive rows that have consecutive ids in one session of an active agent. */
export type AgentRows = [hostid: number, session: number, firstId: number, firstRow: number, count: number];

/** Values for one partition, as one array per field. */
export interface ValueBlock {
  readonly itemids: ArrayLike<number>;
  readonly clocks: ArrayLike<number>;
  readonly nanos: ArrayLike<number>;
  readonly values: readonly string[];
  readonly extras: ReadonlyMap<number, RowExtra> | undefined;
  /** What the collector observed besides values: interface availability, network discovery and autoregistration. */
  readonly observations: readonly CollectorReport[];
  readonly supportedItems: readonly SupportedItem[];
  readonly agentRows: readonly AgentRows[];
  /** The configuration revision under which the values were accepted. The engine's must be at least as new. */
  readonly revision: number;
}

/** STORED FORMAT of a ValueBlock. Item ids, clocks and nanoseconds are delta-encoded. */
type StoredValueBlock = [
  revision: number,
  itemids: number[],
  clocks: number[],
  nanos: number[],
  lengths: number[],
  /** All values joined into one string, which is far cheaper to encode than separate strings. */
  text: string,
  extras: [number, RowExtra][],
  observations: CollectorReport[],
  /** The first release neither writes nor reads these. */
  supportedItems?: SupportedItem[],
  agentRows?: AgentRows[],
];

/** Builds an encoded ValueBlock one value at a time. */
export class ValueBlockBuilder {
  readonly observations: CollectorReport[] = [];
  // Each number is the difference from the previous row. That is usually small, so msgpack spends one byte on it.
  readonly #itemids: number[] = [];
  readonly #clocks: number[] = [];
  readonly #nanos: number[] = [];
  readonly #lengths: number[] = [];
  readonly #values: string[] = [];
  readonly #extras: [number, RowExtra][] = [];
  readonly #supportedItems: SupportedItem[] = [];
  readonly #agentRows: AgentRows[] = [];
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

  /** Gives the row that is added next its id in an agent's session. */
  identifyNext(hostid: number, session: number, id: number): void {
    const row = this.#values.length;
    const last = this.#agentRows.at(-1);
    if (last) {
      const [lastHostid, lastSession, firstId, firstRow, count] = last;
      if (lastHostid === hostid && lastSession === session && id === firstId + count && row === firstRow + count) {
        last[4] = count + 1;
        return;
      }
    }
    this.#agentRows.push([hostid, session, id, row, 1]);
  }

  markSupported(itemid: number): void {
    this.#supportedItems.push([itemid, this.#values.length]);
  }

  encode(revision: number): Uint8Array {
    const numbers = [this.#itemids, this.#clocks, this.#nanos, this.#lengths] as const;
    return encode([
      revision,
      ...numbers,
      this.#values.join(''),
      this.#extras,
      this.observations,
      this.#supportedItems,
      this.#agentRows,
    ] satisfies StoredValueBlock);
  }
}

/** Decodes a ValueBlock. The bytes may come from a proxy, so their shape is validated. */
export function decodeValueBlock(bytes: Uint8Array): ValueBlock {
  const packed = decode<StoredValueBlock>(bytes);
  if (!Array.isArray(packed) || packed.length < 8) throw malformed();
  const [revision, itemids, clocks, nanos, lengths, text, extras, observations, supportedItems = [], agentRows = []] =
    packed;
  if (typeof revision !== 'number' || typeof text !== 'string') throw malformed();
  if (![itemids, clocks, nanos, lengths, extras, observations, supportedItems].every(Array.isArray)) throw malformed();
  if (!supportedItems.every((entry) => Array.isArray(entry) && entry.every(Number.isInteger))) throw malformed();
  if (!extras.every(isExtra) || !observations.every((entry) => observationSchema.safeParse(entry).success))
    throw malformed();
  const rows = lengths.length;
  if (!Array.isArray(agentRows) || !agentRows.every((entry) => isAgentRows(entry, rows))) throw malformed();
  const ends = decodeDeltas(lengths, rows, text.length);
  const values: string[] = [];
  for (let row = 0; row < rows; row++) values.push(text.slice(row === 0 ? 0 : ends[row - 1], ends[row]));
  return {
    revision,
    itemids: decodeDeltas(itemids, rows, Number.MAX_SAFE_INTEGER),
    clocks: decodeDeltas(clocks, rows, 2 ** 32 - 1),
    nanos: decodeDeltas(nanos, rows, GENERATED_NS + MAX_NS),
    values,
    extras: extras.length === 0 ? undefined : new Map(extras),
    observations,
    supportedItems,
    agentRows,
  };
}

/** Turns deltas into absolute numbers in place, and checks that each is an integer from 0 to `max`. */
function decodeDeltas(deltas: number[], length: number, max: number): number[] {
  if (deltas.length !== length) throw malformed();
  for (let row = 0, total = 0; row < length; row++) {
    total += Number.isInteger(deltas[row]) ? deltas[row]! : NaN;
    if (!(total >= 0 && total <= max)) throw malformed();
    deltas[row] = total;
  }
  return deltas;
}

function isAgentRows(entry: AgentRows, rows: number): boolean {
  if (!Array.isArray(entry) || entry.length !== 5 || !entry.every(Number.isSafeInteger)) return false;
  const [, , , firstRow, count] = entry;
  return firstRow >= 0 && firstRow + count <= rows;
}

function isExtra(entry: [number, RowExtra | null]): boolean {
  if (!Array.isArray(entry) || typeof entry[1] !== 'object' || entry[1] === null) return false;
  const { log } = entry[1];
  return (
    !log || (typeof log.source === 'string' && [log.timestamp, log.severity, log.logeventid].every(Number.isInteger))
  );
}

const string = z.string();
const integer = z.int();
const address = { kind: z.literal('sighting'), ip: string, dns: string };
const observationSchema = z.union([
  z.object({ kind: z.literal('interface'), interfaceid: integer, error: string }),
  z.object({ kind: z.literal('probe'), server: string, partition: integer, sentAt: integer }),
  z.object({
    ...address,
    of: z.literal('address'),
    druleid: integer,
    answers: z.array(z.object({ dcheckid: integer, port: integer, value: string })),
  }),
  z.object({
    kind: address.kind,
    of: z.literal('agent'),
    sighting: z.strictObject({
      ip: string,
      dns: string,
      port: integer,
      host: string,
      name: string,
      value: string,
      encryption: integer,
      interfaces: z.array(z.record(string, z.union([string, integer]))),
    }),
  }),
]);

function malformed(): FormatError {
  return new FormatError('a value block is malformed');
}
