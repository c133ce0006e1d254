import type { ReactNode } from 'react';
import type { ItemRow } from '../../data/api-types.ts';

/** Says why an item's values are processed apart from the others, if they are. */
export function SlowQueueNote({ item }: { item: ItemRow }): ReactNode {
  return item.slowQueue?.map(({ stage, ms_per_value: ms, waiting }) => (
    <small key={stage} className="error-text">
      Slow {stage === 'steps' ? 'preprocessing' : 'triggers'}: {ms} ms a value, {waiting} waiting
    </small>
  ));
}
