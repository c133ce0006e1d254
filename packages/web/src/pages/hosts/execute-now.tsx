import { useMutation } from '@tanstack/react-query';
import { isScheduledByTocsin, ItemType } from '@tocsin/model';
import type { ReactNode } from 'react';
import type { ItemRow } from '../../data/api-types.ts';
import { call } from '../../data/api.ts';
import { useSession } from '../../data/session.ts';
import { capitalise } from '../../data/text.ts';

/** The task type in `task.create`. */
const EXECUTE_NOW = 6;

/** Whether "Execute now" applies: the item is polled, or depends on another, and it and its host are enabled. */
export function canExecuteNow({ type, status, hosts }: Partial<ItemRow>): boolean {
  const code = Number(type) as ItemType;
  const isPolled = isScheduledByTocsin(code) && code !== ItemType.calculated;
  return (isPolled || code === ItemType.dependent) && status === '0' && hosts?.[0]?.status === '0';
}

export function ExecuteNow({ item, variant }: { item: Partial<ItemRow>; variant?: 'inline' }): ReactNode {
  const { canCall, canPerform } = useSession();
  const execution = useMutation({
    mutationFn: () => call('task.create', { type: EXECUTE_NOW, request: { itemid: item.itemid } }),
  });
  if (!canExecuteNow(item) || !canCall('task.create') || !canPerform('invoke_execute_now')) return null;
  return (
    <span className="execute-now">
      <button type="button" className={variant} disabled={execution.isPending} onClick={() => execution.mutate()}>
        Execute now
      </button>
      <small role="status" className={execution.error ? 'error-text' : undefined}>
        {execution.error ? capitalise(execution.error.message) : execution.isSuccess && 'Request sent'}
      </small>
    </span>
  );
}
