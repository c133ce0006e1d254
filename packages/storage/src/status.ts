import type { Database } from './database.ts';
import { sql } from './sql.ts';

export interface ClickHouseStatus {
  readonly version: string;
  /** How far its clock is ahead of this service's. */
  readonly clockOffsetSeconds: number;
  readonly disks: readonly { readonly name: string; readonly freeBytes: number; readonly totalBytes: number }[];
  /** The replicated tables. Empty without `--clickhouse-cluster`. */
  readonly tables: readonly ReplicatedTable[];
}

interface ReplicatedTable {
  readonly name: string;
  readonly replicas: number;
  readonly activeReplicas: number;
  readonly isReadOnly: boolean;
  readonly delaySeconds: number;
}

/** Reads the state of the ClickHouse server that answers. */
export async function readClickHouseStatus(database: Database): Promise<ClickHouseStatus> {
  const [server] = await database.select<{ version: string; time: number }>(
    sql`SELECT version() AS version, toFloat64(now64(3)) AS time`,
  );
  const clockOffsetSeconds = server!.time - Date.now() / 1000;
  const disks = await database.select<ClickHouseStatus['disks'][number]>(sql`
    SELECT name, toFloat64(free_space) AS freeBytes, toFloat64(total_space) AS totalBytes FROM system.disks`);
  const tables = database.layout.cluster === undefined ? [] : await readReplicatedTables(database);
  return { version: server!.version, clockOffsetSeconds, disks, tables };
}

function readReplicatedTables(database: Database): Promise<ReplicatedTable[]> {
  return database.select(sql`
    SELECT table AS name, toUInt32(total_replicas) AS replicas, toUInt32(active_replicas) AS activeReplicas,
      toBool(is_readonly) AS isReadOnly, toFloat64(absolute_delay) AS delaySeconds
    FROM system.replicas WHERE database = ${database.layout.name}`);
}
