import { truncate } from '@tocsin/model';
import { type ReactNode, useState } from 'react';
import { countOf, get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import type { ProblemRow } from '../data/shapes.ts';
import { dateAndTime, timeSpan, useNow } from '../data/time.ts';
import { Badge, HostLinks, SeverityBadge, Tags } from '../parts/badges.tsx';
import { Loaded } from '../parts/page.tsx';
import { Link, withParams } from '../parts/router.tsx';
import { More, Table, useLimit } from '../parts/table.tsx';
import { UpdateButtons, useUpdates } from './updates.tsx';

export const PROBLEM_PARTS = {
  output: ['objectid', 'name', 'severity', 'clock', 'r_clock', 'acknowledged', 'suppressed', 'opdata'],
  selectHosts: ['name'],
  selectTags: 'extend',
};

export function ProblemState({ r_clock: end, acknowledged, suppressed }: ProblemRow): ReactNode {
  return (
    <span className="tags">
      {end !== '0' && <Badge tone="good">Resolved</Badge>}
      {acknowledged === '1' && <Badge>✓ Acknowledged</Badge>}
      {suppressed === '1' && <Badge>Muted</Badge>}
    </span>
  );
}

export function ProblemList({
  params,
  empty,
  showsHost = true,
}: {
  params: object;
  empty: ReactNode;
  showsHost?: boolean;
}): ReactNode {
  const [limit, now, isUpdatable] = [useLimit(), useNow(5), useUpdates().length > 0];
  const [picked, setPicked] = useState<readonly string[]>([]);
  const query = useQuery(
    () =>
      Promise.all([
        get<ProblemRow>('problem', {
          ...params,
          ...PROBLEM_PARTS,
          sortfield: ['clock', 'eventid'],
          sortorder: 'DESC',
          limit,
        }),
        countOf('problem', params),
      ]),
    [params, limit],
    'events',
  );
  const [problems = [], total] = query.data ?? [];
  const chosen = problems.filter(({ eventid }) => picked.includes(eventid));
  const box = (label: string, ids: readonly string[]): ReactNode => (
    <input
      type="checkbox"
      aria-label={label}
      checked={ids.every((id) => picked.includes(id))}
      onChange={({ target }) =>
        setPicked([...picked.filter((id) => !ids.includes(id)), ...(target.checked ? ids : [])])
      }
    />
  );
  return (
    <Loaded query={query}>
      {() => (
        <>
          <Table
            rows={problems}
            keyOf={({ eventid }) => eventid}
            empty={empty}
            columns={[
              isUpdatable && {
                title: 'Select',
                look: 'tight',
                head: box(
                  'Select all',
                  problems.map(({ eventid }) => eventid),
                ),
                cell: ({ eventid, name }) => box(`Select ${name}`, [eventid]),
              },
              { title: 'Severity', look: 'tight', cell: ({ severity }) => <SeverityBadge severity={severity} /> },
              showsHost && { title: 'Host', cell: ({ hosts }) => <HostLinks hosts={hosts} /> },
              {
                title: 'Problem',
                look: 'main',
                cell: (problem) => (
                  <>
                    <Link className="strong" to={`/problems/${problem.eventid}`}>
                      {problem.name}
                    </Link>{' '}
                    <small>{truncate(problem.opdata, 120)}</small> <ProblemState {...problem} />
                  </>
                ),
              },
              {
                title: 'Tags',
                look: 'minor',
                cell: ({ tags }) => <Tags tags={tags} linkTo={(tag) => withParams('/problems', { tag })} />,
              },
              {
                title: 'Age',
                look: 'number',
                cell: ({ clock, r_clock: end }) => (
                  <time title={dateAndTime(clock)}>{timeSpan((Number(end) || now) - Number(clock))}</time>
                ),
              },
            ]}
          />
          <More shown={problems.length} total={total} />
          {chosen.length > 0 && (
            <div className="bulk row" role="toolbar" aria-label="Selected problems">
              <strong>{chosen.length} selected</strong>
              <UpdateButtons problems={chosen} onDone={() => setPicked([])} />
            </div>
          )}
        </>
      )}
    </Loaded>
  );
}
