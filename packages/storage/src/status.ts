import { type OfNode, selectFromEveryNode } from './cluster/every-node.ts';
import { findFault } from './cluster/faults.ts';
import { type ClusterLayout, readClusterLayout, shardsIn, shardsInUse, silentNodes } from './cluster/layout.ts';
import type { Database } from './database.ts';
import { sql } from './sql.ts';

export interface ClickHouseStatus {
  readonly version: string;
  /** How far the clock of the node that answers is ahead of this service's. */
  readonly clockOffsetSeconds: number;
  readonly disks: readonly (Disk & OnNode)[];
  /** The replicated tables of all nodes. Empty without `--clickhouse-cluster`. */
  readonly tables: readonly (ReplicatedTable & OnNode)[];
  /** Only with `--clickhouse-cluster`. */
  readonly cluster?: ClusterStatus;
}

interface OnNode {
  /** The address of the node, unless only the one that answers can be asked. */
  readonly address?: string;
}

interface Disk {
  readonly name: string;
  readonly freeBytes: number;
  readonly totalBytes: number;
}

interface ReplicatedTable {
  readonly name: string;
  readonly replicas: number;
  readonly activeReplicas: number;
  readonly isReadOnly: boolean;
  readonly delaySeconds: number;
}

interface ClusterStatus {
  /** What is unsafe in the layout, and what to do about it. */
  readonly fault?: string;
  readonly isDistributed: boolean;
  /** The addresses of the nodes that do not answer. */
  readonly silentNodes: readonly string[];
  /** The shards in which no node answers, counted from 1. */
  readonly silentShards: readonly number[];
  /** The number of shards that were appended after the first start. */
  readonly unusedShards: number;
}

/** Reads the state of ClickHouse, and in a cluster that of every node. */
export async function readClickHouseStatus(database: Database): Promise<ClickHouseStatus> {
  const [server] = await database.select<{ version: string; time: number }>(
    sql`SELECT version() AS version, toFloat64(now64(3)) AS time`,
  );
  const clockOffsetSeconds = server!.time - Date.now() / 1000;
  const [layout, disks, tables] = await Promise.all([
    database.layout.cluster === undefined ? undefined : readClusterLayout(database),
    selectFromEveryNode<Disk>(
      database,
      sql`name, toFloat64(free_space) AS freeBytes, toFloat64(total_space) AS totalBytes`,
      'disks',
    ),
    readReplicatedTables(database),
  ]);
  const withAddress = <Row>(row: OfNode<Row>): Row & OnNode => ({
    ...row,
    address: layout?.listed[row.node - 1]?.address,
  });
  return {
    version: server!.version,
    clockOffsetSeconds,
    disks: disks.map(withAddress),
    tables: tables.map(withAddress),
    cluster: layout && statusOf(layout, database.routing.isDistributed),
  };
}

async function readReplicatedTables(database: Database): Promise<OfNode<ReplicatedTable>[]> {
  if (database.layout.cluster === undefined) return [];
  const columns = sql`
    table AS name, toUInt32(total_replicas) AS replicas, toUInt32(active_replicas) AS activeReplicas,
    toBool(is_readonly) AS isReadOnly, toFloat64(absolute_delay) AS delaySeconds`;
  return selectFromEveryNode<ReplicatedTable>(database, columns, 'replicas', sql`database = ${database.layout.name}`);
}

function statusOf(layout: ClusterLayout, isDistributed: boolean): ClusterStatus {
  const wereAsked = layout.refusal === undefined;
  const shards = [...new Set(layout.listed.map(({ shard }) => shard))];
  return {
    fault: findFault(layout),
    isDistributed,
    silentNodes: wereAsked ? silentNodes(layout) : [],
    silentShards: wereAsked ? shards.filter((shard) => !layout.live.some((node) => node.shard === shard)) : [],
    unusedShards: Math.max(0, shardsIn(layout) - shardsInUse(layout)),
  };
}
