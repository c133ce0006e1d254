import { DiscardPolicy, JetStreamApiCodes, JetStreamApiError, StorageType } from '@nats-io/jetstream';
import type { Bus } from './bus.ts';

interface StreamSpec {
  readonly name: string;
  readonly subjects: string;
  readonly replicas: number;
  /** A full stream refuses new messages. */
  readonly maxBytes?: number;
  /** Whether the announcement of a stored message carries its body. */
  readonly announcesBodies?: boolean;
}

/** Creates the stream, or updates the size, replicas and announcements of an existing one. */
export async function ensureStream(
  { manager }: Bus,
  { name, subjects, replicas, maxBytes = -1, announcesBodies = false }: StreamSpec,
): Promise<void> {
  const settings = {
    num_replicas: replicas,
    max_bytes: maxBytes,
    // Announces each stored message, for `Bus.onStored`.
    republish: { src: '>', dest: 'stored.>', headers_only: !announcesBodies },
  };
  const existing = await manager.streams.info(name).catch((error: unknown) => {
    if (!(error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound)) throw error;
  });
  if (!existing) {
    await manager.streams.add({
      ...settings,
      name,
      subjects: [subjects],
      storage: StorageType.File,
      discard: DiscardPolicy.New,
      allow_direct: true,
    });
    return;
  }
  const { num_replicas: oldReplicas, max_bytes: oldMaxBytes, republish } = existing.config;
  if (oldReplicas !== replicas || oldMaxBytes !== maxBytes || Boolean(republish?.headers_only) === announcesBodies)
    await manager.streams.update(name, settings);
}

/** A stream's first and last sequence, its size and its size limit. */
export type Extent = Readonly<Record<'first' | 'last' | 'bytes' | 'maxBytes', number>>;

/** The stream's leader answers, so the result is never stale. */
export async function extentOf({ manager }: Bus, stream: string): Promise<Extent> {
  const { state, config } = await manager.streams.info(stream);
  return { first: state.first_seq, last: state.last_seq, bytes: state.bytes, maxBytes: config.max_bytes };
}
