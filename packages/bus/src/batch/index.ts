// The entry point for engine threads, which must not load the NATS client.
export { encode, FormatError, NewerFormatError } from '../codec.ts';
export { type Chunk, decodeBatch, toChunks } from './batch.ts';
export { Reassembler, type ReassemblerState } from './reassembler.ts';
export { CALCULATED_SOURCE, ENGINE_SOURCE, SERVER_SOURCE } from './sources.ts';
export {
  type AgentRows,
  decodeValueBlock,
  GENERATED_NS,
  type RowExtra,
  type ValueBlock,
  ValueBlockBuilder,
} from './value-block.ts';
