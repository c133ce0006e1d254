import { ScriptKind, ScriptScope } from '@tocsin/model';
import { type ReactNode, useState } from 'react';
import { call, get } from '../data/api.ts';
import { useQuery, useTask } from '../data/query.ts';
import { useSession } from '../data/session.ts';
import type { Plain, Texts } from '../data/shapes.ts';
import { choice } from '../forms/controls.tsx';
import { FormFields } from '../forms/form.tsx';
import { Dialog, Failure } from '../parts/page.tsx';
import { capitalised } from '../parts/words.ts';

type Script = Texts<'scriptid' | 'name' | 'type' | 'confirmation'>;

interface Target {
  readonly hostid: string | undefined;
  /** Without it, the scripts are those for hosts. */
  readonly eventid?: string;
}

/** Nothing, unless there is a script that the user may run here. */
export function RunScript({ hostid, eventid }: Target): ReactNode {
  const [{ may, mayDo }, [isOpen, setOpen]] = [useSession(), useState(false)];
  const params = {
    hostids: hostid,
    filter: {
      scope: eventid ? ScriptScope.event : ScriptScope.host,
      type: [ScriptKind.webhook, ScriptKind.command, ScriptKind.SSH],
    },
    sortfield: 'name',
  };
  const mayRun = hostid !== undefined && may('script.execute') && mayDo('execute_scripts');
  const { data: scripts = [] } = useQuery(async () => (mayRun ? get<Script>('script', params) : []), params);
  return (
    <>
      {scripts.length > 0 && <button onClick={() => setOpen(true)}>Run a script</button>}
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
  const [[values, setValues], task] = [useState<Plain>({ scriptid: scripts[0]?.scriptid }), useTask<Texts<'value'>>()];
  const fields = [
    choice(
      'scriptid',
      'Script',
      scripts.map(({ scriptid, name }) => [scriptid, name]),
    ),
  ];
  const question = scripts.find(({ scriptid }) => scriptid === values.scriptid)?.confirmation;
  return (
    <Dialog title="Run a script" onClose={onClose}>
      <form
        onSubmit={(event) => (event.preventDefault(), task.run(() => call('script.execute', { ...values, ...target })))}
      >
        <FormFields fields={fields} values={values} onChange={setValues} />
        {question && <strong>{question}</strong>}
        <Failure error={task.error && capitalised(task.error)} />
        {task.data && (
          <code className="line" role="status">
            {task.data.value || 'It has run, and printed nothing.'}
          </code>
        )}
        <div className="row">
          <button className="primary" disabled={task.isBusy}>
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
