import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { ErrorMessage } from '../../../components/page.tsx';
import type { StringFields } from '../../../data/api-types.ts';
import { call } from '../../../data/api.ts';
import { download } from '../../../data/download.ts';

export function ExportButton({ id, name }: StringFields<'id' | 'name'>): ReactNode {
  const templateExport = useMutation({
    mutationFn: () => call<string>('configuration.export', { format: 'yaml', options: { templates: [id] } }),
    onSuccess: (yaml) => download(`${name}.yaml`, 'application/yaml', yaml),
  });
  return (
    <>
      <ErrorMessage error={templateExport.error} />
      <button onClick={() => templateExport.mutate()}>Export as YAML</button>
    </>
  );
}
