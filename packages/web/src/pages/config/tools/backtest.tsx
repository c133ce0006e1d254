import { useMutation } from '@tanstack/react-query';
import { parseDuration, RecoveryMode } from '@tocsin/model';
import type { ReactNode } from 'react';
import { Card, EmptyState, ErrorMessage } from '../../../components/page.tsx';
import { Table } from '../../../components/table.tsx';
import type { StringFields } from '../../../data/api-types.ts';
import { call } from '../../../data/api.ts';
import { formatDuration, formatShortTime, nowSeconds } from '../../../data/time.ts';
import { fieldIs } from '../../../forms/field.ts';
import { Graph } from '../../graphs/graph.tsx';
import type { ToolProps } from '../entity-page.ts';

interface BacktestResult extends StringFields<'time_from' | 'time_till' | 'values'> {
  readonly expression: string;
  readonly itemids: readonly string[];
  readonly errors: readonly StringFields<'clock' | 'error'>[];
  readonly problems: readonly (StringFields<'clock' | 'r_clock'> & {
    readonly functions: readonly StringFields<'function' | 'value'>[];
  })[];
}

const MAX_LISTED_PROBLEMS = 20;

/** Replays the form's expression over stored history, to show the problems that it would have raised. */
export function Backtest({ values }: ToolProps): ReactNode {
  const expression = (values.expression as string | undefined) ?? '';
  const recoveryExpression = fieldIs('recovery_mode', RecoveryMode.recoveryExpression)(values)
    ? values.recovery_expression
    : undefined;
  const runBacktest = async (span: string): Promise<BacktestResult> => ({
    ...(await call<BacktestResult>('trigger.backtest', {
      expression,
      recovery_expression: recoveryExpression,
      time_from: nowSeconds() - parseDuration(span)!,
    })),
    expression,
  });
  const backtest = useMutation({ mutationFn: runBacktest });
  const buttons = ['1h', '1d', '7d', '30d'].map((span) => (
    <button key={span} disabled={backtest.isPending || expression === ''} onClick={() => backtest.mutate(span)}>
      Backtest {span}
    </button>
  ));
  return (
    <Card title="Backtest" actions={buttons}>
      <ErrorMessage error={backtest.error} />
      {backtest.data ? (
        <BacktestReport {...backtest.data} />
      ) : (
        <EmptyState>
          {backtest.isPending ? 'Replaying…' : 'Replay the expression over stored history before you save it.'}
        </EmptyState>
      )}
    </Card>
  );
}

function BacktestReport({
  time_from: from,
  time_till: till,
  values,
  itemids,
  problems,
  errors,
  expression,
}: BacktestResult): ReactNode {
  const highlights = problems.map(({ clock, r_clock: end }) => ({
    from: Number(clock),
    till: Number(end) || Number(till),
  }));
  return (
    <>
      <p role="status">
        <strong>
          {problems.length} {problems.length === 1 ? 'problem' : 'problems'}
        </strong>{' '}
        from {values} values
      </p>
      <ErrorMessage error={errors[0] && `At ${formatShortTime(errors[0].clock)}: ${errors[0].error}`} />
      <Graph
        itemids={itemids}
        from={Number(from)}
        till={Number(till)}
        highlights={highlights}
        expression={expression}
      />
      <Table
        rows={problems.slice(-MAX_LISTED_PROBLEMS).reverse()}
        empty="The trigger would not have fired."
        columns={[
          { title: 'Time', variant: 'tight', cell: ({ clock }) => formatShortTime(clock) },
          {
            title: 'Duration',
            variant: 'tight',
            cell: ({ clock, r_clock: end }) =>
              end === '0' ? 'still open' : formatDuration(Number(end) - Number(clock)),
          },
          {
            title: 'Function values',
            variant: 'main',
            cell: ({ functions }) => (
              <code>{functions.map((result) => `${result.function} = ${result.value}`).join(', ')}</code>
            ),
          },
        ]}
      />
    </>
  );
}
