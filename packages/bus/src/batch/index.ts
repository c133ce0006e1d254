export * from '../codec.ts';
export * from './batch.ts';
export * from './columns.ts';
export * from './reassembler.ts';
export * from './sources.ts';
