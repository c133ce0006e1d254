import { decode, encode, FormatError } from '../codec.ts';

/** Two of these fit in a batch, and a batch fits in the 1 MB that NATS allows by default. */
const MAX_PIECE_BYTES = 384 * 1024;
const PIECE_OVERHEAD = 32;

/** Encoded columns, or a part of them if they are large. `sequence` ascends within an epoch. */
export type Chunk = readonly [sequence: number, offset: number, totalBytes: number, bytes: Uint8Array];

/** One NATS message: consecutive pieces from one sender for one partition. */
export interface Batch {
  /** Names one run of a sender. */
  readonly epoch: string;
  /** The sequence of the piece before these, if that may not have been stored yet; else 0. */
  readonly follows: number;
  readonly pieces: readonly Chunk[];
}

export function toChunks(columns: Uint8Array, firstSequence: number): Chunk[] {
  const pieces: Chunk[] = [];
  for (let offset = 0; offset < columns.length; offset += MAX_PIECE_BYTES) {
    pieces.push([
      firstSequence + pieces.length,
      offset,
      columns.length,
      columns.subarray(offset, offset + MAX_PIECE_BYTES),
    ]);
  }
  return pieces;
}

/** As few messages as will hold the pieces, each following the one before. */
export function encodeBatches({ epoch, follows, pieces }: Batch): Uint8Array[] {
  const batches: Chunk[][] = [];
  let size = Infinity;
  for (const piece of pieces) {
    if (size >= MAX_PIECE_BYTES) {
      batches.push([]);
      size = 0;
    }
    batches.at(-1)!.push(piece);
    size += piece[3].length + PIECE_OVERHEAD;
  }
  return batches.map((some, index) => encode([epoch, batches[index - 1]?.at(-1)![0] ?? follows, some]));
}

export function decodeBatch(bytes: Uint8Array): Batch {
  const packed = decode<[string, number, Chunk[]]>(bytes);
  const [epoch, follows, pieces] = Array.isArray(packed) ? packed : [];
  if (typeof epoch !== 'string' || typeof follows !== 'number' || !Array.isArray(pieces) || !pieces.every(isPiece)) {
    throw new FormatError('a batch is malformed');
  }
  return { epoch: epoch.slice(0, 64), follows, pieces };
}

function isPiece(piece: Chunk): boolean {
  return Array.isArray(piece) && piece[3] instanceof Uint8Array && piece.slice(0, 3).every(Number.isSafeInteger);
}
