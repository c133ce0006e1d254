/** How statements reach the rows. In a cluster, `migrate` chooses this from the layout. */
export interface Routing {
  /** Reads and inserts go through Distributed tables, and not to the tables of the node that answers. */
  readonly isDistributed: boolean;
  readonly isSharded: boolean;
  /** The number of replicas in the smallest shard, if it is known. */
  readonly replicas: number | undefined;
  /** From ClickHouse 26.2, this setting overrides `insert_deduplicate`. An older server refuses it. */
  readonly hasDeduplicateInsert?: boolean;
}

/** One server, or ClickHouse Cloud, which replicates by itself. */
export const ONE_SERVER: Routing = { isDistributed: false, isSharded: false, replicas: 1 };

/** Safe for any cluster, until its layout has been read. */
export const UNKNOWN_CLUSTER: Routing = { isDistributed: true, isSharded: true, replicas: undefined };

/** The name of the Distributed table over a table. */
export const distributedName = (table: string): string => `${table}_all`;
