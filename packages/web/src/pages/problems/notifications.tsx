import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Badge } from '../../components/badges.tsx';
import { Card } from '../../components/page.tsx';
import { Table } from '../../components/table.tsx';
import type { StringFields } from '../../data/api-types.ts';
import { useSession } from '../../data/session.ts';

/** One action in the reply of `event.explain`. `verdict` sums up its result, and `told` means notified. */
export interface ActionExplanation extends StringFields<'actionid' | 'name' | 'verdict'> {
  readonly matched: boolean;
  readonly users: readonly (StringFields<'username' | 'reason'> & { readonly told: boolean })[];
}

/** Explains, for each action, who was notified of a problem, and why the others were not. */
export function Notifications({ actions }: { actions: readonly ActionExplanation[] }): ReactNode {
  const { canCall } = useSession();
  return (
    <Card title="Notifications">
      <Table
        rows={actions.toSorted((a, b) => Number(b.matched) - Number(a.matched))}
        empty={
          <>
            No trigger action is configured, so nobody is notified.{' '}
            {canCall('action.create') ? <Link to="/config/actions/new">Add one</Link> : 'An administrator can add one'}.
          </>
        }
        columns={[
          { title: 'Action', cell: ({ name }) => name },
          {
            title: 'Conditions',
            variant: 'tight',
            cell: ({ matched }) => (matched ? <Badge tone="good">Matched</Badge> : <Badge>No match</Badge>),
          },
          {
            title: 'Result',
            variant: 'main',
            cell: ({ verdict, users }) => (
              <>
                {users.map(({ username, told: isNotified, reason }, index) => (
                  <div key={index}>
                    {isNotified ? '✓' : '✗'} <strong>{username}</strong> · {reason}
                  </div>
                ))}
                <small>{verdict}</small>
              </>
            ),
          },
        ]}
      />
    </Card>
  );
}
