import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { Card, ErrorMessage } from '../../../components/page.tsx';
import type { ApiObject, StringFields } from '../../../data/api-types.ts';
import { call } from '../../../data/api.ts';
import { codeField } from '../../../forms/controls.tsx';
import { FormFields } from '../../../forms/form.tsx';

export function MediaTest({ id }: { id: string }): ReactNode {
  const [inputs, setInputs] = useState<ApiObject>({});
  const test = useMutation({
    mutationFn: () => call<StringFields<'response' | 'value'>>('mediatype.test', { mediatypeid: id, ...inputs }),
  });
  return (
    <Card
      title="Test the saved media type"
      actions={
        <button disabled={test.isPending} onClick={() => test.mutate()}>
          Send
        </button>
      }
    >
      <FormFields fields={[codeField('sendto', 'Send to')]} values={inputs} onChange={setInputs} />
      <ErrorMessage error={test.error ?? (test.data?.response === 'failed' ? test.data.value : undefined)} />
      {test.data?.response === 'success' && <p role="status">Test message sent. {test.data.value}</p>}
    </Card>
  );
}
