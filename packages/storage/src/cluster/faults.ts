import { TABLE_NAMES } from '../tables.ts';
import { type ClusterLayout, type LiveNode, shardsIn, shardsInUse } from './layout.ts';

/** Why Distributed tables over this cluster would lose, double or hide rows, and what to do. Nothing if they are safe. */
export function findFault(layout: ClusterLayout): string | undefined {
  if (layout.refusal !== undefined) {
    return (
      `Its nodes cannot be read (${layout.refusal}). Give the cluster a <secret> in remote_servers, and the user ` +
      'SELECT ON system.* and REMOTE, CREATE TEMPORARY TABLE ON *.*.'
    );
  }
  return faultOfList(layout) ?? faultOfNodes(layout.live);
}

function faultOfList(layout: ClusterLayout): string | undefined {
  const { listed } = layout;
  const repeated = listed.find((node) => listed.some((other) => other !== node && other.address === node.address));
  if (repeated) return `It lists ${repeated.address} twice. A node can hold only one shard.`;
  const unreplicated = listed.find(
    (node) => !node.hasInternalReplication && listed.some((other) => other !== node && other.shard === node.shard),
  );
  if (unreplicated) {
    return (
      `Its shard ${unreplicated.shard} would send each insert to every replica. ` +
      'Add <internal_replication>true</internal_replication> to the shard.'
    );
  }
  const weighted = listed.find(({ weight }) => weight !== 1);
  if (weighted && shardsIn(layout) > 1) return `Its shard ${weighted.shard} has a <weight>. Remove the weights.`;
  if (shardsIn(layout) < shardsInUse(layout))
    return `History is spread over ${shardsInUse(layout)} shards, and it has ${shardsIn(layout)}. Put the others back.`;
  return undefined;
}

/** Whether the nodes replicate as `remote_servers` says. */
export function faultOfNodes(nodes: readonly LiveNode[]): string | undefined {
  return nodes
    .flatMap((node, index) => nodes.slice(index + 1).map((other) => faultOfPair(node, other)))
    .find((fault) => fault !== undefined);
}

function faultOfPair(first: LiveNode, second: LiveNode): string | undefined {
  const both = `${first.address} and ${second.address}`;
  const isOneShard = first.shard === second.shard;
  const sameMacro = (name: string): boolean | undefined => areEqual(first.macros.get(name), second.macros.get(name));
  if (isOneShard && sameMacro('shard') === false)
    return `${both} are replicas of one shard, but differ in the macro "shard". Make it the same.`;
  if (isOneShard && sameMacro('replica'))
    return `${both} are replicas of one shard, but have the same macro "replica". Make it differ.`;
  if (!isOneShard && sameMacro('shard'))
    return `${both} are in different shards, but have the same macro "shard". Make it differ.`;
  for (const name of TABLE_NAMES) {
    const isOneTable = areEqual(first.tables.get(name)?.keeperPath, second.tables.get(name)?.keeperPath);
    if (isOneShard && isOneTable === false) {
      return (
        `${both} each have a table ${name} of their own, and do not replicate it. On the node that was replaced, ` +
        'copy out any rows that you need, and drop the database with SYNC. It then gets the tables of the other.'
      );
    }
    if (!isOneShard && isOneTable)
      return `${both} are in different shards, but replicate ${name} to each other. Put {shard} in default_replica_path.`;
  }
  return undefined;
}

/** Undefined if either is not known. */
function areEqual(first: string | undefined, second: string | undefined): boolean | undefined {
  return first === undefined || second === undefined ? undefined : first === second;
}
