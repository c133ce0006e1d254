import {
  DiscardPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
  StorageType,
  type StreamConfig,
  type StreamInfo,
} from '@nats-io/jetstream';
import { messageOf } from '@tocsin/runtime';
import type { Bus } from './bus.ts';

export const CONFIG_STREAM = 'TOCSIN_CONFIG';
export const STATUS_STREAM = 'TOCSIN_STATUS';
/** The subjects of a stream that takes no writes begin with this, so that whatever is published misses it. */
export const CLOSED_PREFIX = 'closed.';

/** The JetStream error codes for more replicas than there are suitable nodes, and for replicas without a cluster. */
const CANNOT_PLACE = new Set([10_005, 10_074]);

interface StreamSpec {
  readonly name: string;
  readonly subjects: string;
  /** For a new stream. `setReplicas` changes those of an existing one. */
  readonly replicas: number;
  /** A full stream refuses new messages. */
  readonly maxBytes?: number;
  /** Whether the announcement of a stored message carries its body. */
  readonly announcesBodies?: boolean;
}

/** Creates the stream, or updates the size and announcements of an existing one. */
export async function ensureStream(
  bus: Bus,
  { name, subjects, replicas, maxBytes = -1, announcesBodies = false }: StreamSpec,
): Promise<void> {
  const { streams } = bus.manager;
  const settings = {
    max_bytes: maxBytes,
    // Announces each stored message, for `Bus.onStored`.
    republish: { src: '>', dest: 'stored.>', headers_only: !announcesBodies },
  };
  const existing = await findStream(bus, name);
  if (!existing) {
    const config = {
      ...settings,
      name,
      subjects: [subjects],
      storage: StorageType.File,
      discard: DiscardPolicy.New,
      allow_direct: true,
    };
    await streams.add({ ...config, num_replicas: replicas }).catch((error: unknown) => {
      if (!(error instanceof JetStreamApiError && CANNOT_PLACE.has(error.code))) throw error;
      // One copy is better than no monitoring. `setReplicas` reports the shortfall, and makes up for it.
      return streams.add({ ...config, num_replicas: 1 });
    });
    return;
  }
  // An update writes the whole configuration, so it could close a stream that an import has just opened.
  if (isClosed(existing.config)) return;
  const { max_bytes: oldMaxBytes, republish } = existing.config;
  if (oldMaxBytes !== maxBytes || Boolean(republish?.headers_only) === announcesBodies)
    await streams.update(name, settings);
}

export function findStream({ manager }: Bus, name: string): Promise<StreamInfo | undefined> {
  return manager.streams.info(name).catch(unlessNotFound);
}

export function unlessNotFound(error: unknown): undefined {
  if (error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound) return undefined;
  throw error;
}

/** Buckets are streams too. */
export const isTocsinStream = (name: string): boolean => /^(TOCSIN|KV_tocsin)_/.test(name);

export const isClosed = ({ subjects }: StreamConfig): boolean =>
  subjects.some((subject) => subject.startsWith(CLOSED_PREFIX));

export const isClustered = ({ nats }: Bus): boolean => Boolean(nats.info?.cluster);

/** All of Tocsin's streams and buckets, even those whose nodes are down. */
export async function streamNames({ manager }: Bus): Promise<string[]> {
  const names: string[] = [];
  for await (const name of manager.streams.names()) if (isTocsinStream(name)) names.push(name);
  return names;
}

/** The replicas that the installation has now, which are those of its configuration. Undefined for a new one. */
export async function presentReplicas(bus: Bus): Promise<number | undefined> {
  // A lone node accepts any number in an update, and keeps one copy all the same.
  return isClustered(bus) ? (await findStream(bus, CONFIG_STREAM))?.config.num_replicas : 1;
}

/** Gives every stream and bucket this many replicas. Returns the names of those that have changed. */
export async function setReplicas(bus: Bus, replicas: number, { mayLower = false } = {}): Promise<string[]> {
  const { streams } = bus.manager;
  if (replicas > 1 && !isClustered(bus))
    throw new Error(`NATS is one node and no cluster, so it cannot keep ${replicas} replicas`);
  const changed: string[] = [];
  for (const name of await streamNames(bus)) {
    const { config } = await streams.info(name);
    if (isClosed(config)) throw new Error('the streams are closed until "tocsin nats-import" has run');
    if (config.num_replicas === replicas || (config.num_replicas > replicas && !mayLower)) continue;
    await streams.update(name, { num_replicas: replicas }).catch((error: unknown) => {
      const advice = 'It needs that many nodes with JetStream and free space';
      throw new Error(`NATS cannot keep ${replicas} replicas of ${name}: ${messageOf(error)}. ${advice}`);
    });
    changed.push(name);
  }
  return changed;
}

/** A stream's first and last sequence, its size and its size limit. */
export type Extent = Readonly<Record<'first' | 'last' | 'bytes' | 'maxBytes', number>>;

/** The stream's leader answers, so the result is never stale. */
export async function extentOf({ manager }: Bus, stream: string): Promise<Extent> {
  const { state, config } = await manager.streams.info(stream);
  return { first: state.first_seq, last: state.last_seq, bytes: state.bytes, maxBytes: config.max_bytes };
}
