import type { Worker } from 'node:worker_threads';
import { every } from '@tocsin/runtime';
import type { CurrentWork, Suspect } from './thread/current-work.ts';

/** Far above any one step or expression, and above the longest garbage collection. */
const HUNG_AFTER_SECONDS = 10;

export type DeathListener = (cause: string, suspect?: Suspect) => void;

/**
 * Reports when an engine thread dies, with what it was working on, and ends a thread that hangs. Piscina then rejects its
 * calls and starts another. Returns a function that stops watching.
 */
export function watchThread(
  threadOf: () => Worker | undefined,
  currentWork: CurrentWork,
  onDeath: DeathListener,
): () => void {
  let watched: Worker | undefined;
  let lastCount = 0;
  let stuckTicks = 0;

  function report(cause: string): void {
    const { suspect } = currentWork;
    currentWork.end();
    onDeath(cause, suspect);
  }

  // This counts ticks and not time, so that a process that was paused does not take its thread for hung.
  function tick(): void {
    const thread = threadOf();
    if (!thread) return report('no thread could be started');
    if (thread !== watched) thread.once('error', ({ message }) => report(message));
    watched = thread;
    stuckTicks = currentWork.suspect && currentWork.count === lastCount ? stuckTicks + 1 : 0;
    lastCount = currentWork.count;
    if (stuckTicks !== HUNG_AFTER_SECONDS) return;
    thread.once('exit', () => report(`it hung for ${HUNG_AFTER_SECONDS} s`));
    void thread.terminate();
  }

  tick();
  return every(1000, tick);
}
