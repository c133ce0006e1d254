import { StorageType, type StreamConfig, type StreamState } from '@nats-io/jetstream';
import { createInbox, type Msg } from '@nats-io/transport-node';
import { withTimeout } from '@tocsin/runtime';
import type { Bus } from './bus.ts';
import { CLOSED_PREFIX, findStream, isClosed, unlessNotFound } from './streams.ts';

/** STORED FORMAT, in an export: a closed stream, as JetStream describes it. */
export interface StreamDescription {
  readonly config: StreamConfig;
  readonly state: StreamState;
}

/** The key in a stream's metadata that names the export for which it was last closed. */
const EXPORT_ID = 'tocsin_export';
const CHUNK_BYTES = 128 * 1024;
const CHUNK_TIMEOUT_MS = 30_000;
/** NATS unpacks and checks the whole stream before it answers the end of an upload. */
const UNPACK_TIMEOUT_MS = 600_000;

export const exportIdOf = ({ config }: StreamDescription): string | undefined => config.metadata?.[EXPORT_ID];

/**
 * Copies one stream out of a NATS or into one, by JetStream's snapshot and restore. Unlike publishing the messages
 * again, that keeps their sequences, to which checkpoints and journals refer. The NATS client has neither request.
 */
export class StreamCopier {
  constructor(
    private readonly bus: Bus,
    readonly name: string,
  ) {}

  /** Undefined if NATS does not have the stream. */
  async describe(): Promise<StreamDescription | undefined> {
    const info = await findStream(this.bus, this.name);
    return info && { config: info.config, state: info.state };
  }

  /** Makes every write fail, as in an outage of NATS. Returns false if the stream was closed already. */
  async close(exportId: string): Promise<boolean> {
    const { streams } = this.bus.manager;
    const { config } = await streams.info(this.name);
    const wasOpen = !isClosed(config);
    await streams.update(this.name, {
      subjects: wasOpen ? config.subjects.map((subject) => CLOSED_PREFIX + subject) : config.subjects,
      metadata: { ...config.metadata, [EXPORT_ID]: exportId },
    });
    return wasOpen;
  }

  async open(): Promise<void> {
    const { streams } = this.bus.manager;
    const { config } = await streams.info(this.name);
    if (!isClosed(config)) return;
    const subjects = config.subjects.map((subject) => subject.slice(CLOSED_PREFIX.length));
    await streams.update(this.name, { subjects });
  }

  async delete(): Promise<void> {
    await this.bus.manager.streams.delete(this.name).catch(unlessNotFound);
  }

  /** Yields a snapshot. A stream in memory has none: what it holds may be lost at any restart of NATS. */
  async *download({ config }: StreamDescription): AsyncGenerator<Uint8Array> {
    if (config.storage === StorageType.Memory) return;
    const inbox = createInbox();
    const subscription = this.bus.nats.subscribe(inbox);
    const chunks = subscription[Symbol.asyncIterator]();
    try {
      const request = { deliver_subject: inbox, no_consumers: true, chunk_size: CHUNK_BYTES, jsck: true };
      await this.#request(`$JS.API.STREAM.SNAPSHOT.${this.name}`, JSON.stringify(request), UNPACK_TIMEOUT_MS);
      for (;;) {
        const { done, value } = await withTimeout(CHUNK_TIMEOUT_MS, 'the snapshot', chunks.next());
        if (done) throw new Error('the connection to NATS was closed');
        const chunk: Msg = value;
        if (chunk.headers && chunk.headers.code >= 400) throw new Error(chunk.headers.description);
        if (chunk.data.length === 0) return;
        yield chunk.data;
        // NATS sends only so much ahead of these replies.
        chunk.respond();
      }
    } finally {
      subscription.unsubscribe();
    }
  }

  /** Creates the stream from a snapshot, with one replica, and still closed. `read` gets the size of a chunk. */
  async upload(
    { config: exported, state }: StreamDescription,
    read: (chunkBytes: number) => AsyncIterable<Uint8Array>,
  ): Promise<void> {
    const config = { ...exported, num_replicas: 1 };
    if (config.storage === StorageType.Memory) return void (await this.bus.manager.streams.add(config));
    const { deliver_subject: subject } = await this.#request<{ deliver_subject: string }>(
      `$JS.API.STREAM.RESTORE.${this.name}`,
      JSON.stringify({ config, state }),
    );
    for await (const chunk of read(CHUNK_BYTES)) await this.#request(subject, chunk);
    await this.#request(subject, '', UNPACK_TIMEOUT_MS);
  }

  /** Whether the stream ends where the exported one did. Its beginning may have been freed, or have expired. */
  async matches({ config, state }: StreamDescription): Promise<boolean> {
    const present = await this.describe();
    return (
      present !== undefined && (config.storage === StorageType.Memory || present.state.last_seq === state.last_seq)
    );
  }

  /** A reply is JSON, except that a chunk is acknowledged with nothing, or refused with a line of text. */
  async #request<Reply>(subject: string, body: string | Uint8Array, timeout = CHUNK_TIMEOUT_MS): Promise<Reply> {
    const text = (await this.bus.nats.request(subject, body, { timeout })).string();
    if (text.startsWith('-ERR')) throw new Error(text);
    const reply = JSON.parse(text || '{}') as Reply & { error?: { description: string } };
    if (reply.error) throw new Error(reply.error.description);
    return reply;
  }
}
