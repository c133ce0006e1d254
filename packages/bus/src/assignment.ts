import { createHash } from 'node:crypto';
import { range, sum } from '@tocsin/utils';

export interface Candidate {
  readonly id: string;
  readonly weight: number;
}

/**
 * The owner of each partition. All who know the same candidates get the same answer. Each candidate gets its
 * share by weight, to within one, and rendezvous hashing leaves most partitions in place when one comes or goes.
 */
export function assign(partitions: number, candidates: readonly Candidate[]): (string | undefined)[] {
  const room = quotas(partitions, candidates);
  const pairs = range(partitions).flatMap((partition) =>
    candidates.map(({ id }) => ({ partition, id, affinity: affinity(id, partition) })),
  );
  const owners = Array.from<string | undefined>({ length: partitions });
  for (const { partition, id } of pairs.sort((a, b) => b.affinity - a.affinity)) {
    if (owners[partition] !== undefined || room.get(id) === 0) continue;
    owners[partition] = id;
    room.set(id, room.get(id)! - 1);
  }
  return owners;
}

/** By the method of largest remainders. */
function quotas(partitions: number, candidates: readonly Candidate[]): Map<string, number> {
  const totalWeight = sum(candidates, ({ weight }) => weight);
  const shares = candidates.map(({ id, weight }) => ({ id, share: (partitions * weight) / totalWeight }));
  const spare = partitions - sum(shares, ({ share }) => Math.floor(share));
  shares.sort((a, b) => (b.share % 1) - (a.share % 1) || (a.id < b.id ? -1 : 1));
  return new Map(shares.map(({ id, share }, rank) => [id, Math.floor(share) + Number(rank < spare)]));
}

function affinity(id: string, partition: number): number {
  return createHash('sha256').update(`${id}/${partition}`).digest().readUIntBE(0, 6);
}
