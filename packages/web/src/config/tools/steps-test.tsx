import { StepType, truncate } from '@tocsin/model';
import { type ReactNode, useState } from 'react';
import { call } from '../../data/api.ts';
import { useTask } from '../../data/query.ts';
import type { Plain, Texts } from '../../data/shapes.ts';
import { code, lines } from '../../forms/controls.tsx';
import { labelIn, optionsOf } from '../../forms/field.ts';
import { FormFields } from '../../forms/form.tsx';
import { isAskable } from '../../hosts/execute-now.tsx';
import { Card, Failure } from '../../parts/page.tsx';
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
          {id && isAskable(values) && (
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
