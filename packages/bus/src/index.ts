export { assignPartitions } from './assignment.ts';
export { type Chunk, chunkSize, encodeBatches, toChunks } from './batch/batch.ts';
export { Reassembler } from './batch/reassembler.ts';
export { ENGINE_SOURCE, proxyNameOf, SERVER_SOURCE, sourceOf } from './batch/sources.ts';
export { decodeValueBlock, type RowExtra, ValueBlockBuilder } from './batch/value-block.ts';
export { AgentChannel, type AgentCommand, type AgentCommandResult } from './agent-channel.ts';
export { Bus } from './bus.ts';
export { decode, encode, NewerFormatError } from './codec.ts';
export type { BusOptions } from './connection-options.ts';
export type { CollectorWatermark, Heartbeat, SlowItem } from './heartbeat.ts';
export { Journal, type Replica } from './journal.ts';
export { JournalConflict } from './journal-log.ts';
export { LoginChannel, type LoginCounters, type LoginFailures, type LoginNotice } from './login-channel.ts';
export { type Member, Membership } from './membership.ts';
export { type NatsStatus, readNatsStatus } from './nats-status.ts';
export { natsVersionError } from './nats-version.ts';
export { PartitionJournal, type StateChangeEntry, StateChangeReader } from './partition-journal.ts';
export { accessConfiguration, admitProxies, CLUSTER_USER, proxyUser } from './proxies/access.ts';
export { ProxyChannel } from './proxies/proxy-channel.ts';
export {
  packProxyConfig,
  type ProxyConfig,
  type ProxyConfigRequest,
  unpackProxyConfig,
} from './proxies/proxy-config.ts';
export { MAX_RELAY_BYTES, type PartitionBatch, Relay, sendThroughRelay, StreamsFailedError } from './proxies/relay.ts';
export { proxySubjects } from './proxies/subjects.ts';
export { decodeToken, encodeToken, type Enrolment } from './proxies/token.ts';
export { ServerChannel } from './proxies/server-channel.ts';
export { Sessions } from './sessions.ts';
export { exportIdOf, StreamCopier, type StreamDescription } from './stream-copier.ts';
export { CONFIG_STREAM, isClosed, presentReplicas, setReplicas, STATUS_STREAM, streamNames } from './streams.ts';
export { ValuePublisher } from './value-publisher.ts';
export { type StoredBatch, ValueStream } from './value-stream.ts';
