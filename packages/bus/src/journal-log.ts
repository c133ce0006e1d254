import { randomUUID } from 'node:crypto';
import { JetStreamApiError, type MsgRequest, type StoredMsg } from '@nats-io/jetstream';
import { headers } from '@nats-io/transport-node';
import { sleep } from '@tocsin/runtime';
import type { Bus } from './bus.ts';
import { decode, encode } from './codec.ts';

export type EntryKind = 'change' | 'snapshot';

export interface Entry {
  readonly kind: EntryKind;
  readonly id: string;
  readonly sequence: number;
  /** The sequence of the journal's entry before this one. */
  readonly previous: number;
  /** Where the entry begins in the stream: at its first part, if it has any. */
  readonly firstSequence: number;
  content<T>(): Promise<T>;
}

/** Another writer appended first. */
export class JournalConflict extends Error {}

const MAX_INLINE_BYTES = 64 * 1024;
const PART_BYTES = 512 * 1024;
const WRONG_LAST_SEQUENCE = new Set([10_071, 10_164]);
const APPEND_ATTEMPTS = 3;

/**
 * Entries under one subject prefix, appended by compare-and-set. A large one is stored as parts first, and exists
 * only once the message that lists them does. With `*` in the prefix, it reads many journals as one.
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

  latestSnapshot(): Promise<Entry | undefined> {
    return this.#entry({ last_by_subj: `${this.prefix}.entry.snapshot` });
  }

  /** Returns the new entry's sequence. After an error other than a conflict, the entry may or may not be there. */
  async append(kind: EntryKind, content: unknown, previous: number): Promise<number> {
    const bytes = encode(content);
    const parts: number[] = [];
    for (let at = 0; bytes.length > MAX_INLINE_BYTES && at < bytes.length; at += PART_BYTES) {
      parts.push((await this.bus.js.publish(`${this.prefix}.part.${kind}`, bytes.subarray(at, at + PART_BYTES))).seq);
    }
    const id = randomUUID();
    for (let attempt = 1; ; attempt++) {
      const marks = headers();
      marks.set('Tocsin-Entry', id);
      marks.set('Tocsin-Previous', String(previous));
      if (parts.length > 0) marks.set('Tocsin-Parts', parts.join(','));
      marks.set('Nats-Expected-Last-Subject-Sequence', String(previous));
      marks.set('Nats-Expected-Last-Subject-Sequence-Subject', `${this.prefix}.entry.*`);
      try {
        const payload = parts.length > 0 ? undefined : bytes;
        return (await this.bus.js.publish(`${this.prefix}.entry.${kind}`, payload, { headers: marks })).seq;
      } catch (error) {
        // The acknowledgement may be all that was lost.
        const winner = await this.entryAfter(previous).catch(() => undefined);
        if (winner?.id === id) return winner.sequence;
        if (winner) throw new JournalConflict('another writer appended first');
        const isRefused = error instanceof JetStreamApiError && !WRONG_LAST_SEQUENCE.has(error.code);
        if (isRefused || attempt === APPEND_ATTEMPTS) throw error;
        await sleep(100 * attempt);
      }
    }
  }

  /** Frees what a snapshot has made needless: all before it, or only the bodies of earlier snapshots. */
  async discardBefore({ firstSequence }: Entry, what: 'everything' | 'snapshots'): Promise<void> {
    const filter = `${this.prefix}.${what === 'everything' ? '>' : 'part.snapshot'}`;
    if (firstSequence > 1) await this.bus.manager.streams.purge(this.stream, { filter, seq: firstSequence });
  }

  async #entry(request: MsgRequest): Promise<Entry | undefined> {
    const message = await this.bus.manager.streams.getMessage(this.stream, request);
    if (!message) return undefined;
    const parts = message.header.get('Tocsin-Parts').split(',').filter(Boolean).map(Number);
    return {
      kind: message.subject.endsWith('.snapshot') ? 'snapshot' : 'change',
      id: message.header.get('Tocsin-Entry'),
      sequence: message.seq,
      previous: Number(message.header.get('Tocsin-Previous')),
      firstSequence: parts[0] ?? message.seq,
      content: async () => decode(await this.#body(message, parts)),
    };
  }

  async #body(message: StoredMsg, parts: readonly number[]): Promise<Uint8Array> {
    if (parts.length === 0) return message.data;
    const bodies: Uint8Array[] = [];
    for (const seq of parts) {
      const part = await this.bus.manager.streams.getMessage(this.stream, { seq });
      if (!part) throw new Error(`part ${seq} of an entry in ${this.stream} is gone`);
      bodies.push(part.data);
    }
    return Buffer.concat(bodies);
  }
}
