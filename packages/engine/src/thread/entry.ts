import type { HistoryBlock } from '@tocsin/storage';
import { move, transferableSymbol, valueSymbol, workerData } from 'piscina';
import type { ThreadOptions } from '../messages.ts';
import { ThreadApi } from './thread-api.ts';

export type Method = Exclude<keyof ThreadApi, 'figures'>;

const workbench = new ThreadApi(workerData as ThreadOptions, () => Date.now() / 1000);

export default function run({ method, parameters }: { method: Method; parameters: unknown[] }): unknown {
  const result = (workbench[method] as (...given: unknown[]) => unknown).apply(workbench, parameters);
  const reply = { result, figures: workbench.figures };
  if (method !== 'takeRows') return reply;
  const buffers = (result as HistoryBlock[]).map(({ bytes }) => bytes.buffer);
  return move({ [transferableSymbol]: buffers, [valueSymbol]: reply } as never);
}
