import type { ClickHouseError } from '@clickhouse/client';
import { messageOf, StartupError } from '@tocsin/runtime';
import type { Database } from '../database.ts';
import { distributedName } from '../routing.ts';
import { sql } from '../sql.ts';
import { TABLE_NAMES } from '../tables.ts';
import { selectFromCluster } from './every-node.ts';

/** A node as `remote_servers` lists it. */
export interface ListedNode {
  /** `host:port` */
  readonly address: string;
  /** Counted from 1. */
  readonly shard: number;
  readonly weight: number;
  readonly hasInternalReplication: boolean;
}

/** A node that has answered. */
export interface LiveNode extends ListedNode {
  readonly version: string;
  readonly macros: ReadonlyMap<string, string>;
  /** Tocsin's tables, by name. */
  readonly tables: ReadonlyMap<string, Table>;
}

export interface Table {
  readonly uuid: string;
  /** Its CREATE TABLE statement. */
  readonly definition: string;
  readonly comment: string;
  /** Only for a replicated table. */
  readonly keeperPath?: string;
}

export interface ClusterLayout {
  readonly listed: readonly ListedNode[];
  readonly live: readonly LiveNode[];
  /** ClickHouse's refusal, if the user may not read the layout, or the nodes do not accept each other. */
  readonly refusal?: string;
}

const REFUSALS = ['ACCESS_DENIED', 'AUTHENTICATION_FAILED', 'REQUIRED_PASSWORD'];
const OUR_TABLES = new Set(TABLE_NAMES.flatMap((name) => [name, distributedName(name)]));

/** Asks for the nodes of the cluster, and each node for its macros and tables. */
export async function readClusterLayout(database: Database): Promise<ClusterLayout> {
  let listed: ListedNode[] = [];
  try {
    listed = await readListedNodes(database);
    return { listed, live: await readLiveNodes(database, listed) };
  } catch (error) {
    if (!REFUSALS.includes((error as ClickHouseError).type ?? '')) throw error;
    return { listed, live: [], refusal: messageOf(error).split('\n')[0]! };
  }
}

export const shardsIn = ({ listed }: ClusterLayout): number => listed.at(-1)?.shard ?? 1;

export function silentNodes({ listed, live }: ClusterLayout): string[] {
  return listed.map(({ address }) => address).filter((address) => !live.some((node) => node.address === address));
}

/** The comment of a Distributed table, which records over how many shards the installation spreads its rows. */
export const shardsComment = (shards: number): string => `shards: ${shards}`;

/** A new installation takes all shards. Tables that were made without Distributed tables are of one shard. */
export function shardsInUse(layout: ClusterLayout): number {
  const find = (name: string): Table | undefined =>
    layout.live.find(({ tables }) => tables.has(name))?.tables.get(name);
  const recorded = /^shards: (\d+)$/.exec(find(distributedName('migrations'))?.comment ?? '');
  if (recorded) return Number(recorded[1]);
  return find('history_float') ? 1 : shardsIn(layout);
}

async function readListedNodes(database: Database): Promise<ListedNode[]> {
  const { cluster } = database.layout;
  const rows = await database.select<ListedNode & { cluster: string }>(sql`
    SELECT cluster, concat(host_name, ':', toString(port)) AS address, shard_num AS shard, shard_weight AS weight,
      toBool(internal_replication) AS hasInternalReplication
    FROM system.clusters ORDER BY cluster, shard_num, replica_num`);
  const nodes = rows.filter((row) => row.cluster === cluster);
  if (nodes.length > 0) return nodes;
  const known = [...new Set(rows.map((row) => row.cluster))].join(', ') || 'none';
  throw new StartupError(`ClickHouse has no cluster "${cluster}". Its remote_servers has: ${known}.`);
}

async function readLiveNodes(database: Database, listed: readonly ListedNode[]): Promise<LiveNode[]> {
  const isOurs = sql`database = ${database.layout.name}`;
  const [tables, macros, replicas] = await Promise.all([
    // Every node has system.one. Its row tells a node without tables from one that has not answered.
    selectFromCluster<Table & { name: string; version: string }>(
      database,
      sql`version() AS version, name, uuid, create_table_query AS definition, comment`,
      'tables',
      sql`database IN (${database.layout.name}, 'system') AND (${isOurs} OR name = 'one')`,
    ),
    selectFromCluster<{ macro: string; substitution: string }>(database, sql`macro, substitution`, 'macros'),
    selectFromCluster<{ table: string; path: string }>(
      database,
      sql`table, zookeeper_path AS path`,
      'replicas',
      isOurs,
    ),
  ]);
  return listed.flatMap((listedNode, index) => {
    const isOfNode = ({ node }: { node: number }): boolean => node === index + 1;
    const version = tables.find(isOfNode)?.version;
    if (version === undefined) return [];
    const paths = new Map(replicas.filter(isOfNode).map(({ table, path }) => [table, path]));
    const ours = tables.filter((table) => isOfNode(table) && OUR_TABLES.has(table.name));
    return {
      ...listedNode,
      version,
      macros: new Map(macros.filter(isOfNode).map(({ macro, substitution }) => [macro, substitution])),
      tables: new Map(ours.map((table) => [table.name, { ...table, keeperPath: paths.get(table.name) }])),
    };
  });
}
