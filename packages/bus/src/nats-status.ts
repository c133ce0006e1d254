import type { PeerInfo, StreamInfo } from '@nats-io/jetstream';
import { NoRespondersError } from '@nats-io/transport-node';
import type { Bus } from './bus.ts';
import { isClosed, isClustered, isTocsinStream, streamNames } from './streams.ts';

/** The subject under which Tocsin's account imports NATS's own report on JetStream. */
export const NODE_STATUS_SUBJECT = 'tocsin.nats.status';
/** How long the nodes get to answer. Their number is not known. */
const ANSWERS_WITHIN_MS = 1000;
/** A replica answers its leader every second. */
const SILENT_AFTER_NS = 5e9;

export interface NatsNode {
  readonly name: string;
  readonly version: string;
  /** How far the node's clock is ahead of this service's. */
  readonly clockOffsetSeconds: number;
  readonly syncsAlways: boolean;
  readonly storedBytes: number;
  readonly maxStoredBytes: number;
}

export interface StreamStatus {
  readonly name: string;
  readonly replicas: number;
  readonly bytes: number;
  /** -1 without a limit. */
  readonly maxBytes: number;
  readonly offlineNodes: readonly string[];
  /** By `tocsin nats-export`. */
  readonly isClosed: boolean;
}

export interface NatsStatus {
  readonly isClustered: boolean;
  readonly maxPayloadBytes: number;
  /** Empty if NATS lacks the accounts of `tocsin nats-config`, which let Tocsin ask. */
  readonly nodes: readonly NatsNode[];
  readonly streams: readonly StreamStatus[];
  /** The streams that NATS knows of, but that no node answers for. */
  readonly unavailableStreams: readonly string[];
}

/** The part of NATS's `JSZ` reply that is read. */
interface NodeReply {
  readonly server: { readonly name: string; readonly ver: string; readonly time: string };
  readonly data?: {
    readonly disabled?: boolean;
    readonly storage: number;
    readonly config: { readonly sync_always?: boolean; readonly max_storage: number };
  };
}

export async function readNatsStatus(bus: Bus): Promise<NatsStatus> {
  const [nodes, streams, names] = await Promise.all([readNodes(bus), listStreams(bus), streamNames(bus)]);
  return {
    isClustered: isClustered(bus),
    maxPayloadBytes: bus.nats.info!.max_payload,
    nodes,
    streams: streams.map((stream) => toStreamStatus(stream, nodes)),
    unavailableStreams: names.filter((name) => !streams.some((stream) => stream.config.name === name)),
  };
}

async function readNodes({ nats }: Bus): Promise<NatsNode[]> {
  const nodes: NatsNode[] = [];
  const maxMessages = nats.info!.cluster ? undefined : 1;
  const options = { maxWait: ANSWERS_WITHIN_MS, maxMessages, strategy: maxMessages ? 'count' : 'timer' } as const;
  try {
    for await (const reply of await nats.requestMany(NODE_STATUS_SUBJECT, undefined, options)) {
      const { server, data } = reply.json<NodeReply>();
      if (!data || data.disabled) continue;
      nodes.push({
        name: server.name,
        version: server.ver,
        clockOffsetSeconds: (Date.parse(server.time) - Date.now()) / 1000,
        syncsAlways: data.config.sync_always === true,
        storedBytes: data.storage,
        maxStoredBytes: data.config.max_storage,
      });
    }
  } catch (error) {
    if (!(error instanceof NoRespondersError)) throw error;
  }
  return nodes;
}

async function listStreams({ manager }: Bus): Promise<StreamInfo[]> {
  const streams: StreamInfo[] = [];
  for await (const stream of manager.streams.list()) if (isTocsinStream(stream.config.name)) streams.push(stream);
  return streams;
}

function toStreamStatus({ config, state, cluster }: StreamInfo, answeringNodes: readonly NatsNode[]): StreamStatus {
  // NATS takes long to call a node offline that has died without a word. `active` is 0 if the leader never heard it.
  const isSilent = ({ name, current, active }: PeerInfo): boolean =>
    !current && (active === 0 || active > SILENT_AFTER_NS) && !answeringNodes.some((node) => node.name === name);
  return {
    name: config.name,
    replicas: config.num_replicas,
    bytes: state.bytes,
    maxBytes: config.max_bytes,
    offlineNodes: cluster?.replicas?.filter((peer) => peer.offline || isSilent(peer)).map(({ name }) => name) ?? [],
    isClosed: isClosed(config),
  };
}
