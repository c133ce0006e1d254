import type { HistoryBlock } from '@tocsin/storage';
import { move, transferableSymbol, valueSymbol, workerData } from 'piscina';
import type { ThreadOptions } from '../messages.ts';
import { Workbench } from './workbench.ts';

export type Method = Exclude<keyof Workbench, 'figures'>;

const workbench = new Workbench(workerData as ThreadOptions, () => Date.now() / 1000);

export default function run({ method, parameters }: { method: Method; parameters: unknown[] }): unknown {
  const result = (workbench[method] as (...given: unknown[]) => unknown).apply(workbench, parameters);
  const reply = { result, figures: workbench.figures };
  if (method !== 'takeRows') return reply;
  const buffers = (result as HistoryBlock[]).map(({ bytes }) => bytes.buffer);
  return move({ [transferableSymbol]: buffers, [valueSymbol]: reply } as never);
}
