import type { HistoryBlock } from '@tocsin/storage';
import { move, transferableSymbol, valueSymbol, workerData } from 'piscina';
import type { ThreadOptions } from '../messages.ts';
import { ThreadApi } from './thread-api.ts';

export type Method = Exclude<keyof ThreadApi, 'metrics'>;

const api = new ThreadApi(workerData as ThreadOptions, () => Date.now() / 1000);

/** The Piscina entry point: runs one ThreadApi method. History rows are transferred back instead of copied. */
export default function run({ method, parameters }: { method: Method; parameters: unknown[] }): unknown {
  const result = (api[method] as (...args: unknown[]) => unknown).apply(api, parameters);
  const reply = { result, metrics: api.metrics };
  if (method !== 'takeRows') return reply;
  const buffers = (result as HistoryBlock[]).map(({ bytes }) => bytes.buffer);
  return move({ [transferableSymbol]: buffers, [valueSymbol]: reply } as never);
}
