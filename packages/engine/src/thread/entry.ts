import type { HistoryBlock } from '@tocsin/storage';
import { move, transferableSymbol, valueSymbol, workerData } from 'piscina';
import type { ThreadOptions } from '../messages.ts';
import { ThreadApi } from './thread-api.ts';

export type Method = Exclude<keyof ThreadApi, 'metrics'>;

const api = new ThreadApi(workerData as ThreadOptions, () => Date.now() / 1000);
let busySeconds = 0;

/** The Piscina entry point: runs one ThreadApi method. History rows are transferred back instead of copied. */
export default function run({ method, parameters }: { method: Method; parameters: unknown[] }): unknown {
  const start = performance.now();
  const result = (api[method] as (...args: unknown[]) => unknown).apply(api, parameters);
  busySeconds += (performance.now() - start) / 1000;
  // Plans, checkpoints and history rows count as evaluation, so that the two rates add up to the thread's time.
  api.metrics.evaluationSeconds = busySeconds - api.metrics.preprocessingSeconds;
  if (result instanceof Promise) return result.then((value: unknown) => ({ result: value, metrics: api.metrics }));
  const reply = { result, metrics: api.metrics };
  if (method !== 'takeRows') return reply;
  const buffers = (result as HistoryBlock[]).map(({ bytes }) => bytes.buffer);
  return move({ [transferableSymbol]: buffers, [valueSymbol]: reply } as never);
}
