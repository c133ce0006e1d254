import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Card, ErrorMessage } from '../../../components/page.tsx';

export function TokenGenerator({ usage, generate }: { usage: string; generate: () => Promise<string> }): ReactNode {
  const generation = useMutation({ mutationFn: generate });
  return (
    <Card
      title="Token"
      actions={
        <button disabled={generation.isPending} onClick={() => generation.mutate()}>
          Generate token
        </button>
      }
    >
      <p>A new token replaces any earlier one, and is shown only once. {usage}</p>
      <ErrorMessage error={generation.error} />
      {generation.data && (
        <textarea
          aria-label="Token"
          readOnly
          rows={3}
          value={generation.data}
          onFocus={({ target }) => target.select()}
        />
      )}
    </Card>
  );
}
