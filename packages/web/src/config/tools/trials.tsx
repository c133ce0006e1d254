import { StepType, truncate } from '@tocsin/model';
import { type ReactNode, useState } from 'react';
import { call } from '../../data/api.ts';
import { useQuery, useTask } from '../../data/query.ts';
import type { Plain, Texts } from '../../data/shapes.ts';
import { code, lines } from '../../forms/controls.tsx';
import { labelIn, optionsOf } from '../../forms/field.ts';
import { FormFields } from '../../forms/form.tsx';
import { Badge } from '../../parts/badges.tsx';
import { useSettled } from '../../parts/combobox.tsx';
import { Card, Empty, Failure } from '../../parts/page.tsx';
import { Table } from '../../parts/table.tsx';
import type { ToolProps } from '../subject.ts';

type Shown = Partial<Texts<'result' | 'error' | 'failure'>>;

function Result({ result, error, failure }: Shown): ReactNode {
  return (
    <>
      {error === undefined ? (
        <code className="line">{result === undefined ? '(discarded)' : truncate(result, 2000)}</code>
      ) : (
        <span className="wrong">{error}</span>
      )}
      {failure && error === undefined && <small className="wrong">After: {failure}</small>}
    </>
  );
}

export function StepsTest({ values, id }: ToolProps): ReactNode {
  const task = useTask<Shown & { value: string; steps: (Shown & { step: number })[]; log: string[] }>();
  const [inputs, setInputs] = useState<Plain>({ value: '' });
  const steps = (values.preprocessing ?? []) as Plain[];
  const previous = inputs.previous ? { value: inputs.previous } : undefined;
  const settings = { hostid: values.hostid, value_type: values.value_type, preprocessing: steps, previous };
  const test = (source: object) => (): void =>
    task.run(async () => {
      const trial = await call<NonNullable<typeof task.data>>('item.test', { ...settings, ...source });
      return (setInputs({ ...inputs, value: trial.value }), trial);
    });
  const trial = task.data;
  return (
    <Card
      title="Try the steps"
      actions={
        <>
          {id && (
            <button disabled={task.isBusy} onClick={test({ itemid: id })}>
              Get a value and test
            </button>
          )}
          <button disabled={task.isBusy} onClick={test({ value: inputs.value })}>
            Test
          </button>
        </>
      }
    >
      <FormFields
        fields={[lines('value', 'Value to try', 3), code('previous', 'The value a minute before')]}
        values={inputs}
        onChange={setInputs}
      />
      <Failure error={task.error} />
      {trial && (
        <Table
          rows={[
            ...trial.steps.map((each) => ({
              ...each,
              name: `${each.step}. ${labelIn(optionsOf(StepType), steps[each.step - 1]?.type)}`,
            })),
            { ...trial, name: 'Stored' },
          ]}
          empty=""
          columns={[
            { title: 'Step', look: 'tight', cell: ({ name }) => name },
            { title: 'Result', look: 'main', cell: (row) => <Result {...row} /> },
          ]}
        />
      )}
      {trial?.log.map((line, place) => (
        <div key={place}>
          <code>{line}</code>
        </div>
      ))}
    </Card>
  );
}

export function RegexpTest({ values }: ToolProps): ReactNode {
  const { expressions = [], test_string: text } = useSettled(values, 250) as {
    expressions?: Plain[];
    test_string?: string;
  };
  const query = useQuery(
    async () =>
      expressions.length > 0 &&
      call<{ matches: boolean; expressions: boolean[] }>('regexp.test', { expressions, test_string: text }),
    [expressions, text],
    'once',
  );
  const verdict = (holds: boolean): ReactNode => (
    <Badge tone={holds ? 'good' : 'bad'}>{holds ? 'Holds' : 'Fails'}</Badge>
  );
  return (
    <Card title="On the test string">
      {query.error || !query.data ? (
        <Empty>{query.error ?? 'Add an expression to see what it makes of the test string.'}</Empty>
      ) : (
        <ul className="stack" aria-live="polite">
          {query.data.expressions.map((holds, place) => (
            <li key={place}>
              {verdict(holds)} <code>{expressions[place]?.expression as string}</code>
            </li>
          ))}
          <li>
            {verdict(query.data.matches)} <strong>All together</strong>
          </li>
        </ul>
      )}
    </Card>
  );
}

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
