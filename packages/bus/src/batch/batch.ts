import { decode, encode, FormatError } from '../codec.ts';
import { splitBySize } from './split-by-size.ts';

/** Two chunks of this size fit in a batch, and such a batch fits in the 1 MB that NATS allows by default. */
const MAX_CHUNK_BYTES = 384 * 1024;
const CHUNK_OVERHEAD_BYTES = 32;
const MAX_EPOCH_LENGTH = 64;

/** An encoded ValueBlock, or a part of a large one. `sequence` ascends within an epoch. Stored as this tuple. */
export type Chunk = readonly [sequence: number, offset: number, totalBytes: number, bytes: Uint8Array];

/** One NATS message: consecutive chunks from one sender for one partition. Stored as a tuple of these fields. */
export interface Batch {
  /** Identifies one run of a sender, within which chunk sequences ascend. */
  readonly epoch: string;
  /** The sequence of the preceding chunk, if JetStream may not have stored that chunk yet; else 0. */
  readonly follows: number;
  readonly chunks: readonly Chunk[];
}

/** The size of a chunk's payload in bytes. */
export function chunkSize(chunk: Chunk): number {
  return chunk[3].length;
}

/** Splits an encoded block into chunks with consecutive sequences. */
export function toChunks(encodedBlock: Uint8Array, firstSequence: number): Chunk[] {
  const chunks: Chunk[] = [];
  for (let offset = 0; offset < encodedBlock.length; offset += MAX_CHUNK_BYTES) {
    chunks.push([
      firstSequence + chunks.length,
      offset,
      encodedBlock.length,
      encodedBlock.subarray(offset, offset + MAX_CHUNK_BYTES),
    ]);
  }
  return chunks;
}

/** Encodes the chunks as the fewest messages that hold them. Each message follows the one before. */
export function encodeBatches(batch: Batch): Uint8Array[] {
  const groups = splitBySize(batch.chunks, MAX_CHUNK_BYTES, (chunk) => chunkSize(chunk) + CHUNK_OVERHEAD_BYTES);
  return groups.map((chunks, index) => {
    const follows = index === 0 ? batch.follows : groups[index - 1]!.at(-1)![0];
    return encode([batch.epoch, follows, chunks]);
  });
}

/** Throws a FormatError for a malformed message, which may have come from a proxy. */
export function decodeBatch(bytes: Uint8Array): Batch {
  const packed = decode<[string, number, Chunk[]]>(bytes);
  const [epoch, follows, content] = Array.isArray(packed) ? packed : [];
  if (typeof epoch !== 'string' || typeof follows !== 'number' || !Array.isArray(content) || !content.every(isChunk)) {
    throw new FormatError('a batch is malformed');
  }
  return { epoch: epoch.slice(0, MAX_EPOCH_LENGTH), follows, chunks: content };
}

function isChunk(chunk: Chunk): boolean {
  return Array.isArray(chunk) && chunk[3] instanceof Uint8Array && chunk.slice(0, 3).every(Number.isSafeInteger);
}
