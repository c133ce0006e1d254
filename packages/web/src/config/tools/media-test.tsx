import { type ReactNode, useState } from 'react';
import { call } from '../../data/api.ts';
import { useTask } from '../../data/query.ts';
import type { Plain, Texts } from '../../data/shapes.ts';
import { code } from '../../forms/controls.tsx';
import { FormFields } from '../../forms/form.tsx';
import { Card, Failure } from '../../parts/page.tsx';

export function MediaTest({ id }: { id: string }): ReactNode {
  const [task, [inputs, setInputs]] = [useTask<Texts<'response' | 'value'>>(), useState<Plain>({})];
  const send = (): void => task.run(() => call('mediatype.test', { mediatypeid: id, ...inputs }));
  return (
    <Card
      title="Send a test, with the saved settings"
      actions={
        <button disabled={task.isBusy} onClick={send}>
          Send
        </button>
      }
    >
      <FormFields fields={[code('sendto', 'To')]} values={inputs} onChange={setInputs} />
      <Failure error={task.error ?? (task.data?.response === 'failed' ? task.data.value : undefined)} />
      {task.data?.response === 'success' && <p role="status">It was sent. {task.data.value}</p>}
    </Card>
  );
}
