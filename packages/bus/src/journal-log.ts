import { randomUUID } from 'node:crypto';
import { JetStreamApiError, type MsgRequest } from '@nats-io/jetstream';
import { headers } from '@nats-io/transport-node';
import { sleep } from '@tocsin/runtime';
import type { Bus } from './bus.ts';
import { decode, encode } from './codec.ts';
import { orFromLeader, readMessages, type StreamMessage } from './direct-get.ts';

export type EntryKind = 'change' | 'snapshot';

/** One entry of a journal. Its content is read only on demand. */
interface Entry {
  readonly kind: EntryKind;
  readonly id: string;
  readonly sequence: number;
  /** The sequence of the journal's previous entry. */
  readonly previous: number;
  /** Where the entry begins in the stream: at its first part, if it has parts. */
  readonly firstSequence: number;
  content<T>(): Promise<T>;
}

/** An entry's encoded content, and the sequences of its parts if it is stored in parts. */
export interface EntryBody {
  readonly bytes: Uint8Array;
  readonly parts: readonly number[];
}

/** Another writer appended first. */
export class JournalConflict extends Error {}

const MAX_INLINE_BYTES = 64 * 1024;
const PART_BYTES = 512 * 1024;
/** The JetStream error codes for a failed compare-and-set. */
const WRONG_LAST_SEQUENCE = new Set([10_071, 10_164]);
const APPEND_ATTEMPTS = 3;
const APPEND_BACK_OFF_MS = 100;

/**
 * The storage under Journal and PartitionJournal: entries under one subject prefix, appended by compare-and-set. A
 * large entry is stored as parts first, and exists only once the message that lists the parts does. With `*` in the
 * prefix, a JournalLog reads many journals as one.
 */
export class JournalLog {
  constructor(
    private readonly bus: Bus,
    readonly stream: string,
    private readonly prefix: string,
  ) {}

  onAppend(listener: () => void, kind: EntryKind | '*' = '*'): () => void {
    return this.bus.onStored(`${this.prefix}.entry.${kind}`, listener);
  }

  entryAfter(sequence: number, kind: EntryKind | '*' = '*'): Promise<Entry | undefined> {
    return this.#entry({ seq: sequence + 1, next_by_subj: `${this.prefix}.entry.${kind}` } as MsgRequest);
  }

  /** Reads entry after entry, until there is none. */
  async *entriesAfter(sequence: number, kind: EntryKind | '*' = '*'): AsyncGenerator<Entry> {
    let entry = await this.entryAfter(sequence, kind);
    while (entry) {
      yield entry;
      entry = await this.entryAfter(entry.sequence, kind);
    }
  }

  /** Like `entriesAfter`, but cheaper for many small entries. The stream's leader adds what a replica may have lacked. */
  async *manyEntriesAfter(sequence: number, kind: EntryKind): AsyncGenerator<Entry> {
    const { messages } = await readMessages(this.bus, this.stream, `${this.prefix}.entry.${kind}`, sequence + 1);
    for (const message of messages) yield this.#toEntry(message);
    yield* this.entriesAfter(messages.at(-1)?.seq ?? sequence, kind);
  }

  latestSnapshot(): Promise<Entry | undefined> {
    return this.#entry({ last_by_subj: `${this.prefix}.entry.snapshot` });
  }

  /**
   * Appends an entry after `previous`, and returns its sequence. Throws a JournalConflict if another writer was first.
   * After any other error, the entry may or may not be stored.
   */
  async append(kind: EntryKind, content: unknown, previous: number): Promise<number> {
    return this.appendBody(kind, await this.storeParts(kind, encode(content)), previous);
  }

  /** The first half of `append`, which takes long for a large entry, and which no reader notices. */
  async storeParts(kind: EntryKind, bytes: Uint8Array): Promise<EntryBody> {
    const parts: number[] = [];
    for (let offset = 0; bytes.length > MAX_INLINE_BYTES && offset < bytes.length; offset += PART_BYTES) {
      parts.push(
        (await this.bus.js.publish(`${this.prefix}.part.${kind}`, bytes.subarray(offset, offset + PART_BYTES))).seq,
      );
    }
    return { bytes, parts };
  }

  /** The second half of `append`. */
  async appendBody(kind: EntryKind, { bytes, parts }: EntryBody, previous: number): Promise<number> {
    const id = randomUUID();
    for (let attempt = 1; ; attempt++) {
      const entryHeaders = headers();
      entryHeaders.set('Tocsin-Entry', id);
      entryHeaders.set('Tocsin-Previous', String(previous));
      if (parts.length > 0) entryHeaders.set('Tocsin-Parts', parts.join(','));
      entryHeaders.set('Nats-Expected-Last-Subject-Sequence', String(previous));
      entryHeaders.set('Nats-Expected-Last-Subject-Sequence-Subject', `${this.prefix}.entry.*`);
      try {
        const payload = parts.length > 0 ? undefined : bytes;
        return (await this.bus.js.publish(`${this.prefix}.entry.${kind}`, payload, { headers: entryHeaders })).seq;
      } catch (error) {
        // The entry may be stored, and only its acknowledgement lost.
        const winner = await this.entryAfter(previous).catch(() => undefined);
        if (winner?.id === id) return winner.sequence;
        if (winner) throw new JournalConflict('another writer appended first');
        const isRefused = error instanceof JetStreamApiError && !WRONG_LAST_SEQUENCE.has(error.code);
        if (isRefused || attempt === APPEND_ATTEMPTS) throw error;
        await sleep(APPEND_BACK_OFF_MS * attempt);
      }
    }
  }

  /** Frees what a snapshot has made obsolete: everything before it, or only the parts of earlier snapshots. */
  async discardBefore({ firstSequence }: Entry, what: 'everything' | 'snapshots'): Promise<void> {
    const filter = `${this.prefix}.${what === 'everything' ? '>' : 'part.snapshot'}`;
    if (firstSequence > 1) await this.bus.manager.streams.purge(this.stream, { filter, seq: firstSequence });
  }

  async #entry(request: MsgRequest): Promise<Entry | undefined> {
    const message = await this.bus.manager.streams.getMessage(this.stream, request);
    return message ? this.#toEntry(message) : undefined;
  }

  #toEntry(message: StreamMessage): Entry {
    const parts = message.header.get('Tocsin-Parts').split(',').filter(Boolean).map(Number);
    return {
      kind: message.subject.endsWith('.snapshot') ? 'snapshot' : 'change',
      id: message.header.get('Tocsin-Entry'),
      sequence: message.seq,
      previous: Number(message.header.get('Tocsin-Previous')),
      firstSequence: parts[0] ?? message.seq,
      content: async () => decode(parts.length === 0 ? message.data : await this.readParts(parts)),
    };
  }

  async readParts(parts: readonly number[]): Promise<Uint8Array> {
    const bodies: Uint8Array[] = [];
    const { direct, streams } = this.bus.manager;
    for (const seq of parts) {
      const readPart = async (api: typeof direct | typeof streams): Promise<Uint8Array> => {
        const part = await api.getMessage(this.stream, { seq });
        if (!part) throw new Error(`part ${seq} of an entry in ${this.stream} is missing`);
        return part.data;
      };
      // A direct get has no Base64 to decode, but the replica that answers it may not have the part yet.
      bodies.push(await orFromLeader(readPart(direct), () => readPart(streams)));
    }
    return Buffer.concat(bodies);
  }
}
