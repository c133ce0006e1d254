import { parseDuration, RecoveryMode } from '@tocsin/model';
import type { ReactNode } from 'react';
import { call } from '../../data/api.ts';
import { useTask } from '../../data/query.ts';
import type { Texts } from '../../data/shapes.ts';
import { nowSeconds, shortTime, timeSpan } from '../../data/time.ts';
import { is } from '../../forms/field.ts';
import { Graph } from '../../graphs/graph.tsx';
import { Card, Empty, Failure } from '../../parts/page.tsx';
import { Table } from '../../parts/table.tsx';
import type { ToolProps } from '../subject.ts';

interface Replay extends Texts<'time_from' | 'time_till' | 'values'> {
  readonly expression: string;
  readonly itemids: readonly string[];
  readonly errors: readonly Texts<'clock' | 'error'>[];
  readonly problems: readonly (Texts<'clock' | 'r_clock'> & {
    readonly functions: readonly Texts<'function' | 'value'>[];
  })[];
}

const MOST_LISTED = 20;

export function Backtest({ values }: ToolProps): ReactNode {
  const [task, expression] = [useTask<Replay>(), (values.expression as string | undefined) ?? ''];
  const recovery = is('recovery_mode', RecoveryMode.recoveryExpression)(values)
    ? values.recovery_expression
    : undefined;
  const replay = async (span: string): Promise<Replay> => ({
    ...(await call<Replay>('trigger.backtest', {
      expression,
      recovery_expression: recovery,
      time_from: nowSeconds() - parseDuration(span)!,
    })),
    expression,
  });
  const buttons = ['1h', '1d', '7d', '30d'].map((span) => (
    <button key={span} disabled={task.isBusy || expression === ''} onClick={() => task.run(() => replay(span))}>
      Backtest {span}
    </button>
  ));
  return (
    <Card title="What it would have raised" actions={buttons}>
      <Failure error={task.error} />
      {task.data ? (
        <Outcome {...task.data} />
      ) : (
        <Empty>{task.isBusy ? 'Replaying…' : 'Replay the expression over stored history before you save it.'}</Empty>
      )}
    </Card>
  );
}

function Outcome({
  time_from: from,
  time_till: till,
  values,
  itemids,
  problems,
  errors,
  expression,
}: Replay): ReactNode {
  const marks = problems.map(({ clock, r_clock: end }) => ({ from: Number(clock), till: Number(end) || Number(till) }));
  return (
    <>
      <p role="status">
        <strong>
          {problems.length} {problems.length === 1 ? 'problem' : 'problems'}
        </strong>{' '}
        from {values} values
      </p>
      <Failure error={errors[0] && `At ${shortTime(errors[0].clock)}: ${errors[0].error}`} />
      <Graph itemids={itemids} from={Number(from)} till={Number(till)} marks={marks} expression={expression} />
      <Table
        rows={problems.slice(-MOST_LISTED).reverse()}
        empty="It would have stayed quiet."
        columns={[
          { title: 'Began', look: 'tight', cell: ({ clock }) => shortTime(clock) },
          {
            title: 'Lasted',
            look: 'tight',
            cell: ({ clock, r_clock: end }) => (end === '0' ? 'still open' : timeSpan(Number(end) - Number(clock))),
          },
          {
            title: 'Why',
            look: 'main',
            cell: ({ functions }) => (
              <code>{functions.map((each) => `${each.function} = ${each.value}`).join(', ')}</code>
            ),
          },
        ]}
      />
    </>
  );
}
