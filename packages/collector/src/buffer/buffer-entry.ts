import type { Chunk } from '@tocsin/bus';
import type { ItemPosition } from './log-positions.ts';
import type { NsCounter } from './timestamp-allocator.ts';

export type PartitionChunk = readonly [partition: number, chunk: Chunk];

/** The payload of one record in the disk buffer. This is a stored format: its field names must not change. */
export interface BufferEntry {
  /** A random id for the run of the process that wrote the entry. Chunks are numbered from 1 in each epoch. */
  readonly epoch: string;
  /** The chunks of values, each with its partition. */
  readonly pieces: readonly PartitionChunk[];
  /** The state of the TimestampAllocator, to be restored after a restart. */
  readonly counters: readonly NsCounter[];
  /** How far active agents have read their logs, to be restored after a restart. */
  readonly positions: readonly ItemPosition[];
}
