import type { Database } from '../database.ts';
import { identifier, literal, type Sql, sql } from '../sql.ts';

/** `node` counts from 1, in the order of `remote_servers`. */
export type OfNode<Row> = Row & { readonly node: number };

/** Reads a system table of each node of the cluster that answers. */
export function selectFromCluster<Row>(
  database: Database,
  columns: Sql,
  table: string,
  condition = sql`1`,
): Promise<OfNode<Row>[]> {
  return database.select(sql`
    SELECT _shard_num AS node, ${columns}
    FROM clusterAllReplicas(${literal(database.layout.cluster!)}, system.${identifier(table)}) WHERE ${condition}
    SETTINGS skip_unavailable_shards = 1, connections_with_failover_max_tries = 1, prefer_localhost_replica = 0`);
}

/** Reads a system table of each node that statements can reach. Without Distributed tables, that is the node 0 alone. */
export function selectFromEveryNode<Row>(
  database: Database,
  columns: Sql,
  table: string,
  condition = sql`1`,
): Promise<OfNode<Row>[]> {
  return database.routing.isDistributed
    ? selectFromCluster(database, columns, table, condition)
    : database.select(sql`SELECT 0 AS node, ${columns} FROM system.${identifier(table)} WHERE ${condition}`);
}
