/**
 * Which hosts a partition has, and where their values come from. It has the hosts whose id leaves `number` when it is
 * divided by `partitions`. It reads the value stream `stream`, which it shares with the other parts after a split.
 */
export interface PartitionId {
  readonly number: number;
  /** The claim lowers this if the partition cannot be split yet. */
  partitions: number;
  readonly stream: number;
}

/** For a partition that runs outside a cluster. */
export const ONLY_PARTITION: PartitionId = { number: 0, partitions: 1, stream: 0 };

/** Of the partitions that share a stream, the first handles whatever in it belongs to no host. */
export const isFirstOfStream = ({ number, stream }: PartitionId): boolean => number === stream;

/** The numbers from `first` up to `partitions`, `step` apart. */
export function numbersFrom(first: number, step: number, partitions: number): number[] {
  return Array.from({ length: Math.ceil((partitions - first) / step) }, (_, index) => first + index * step);
}
