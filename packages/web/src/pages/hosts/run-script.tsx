import { useMutation, useQuery } from '@tanstack/react-query';
import { ScriptKind, ScriptScope } from '@tocsin/model';
import { type ReactNode, useState } from 'react';
import { Dialog, ErrorMessage } from '../../components/page.tsx';
import type { ApiObject, StringFields } from '../../data/api-types.ts';
import { call, get } from '../../data/api.ts';
import { useSession } from '../../data/session.ts';
import { capitalise } from '../../data/text.ts';
import { selectField } from '../../forms/controls.tsx';
import { FormFields } from '../../forms/form.tsx';

type Script = StringFields<'scriptid' | 'name' | 'type' | 'confirmation'>;

interface Target {
  readonly hostid: string | undefined;
  /** If given, the scripts are the manual event actions. Otherwise they are the manual host actions. */
  readonly eventid?: string;
}

/** The "Run script" button. Renders nothing unless the user can run a script here. */
export function RunScript({ hostid, eventid }: Target): ReactNode {
  const { canCall, canPerform } = useSession();
  const [isOpen, setOpen] = useState(false);
  const params = {
    hostids: hostid,
    filter: {
      scope: eventid ? ScriptScope.event : ScriptScope.host,
      type: [ScriptKind.webhook, ScriptKind.command, ScriptKind.SSH],
    },
    sortfield: 'name',
  };
  const canRun = hostid !== undefined && canCall('script.execute') && canPerform('execute_scripts');
  const { data: scripts = [] } = useQuery({
    queryKey: ['configuration', 'scripts', params],
    queryFn: () => get<Script>('script', params),
    enabled: canRun,
  });
  return (
    <>
      {scripts.length > 0 && <button onClick={() => setOpen(true)}>Run script</button>}
      {isOpen && (
        <ScriptDialog scripts={scripts} target={eventid ? { eventid } : { hostid }} onClose={() => setOpen(false)} />
      )}
    </>
  );
}

function ScriptDialog({
  scripts,
  target,
  onClose,
}: {
  scripts: readonly Script[];
  target: object;
  onClose: () => void;
}): ReactNode {
  const [values, setValues] = useState<ApiObject>({ scriptid: scripts[0]?.scriptid });
  const execution = useMutation({
    mutationFn: () => call<StringFields<'value'>>('script.execute', { ...values, ...target }),
  });
  const fields = [
    selectField(
      'scriptid',
      'Script',
      scripts.map(({ scriptid, name }) => [scriptid, name]),
    ),
  ];
  const confirmation = scripts.find(({ scriptid }) => scriptid === values.scriptid)?.confirmation;
  return (
    <Dialog title="Run script" onClose={onClose}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          execution.mutate();
        }}
      >
        <FormFields fields={fields} values={values} onChange={setValues} />
        {confirmation && <strong>{confirmation}</strong>}
        <ErrorMessage error={execution.error && capitalise(execution.error.message)} />
        {execution.data && (
          <code className="preformatted" role="status">
            {execution.data.value || 'The script ran, with no output.'}
          </code>
        )}
        <div className="row">
          <button className="primary" disabled={execution.isPending}>
            Run
          </button>
          <button type="button" onClick={onClose}>
            Close
          </button>
        </div>
      </form>
    </Dialog>
  );
}
