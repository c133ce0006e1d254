import { useMutation } from '@tanstack/react-query';
import { StepType, truncate } from '@tocsin/model';
import { type ReactNode, useState } from 'react';
import { Card, ErrorMessage } from '../../../components/page.tsx';
import { Table } from '../../../components/table.tsx';
import type { ApiObject, StringFields } from '../../../data/api-types.ts';
import { call } from '../../../data/api.ts';
import { codeField, textAreaField } from '../../../forms/controls.tsx';
import { enumOptions, findLabel } from '../../../forms/field.ts';
import { FormFields } from '../../../forms/form.tsx';
import { canExecuteNow } from '../../hosts/execute-now.tsx';
import type { ToolProps } from '../entity-page.ts';

type StepResult = Partial<StringFields<'result' | 'error' | 'failure'>>;

function Result({ result, error, failure }: StepResult): ReactNode {
  return (
    <>
      {error === undefined ? (
        <code className="preformatted">{result === undefined ? '(discarded)' : truncate(result, 2000)}</code>
      ) : (
        <span className="error-text">{error}</span>
      )}
      {failure && error === undefined && <small className="error-text">Handled error: {failure}</small>}
    </>
  );
}

interface TestResult extends StepResult {
  readonly value: string;
  readonly steps: readonly (StepResult & { readonly step: number })[];
  readonly log: readonly string[];
}

/** Runs the form's preprocessing steps on a value, without saving them. */
export function PreprocessingTest({ values, id }: ToolProps): ReactNode {
  const [inputs, setInputs] = useState<ApiObject>({ value: '' });
  const steps = (values.preprocessing ?? []) as ApiObject[];
  const previous = inputs.previous ? { value: inputs.previous } : undefined;
  const settings = { hostid: values.hostid, value_type: values.value_type, preprocessing: steps, previous };
  const test = useMutation({
    mutationFn: (source: object) => call<TestResult>('item.test', { ...settings, ...source }),
    onSuccess: ({ value }) => setInputs({ ...inputs, value }),
  });
  const testResult = test.data;
  return (
    <Card
      title="Test preprocessing"
      actions={
        <>
          {id && canExecuteNow(values) && (
            <button disabled={test.isPending} onClick={() => test.mutate({ itemid: id })}>
              Get value and test
            </button>
          )}
          <button disabled={test.isPending} onClick={() => test.mutate({ value: inputs.value })}>
            Test
          </button>
        </>
      }
    >
      <FormFields
        fields={[textAreaField('value', 'Test value', 3), codeField('previous', 'Previous value (1m earlier)')]}
        values={inputs}
        onChange={setInputs}
      />
      <ErrorMessage error={test.error} />
      {testResult && (
        <Table
          rows={[
            ...testResult.steps.map((step) => ({
              ...step,
              name: `${step.step}. ${findLabel(enumOptions(StepType), steps[step.step - 1]?.type)}`,
            })),
            { ...testResult, name: 'Result' },
          ]}
          empty=""
          columns={[
            { title: 'Step', variant: 'tight', cell: ({ name }) => name },
            { title: 'Result', variant: 'main', cell: (row) => <Result {...row} /> },
          ]}
        />
      )}
      {testResult?.log.map((line, index) => (
        <div key={index}>
          <code>{line}</code>
        </div>
      ))}
    </Card>
  );
}
