import { StartupError } from '@tocsin/runtime';
import { groupBy } from '@tocsin/utils';
import type { Database } from '../database.ts';
import { distributedName, ONE_SERVER } from '../routing.ts';
import { identifier, literal, Sql, sql } from '../sql.ts';
import { TABLE_NAMES, VALUE_TABLE_NAMES } from '../tables.ts';
import { requireVersion } from '../version.ts';
import { faultOfNodes, findFault } from './faults.ts';
import { type ClusterLayout, readClusterLayout, shardsComment, shardsIn, shardsInUse, silentNodes } from './layout.ts';
import { rejoinEmptyNodes } from './rejoin.ts';

/** What there is before the migrations run. */
export interface Prepared {
  readonly tables: ReadonlySet<string>;
  /** The number of shards for new Distributed tables. */
  readonly shards: number;
  /** The nodes that were empty, and have been given the tables of the others. */
  readonly rejoined: readonly string[];
}

/** For a ClickHouse that is used through the tables of the node that answers. */
export async function prepareOneServer(database: Database): Promise<Prepared> {
  const rows = await database.select<{ name: string }>(
    sql`SELECT name FROM system.tables WHERE database = ${database.layout.name}`,
  );
  return { tables: new Set(rows.map(({ name }) => name)), shards: 1, rejoined: [] };
}

/** Checks the layout of the cluster, sets the routing of `database` to match, and lets empty nodes rejoin. */
export async function prepareCluster(database: Database): Promise<Prepared> {
  const { isCloud, hasDeduplicateInsert } = await readFeatures(database);
  if (isCloud) {
    database.routing = ONE_SERVER;
    return prepareOneServer(database);
  }
  const cluster = `ClickHouse's cluster "${database.layout.cluster}"`;
  const layout = await readClusterLayout(database);
  for (const { address, version } of layout.live) requireVersion(`The ClickHouse node ${address}`, version);
  const tables =
    layout.refusal === undefined
      ? new Set(layout.live.flatMap((node) => [...node.tables.keys()]))
      : (await prepareOneServer(database)).tables;

  const fault = findFault(layout);
  const isSharded = shardsIn(layout) > 1;
  const replicatesAsListed = faultOfNodes(layout.live) === undefined;
  // The first release used a cluster of one shard without Distributed tables, and such a cluster must go on working.
  const canDoWithout =
    !isSharded && !tables.has(distributedName('migrations')) && (replicatesAsListed || tables.size > 0);
  if (fault !== undefined && !canDoWithout) throw new StartupError(`${cluster} is not safe to use. ${fault}`);
  const replicas = replicasOfSmallestShard(layout);
  database.routing = { isDistributed: fault === undefined, isSharded, replicas, hasDeduplicateInsert };

  // The nodes that answer may be empty replacements. New tables would not replicate those of the silent nodes.
  const silent = silentNodes(layout);
  const isComplete = TABLE_NAMES.every((name) => tables.has(isSharded ? distributedName(name) : name));
  if (!isComplete && layout.refusal === undefined && silent.length > 0)
    throw new Error(`the tables are created once all nodes of ${cluster} answer, and ${silent.join(', ')} does not`);
  const rejoined = replicatesAsListed ? await rejoinEmptyNodes(database, layout) : [];
  return { tables, shards: shardsInUse(layout), rejoined };
}

/** Creates the Distributed tables that are missing over `names`. */
export async function distribute(database: Database, prepared: Prepared, names: readonly string[]): Promise<void> {
  if (!database.routing.isDistributed) return;
  // The number is written out, so that a shard that is appended to the cluster does not move any item.
  const byItem = new Sql([`intHash64(itemid) % ${prepared.shards}`]);
  const onFirstShard = sql`toUInt8(0)`;
  const create = (name: string): Promise<void> =>
    database.execute(sql`
      CREATE TABLE IF NOT EXISTS ${database.table(name)} ${database.onCluster} AS ${database.localTable(name)}
      ENGINE = Distributed(${literal(database.layout.cluster!)}, ${identifier(database.layout.name)}, ${identifier(name)},
        ${VALUE_TABLE_NAMES.includes(name) ? byItem : onFirstShard})
      COMMENT ${literal(shardsComment(prepared.shards))}`);
  await Promise.all(names.filter((name) => !prepared.tables.has(distributedName(name))).map(create));
}

async function readFeatures(database: Database): Promise<{ isCloud: boolean; hasDeduplicateInsert: boolean }> {
  const settings = await database.select<{ name: string; value: string }>(
    sql`SELECT name, value FROM system.settings WHERE name IN ('cloud_mode', 'deduplicate_insert')`,
  );
  return {
    isCloud: settings.some(({ name, value }) => name === 'cloud_mode' && value === '1'),
    hasDeduplicateInsert: settings.some(({ name }) => name === 'deduplicate_insert'),
  };
}

function replicasOfSmallestShard(layout: ClusterLayout): number | undefined {
  const inUse = layout.listed.filter(({ shard }) => shard <= shardsInUse(layout));
  const sizes = Array.from(groupBy(inUse, ({ shard }) => shard).values(), (nodes) => nodes.length);
  return sizes.length > 0 ? Math.min(...sizes) : undefined;
}
