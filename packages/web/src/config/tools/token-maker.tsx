import type { ReactNode } from 'react';
import { useTask } from '../../data/query.ts';
import { Card, Failure } from '../../parts/page.tsx';

export function TokenMaker({ about, make }: { about: string; make: () => Promise<string> }): ReactNode {
  const task = useTask<string>();
  return (
    <Card
      title="Token"
      actions={
        <button disabled={task.isBusy} onClick={() => task.run(make)}>
          Make a new token
        </button>
      }
    >
      <p>A new token replaces any earlier one, and is shown only once. {about}</p>
      <Failure error={task.error} />
      {task.data && (
        <textarea
          aria-label="The token"
          readOnly
          rows={3}
          value={task.data}
          onFocus={({ target }) => target.select()}
        />
      )}
    </Card>
  );
}
