import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { LimitExceeded } from '@tocsin/preprocessing';
import { limitWork } from '@tocsin/utils';

const MAX_SECONDS = 10;
const STEPS_BETWEEN_CHECKS = 200_000;
/** V8 may abort the whole process when a thread reaches its heap limit, so steps stop well before it. */
const MAX_HEAP_BYTES = Math.min(512 * 2 ** 20, getHeapStatistics().heap_size_limit / 3);
/** The heap is collected at this multiple of the limit, to see how much of it is in use. */
const GARBAGE_ALLOWANCE = 1.25;

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

const heapBytes = (): number => getHeapStatistics().used_heap_size;

/** Makes the steps of one value fail when they take too much time or memory. `clearWorkLimit` ends the limits. */
export function limitTimeAndMemory(): void {
  const deadline = performance.now() + MAX_SECONDS * 1000;
  limitWork(STEPS_BETWEEN_CHECKS, () => {
    if (performance.now() > deadline) throw new LimitExceeded(`the steps took longer than ${MAX_SECONDS} s`);
    if (heapBytes() < GARBAGE_ALLOWANCE * MAX_HEAP_BYTES) return STEPS_BETWEEN_CHECKS;
    collectGarbage();
    if (heapBytes() < MAX_HEAP_BYTES) return STEPS_BETWEEN_CHECKS;
    throw new LimitExceeded(`it needs more than ${Math.round(MAX_HEAP_BYTES / 2 ** 20)} MB of memory`);
  });
}
