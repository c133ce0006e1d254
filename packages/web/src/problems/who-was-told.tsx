import type { ReactNode } from 'react';
import { useSession } from '../data/session.ts';
import type { Texts } from '../data/shapes.ts';
import { Badge } from '../parts/badges.tsx';
import { Card } from '../parts/page.tsx';
import { Link } from '../parts/router.tsx';
import { Table } from '../parts/table.tsx';

export interface Explanation extends Texts<'actionid' | 'name' | 'verdict'> {
  readonly matched: boolean;
  readonly users: readonly (Texts<'username' | 'reason'> & { readonly told: boolean })[];
}

export function WhoWasTold({ actions }: { actions: readonly Explanation[] }): ReactNode {
  const { may } = useSession();
  return (
    <Card title="Who was told, and why">
      <Table
        rows={actions.toSorted((a, b) => Number(b.matched) - Number(a.matched))}
        empty={
          <>
            No action tells anybody of problems.{' '}
            {may('action.create') ? <Link to="/config/actions/new">Add one</Link> : 'An administrator can add one'}.
          </>
        }
        columns={[
          { title: 'Action', cell: ({ name }) => name },
          {
            title: 'Matched',
            look: 'tight',
            cell: ({ matched }) => (matched ? <Badge tone="good">Matched</Badge> : <Badge>No match</Badge>),
          },
          {
            title: 'Outcome',
            look: 'main',
            cell: ({ verdict, users }) => (
              <>
                {users.map(({ username, told, reason }, place) => (
                  <div key={place}>
                    {told ? '✓' : '✗'} <strong>{username}</strong> · {reason}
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
