import { isScheduledHere, ItemType } from '@tocsin/model';
import type { ReactNode } from 'react';
import { call } from '../data/api.ts';
import { useTask } from '../data/query.ts';
import { useSession } from '../data/session.ts';
import type { ItemRow } from '../data/shapes.ts';
import { capitalised } from '../parts/words.ts';

const EXECUTE_NOW = 6;

/** Whether a value can be asked for: of a monitored host, by the item itself or by its master. */
export function isAskable({ type, status, hosts }: Partial<ItemRow>): boolean {
  const code = Number(type) as ItemType;
  const isPolled = isScheduledHere(code) && code !== ItemType.calculated;
  return (isPolled || code === ItemType.dependent) && status === '0' && hosts?.[0]?.status === '0';
}

export function ExecuteNow({ item, look }: { item: Partial<ItemRow>; look?: 'inline' }): ReactNode {
  const [task, { may, mayDo }] = [useTask(), useSession()];
  const ask = (): Promise<unknown> => call('task.create', { type: EXECUTE_NOW, request: { itemid: item.itemid } });
  if (!isAskable(item) || !may('task.create') || !mayDo('invoke_execute_now')) return null;
  return (
    <span className="execute">
      <button type="button" className={look} disabled={task.isBusy} onClick={() => task.run(ask)}>
        Execute now
      </button>
      <small role="status" className={task.error && 'wrong'}>
        {task.error ? capitalised(task.error) : task.data !== undefined && 'Asked for'}
      </small>
    </span>
  );
}
