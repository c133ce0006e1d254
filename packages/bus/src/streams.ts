import { DiscardPolicy, JetStreamApiCodes, JetStreamApiError, StorageType } from '@nats-io/jetstream';
import type { Bus } from './bus.ts';

interface StreamSpec {
  readonly name: string;
  readonly subjects: string;
  readonly replicas: number;
  /** A full stream refuses new messages. */
  readonly maxBytes?: number;
}

/** Creates the stream, or updates the size and replicas of an existing one. */
export async function ensureStream(
  { manager }: Bus,
  { name, subjects, replicas, maxBytes = -1 }: StreamSpec,
): Promise<void> {
  const sizing = { num_replicas: replicas, max_bytes: maxBytes };
  const existing = await manager.streams.info(name).catch((error: unknown) => {
    if (!(error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound)) throw error;
  });
  if (!existing) {
    await manager.streams.add({
      ...sizing,
      name,
      subjects: [subjects],
      storage: StorageType.File,
      discard: DiscardPolicy.New,
      allow_direct: true,
      // Announces each stored message, for `Bus.onStored`.
      republish: { src: '>', dest: 'stored.>', headers_only: true },
    });
  } else if (existing.config.num_replicas !== replicas || existing.config.max_bytes !== maxBytes) {
    await manager.streams.update(name, sizing);
  }
}

/** A stream's first and last sequence, its size and its size limit. */
export type Extent = Readonly<Record<'first' | 'last' | 'bytes' | 'maxBytes', number>>;

/** The stream's leader answers, so the result is never stale. */
export async function extentOf({ manager }: Bus, stream: string): Promise<Extent> {
  const { state, config } = await manager.streams.info(stream);
  return { first: state.first_seq, last: state.last_seq, bytes: state.bytes, maxBytes: config.max_bytes };
}
