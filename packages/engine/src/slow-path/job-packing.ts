import type { ItemQueue } from './item-queues.ts';
import { JOB_MS } from './step-job.ts';
import { SLOW_MS } from './time-budget.ts';
import type { WaitingValue } from './waiting-values.ts';

const MAX_VALUES = 5000;
const MAX_TEXT_LENGTH = 4 * 1024 * 1024;

/**
 * Chooses the values for a host's turn, and marks them as in progress. Quick items go first, and share a job. So do the
 * items of middling speed. The others run alone, in turn.
 */
export function reserveForJob(idle: readonly ItemQueue[], hostid: number): ItemQueue[] {
  const quick = idle.filter(({ msPerValue }) => msPerValue <= SLOW_MS);
  const first = idle.find((queue) => queue.hostid === hostid) ?? idle[0]!;
  let queues = quick;
  if (quick.length === 0)
    queues = first.msPerValue < JOB_MS ? idle.filter(({ msPerValue }) => msPerValue < JOB_MS) : [first];

  // The first value of every item, then the second, and so on. Dependent items share their master's text, which counts once.
  const texts = new Set<WaitingValue>();
  let textLength = 0;
  let count = 0;
  let expectedMs = 0;
  for (let open = queues; open.length > 0 && expectedMs < JOB_MS;) {
    const stillOpen: ItemQueue[] = [];
    for (const queue of open) {
      const { waiting } = queue.entries[queue.inProgress]!;
      if (count === MAX_VALUES || (textLength > MAX_TEXT_LENGTH && !texts.has(waiting))) continue;
      if (!texts.has(waiting)) textLength += String(waiting.value).length;
      texts.add(waiting);
      count++;
      expectedMs += queue.msPerValue;
      if (++queue.inProgress < queue.entries.length) stillOpen.push(queue);
    }
    open = stillOpen;
  }
  return queues.filter(({ inProgress }) => inProgress > 0);
}
