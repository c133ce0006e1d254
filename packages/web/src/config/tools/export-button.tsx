import type { ReactNode } from 'react';
import { call } from '../../data/api.ts';
import { download } from '../../data/download.ts';
import { useTask } from '../../data/query.ts';
import type { Texts } from '../../data/shapes.ts';
import { Failure } from '../../parts/page.tsx';

export function ExportButton({ id, name }: Texts<'id' | 'name'>): ReactNode {
  const task = useTask();
  const save = async (): Promise<void> =>
    download(
      `${name}.yaml`,
      'application/yaml',
      await call('configuration.export', { format: 'yaml', options: { templates: [id] } }),
    );
  return (
    <>
      <Failure error={task.error} />
      <button onClick={() => task.run(save)}>Export as YAML</button>
    </>
  );
}
