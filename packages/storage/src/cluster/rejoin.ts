import type { ClickHouseError } from '@clickhouse/client';
import { messageOf } from '@tocsin/runtime';
import type { Database } from '../database.ts';
import { distributedName } from '../routing.ts';
import { literal, Sql, sql } from '../sql.ts';
import { TABLE_NAMES } from '../tables.ts';
import { type ClusterLayout, shardsIn, silentNodes, type Table } from './layout.ts';

/** The Distributed tables come last, because with them a node begins to serve. */
const IN_ORDER = [...TABLE_NAMES, ...TABLE_NAMES.map(distributedName)];

/** Gives the nodes that lack tables those of the other nodes. Returns their addresses. */
export async function rejoinEmptyNodes(database: Database, layout: ClusterLayout): Promise<string[]> {
  const rejoined = new Set<string>();
  for (const name of IN_ORDER) {
    const model = layout.live.find(({ tables }) => tables.has(name))?.tables.get(name);
    const lacking = layout.live.filter(({ tables }) => !tables.has(name));
    if (!model || lacking.length === 0) continue;
    if (rejoined.size === 0) await database.create();
    await createLike(database, layout, name, model);
    for (const { address } of lacking) rejoined.add(address);
  }
  return [...rejoined];
}

/** The definition is copied from a live table, because Keeper accepts only one that has had the same migrations. */
async function createLike(database: Database, layout: ClusterLayout, name: string, model: Table): Promise<void> {
  // A new table gets a new uuid. Left as a macro, that would give it a path of its own in Keeper.
  const definition = model.definition.slice(model.definition.indexOf('(')).replaceAll('{uuid}', model.uuid);
  const create = sql`CREATE TABLE IF NOT EXISTS ${database.localTable(name)} ${database.onCluster} ${new Sql([definition])}`;
  for (let dropped = 0; ; dropped++) {
    try {
      return await database.execute(create);
    } catch (error) {
      const lost = lostReplicaOf(error);
      if (!lost || dropped === layout.listed.length) throw error;
      await dropReplica(database, layout, name, lost);
    }
  }
}

interface LostReplica {
  readonly path: string;
  readonly replica: string;
}

/** Keeper still knows the replica that an empty node has replaced, and ClickHouse's refusal names it. */
function lostReplicaOf(error: unknown): LostReplica | undefined {
  if ((error as ClickHouseError).type !== 'REPLICA_ALREADY_EXISTS') return undefined;
  const found = /Replica (\S+)\/replicas\/(\S+) already exists/.exec(messageOf(error));
  return found ? { path: found[1]!, replica: found[2]! } : undefined;
}

/** ClickHouse refuses to drop a replica that is running. */
async function dropReplica(
  database: Database,
  layout: ClusterLayout,
  table: string,
  { path, replica }: LostReplica,
): Promise<void> {
  const drop = sql`SYSTEM DROP REPLICA ${literal(replica)}`;
  try {
    await database.execute(sql`${drop} FROM ZKPATH ${literal(path)}`);
  } catch (error) {
    // Some versions refuse a path on a node that has the table. But the next request may reach another shard, where a
    // replica of the same name must not be dropped just because it is down.
    const isSafe = shardsIn(layout) === 1 || silentNodes(layout).length === 0;
    if (!isSafe || !messageOf(error).includes('There is a local table')) throw error;
    await database.execute(sql`${drop} FROM TABLE ${database.localTable(table)}`);
  }
}
