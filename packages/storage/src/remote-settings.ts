import type { ClickHouseSettings } from '@clickhouse/client';
import type { Routing } from './routing.ts';
import { MAX_QUERY_BYTES } from './sql.ts';

const COMMON: ClickHouseSettings = {
  async_insert: 0,
  wait_end_of_query: 1,
  http_write_exception_in_output_format: 0,
  optimize_on_insert: 0,
  max_partitions_per_insert_block: '0',
  max_query_size: String(MAX_QUERY_BYTES),
};

/** A node that is down runs an ON CLUSTER statement when it is back, so nobody waits long for it. */
const ON_CLUSTER: ClickHouseSettings = {
  distributed_ddl_output_mode: 'null_status_on_timeout',
  distributed_ddl_task_timeout: '5',
};

/** Every node sends reads and inserts to the same replica of a shard, so that a read sees the inserts before it. */
const FIRST_REPLICA: ClickHouseSettings = {
  load_balancing: 'in_order',
  prefer_localhost_replica: 0,
  use_hedged_requests: 0,
  // By default a node avoids a replica that has failed it lately, and so the nodes would choose differently.
  distributed_replica_max_ignored_errors: '1000000',
  // Even the replica that takes an insert counts as a second behind for a moment, so the limit cannot be 1.
  max_replica_delay_for_distributed_queries: '5',
  fallback_to_stale_replicas_for_distributed_queries: 0,
  distributed_insert_skip_read_only_replicas: 1,
  handshake_timeout_ms: 2000,
};

/** An insert is answered once the shards have stored it, and a read never leaves a shard out. */
const ALL_SHARDS: ClickHouseSettings = {
  distributed_foreground_insert: 1,
  skip_unavailable_shards: 0,
  parallel_distributed_insert_select: '0',
};

/** The settings of every request. They do not rely on the profile of the ClickHouse user. */
export function settingsFor({ isDistributed, replicas, hasDeduplicateInsert }: Routing): ClickHouseSettings {
  // ClickHouse Cloud needs this for a read to see the inserts before it. A single server ignores it.
  if (!isDistributed && replicas === 1) return { ...COMMON, select_sequential_consistency: '1' };
  return {
    ...COMMON,
    ...ON_CLUSTER,
    ...(isDistributed && { ...FIRST_REPLICA, ...ALL_SHARDS }),
    insert_quorum: quorumOf(replicas),
    // Of two replicas, one goes on alone after this time.
    insert_quorum_timeout: replicas === 2 ? 5000 : 60_000,
    // A retry would count as a duplicate of the insert that missed its quorum, which ClickHouse may yet delete.
    insert_deduplicate: 0,
    ...(hasDeduplicateInsert && { deduplicate_insert: 'disable' }),
  };
}

/** A majority of the replicas. 0 waits for no other replica. */
function quorumOf(replicas: number | undefined): string {
  if (replicas === undefined) return 'auto';
  return replicas === 1 ? '0' : String(Math.floor(replicas / 2) + 1);
}
