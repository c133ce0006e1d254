import { createHash } from 'node:crypto';
import { range, sum } from '@tocsin/utils';

/** An engine that can own partitions. Its weight is its number of threads. */
interface Candidate {
  readonly id: string;
  readonly weight: number;
}

/**
 * Returns the owner of each partition. Every member that knows the same candidates gets the same answer. Each candidate
 * gets partitions in proportion to its weight, to within one, and rendezvous hashing leaves most partitions in place
 * when a candidate joins or leaves.
 */
export function assignPartitions(partitions: number, candidates: readonly Candidate[]): (string | undefined)[] {
  const remaining = quotas(partitions, candidates);
  const pairs = range(partitions).flatMap((partition) =>
    candidates.map(({ id }) => ({ partition, id, affinity: affinity(id, partition) })),
  );
  const owners = Array.from<string | undefined>({ length: partitions });
  for (const { partition, id } of pairs.sort((a, b) => b.affinity - a.affinity)) {
    if (owners[partition] !== undefined || remaining.get(id) === 0) continue;
    owners[partition] = id;
    remaining.set(id, remaining.get(id)! - 1);
  }
  return owners;
}

/** How many partitions each candidate gets, by the largest remainder method. */
function quotas(partitions: number, candidates: readonly Candidate[]): Map<string, number> {
  const totalWeight = sum(candidates, ({ weight }) => weight);
  const exact = candidates.map(({ id, weight }) => ({ id, quota: (partitions * weight) / totalWeight }));
  const spare = partitions - sum(exact, ({ quota }) => Math.floor(quota));
  exact.sort((a, b) => (b.quota % 1) - (a.quota % 1) || (a.id < b.id ? -1 : 1));
  return new Map(exact.map(({ id, quota }, rank) => [id, Math.floor(quota) + Number(rank < spare)]));
}

function affinity(id: string, partition: number): number {
  return createHash('sha256').update(`${id}/${partition}`).digest().readUIntBE(0, 6);
}
