import { useQuery } from '@tanstack/react-query';
import { truncate } from '@tocsin/model';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { Badge, HostLinks, SeverityBadge, Tags } from '../../components/badges.tsx';
import { QueryResult } from '../../components/page.tsx';
import { ShowMore, Table, useLimit } from '../../components/table.tsx';
import type { ProblemRow } from '../../data/api-types.ts';
import { get, getCount } from '../../data/api.ts';
import { formatDateTime, formatDuration, useNow } from '../../data/time.ts';
import { withParams } from '../../data/url.ts';
import { UpdateButtons, useAllowedUpdates } from './updates.tsx';

export const PROBLEM_OUTPUT = {
  output: ['objectid', 'name', 'severity', 'clock', 'r_clock', 'acknowledged', 'suppressed', 'opdata'],
  selectHosts: ['name'],
  selectTags: 'extend',
};

export function ProblemState({ r_clock: end, acknowledged, suppressed }: ProblemRow): ReactNode {
  return (
    <span className="tags">
      {end !== '0' && <Badge tone="good">Resolved</Badge>}
      {acknowledged === '1' && <Badge>✓ Acknowledged</Badge>}
      {suppressed === '1' && <Badge>Suppressed</Badge>}
    </span>
  );
}

/** A live table of the problems that match `params` of `problem.get`, with mass updates. */
export function ProblemList({
  params,
  empty,
  showsHost = true,
}: {
  params: object;
  empty: ReactNode;
  showsHost?: boolean;
}): ReactNode {
  const limit = useLimit();
  const now = useNow(5);
  const isUpdatable = useAllowedUpdates().length > 0;
  const [selectedIds, setSelectedIds] = useState<readonly string[]>([]);
  const query = useQuery({
    queryKey: ['events', 'problems', params, limit],
    queryFn: () =>
      Promise.all([
        get<ProblemRow>('problem', {
          ...params,
          ...PROBLEM_OUTPUT,
          sortfield: ['clock', 'eventid'],
          sortorder: 'DESC',
          limit,
        }),
        getCount('problem', params),
      ]),
  });
  const [problems = [], total] = query.data ?? [];
  const selected = problems.filter(({ eventid }) => selectedIds.includes(eventid));
  const checkbox = (label: string, ids: readonly string[]): ReactNode => (
    <input
      type="checkbox"
      aria-label={label}
      checked={ids.every((id) => selectedIds.includes(id))}
      onChange={({ target }) =>
        setSelectedIds([...selectedIds.filter((id) => !ids.includes(id)), ...(target.checked ? ids : [])])
      }
    />
  );
  return (
    <QueryResult query={query}>
      {() => (
        <>
          <Table
            rows={problems}
            keyOf={({ eventid }) => eventid}
            empty={empty}
            columns={[
              isUpdatable && {
                title: 'Select',
                variant: 'tight',
                header: checkbox(
                  'Select all',
                  problems.map(({ eventid }) => eventid),
                ),
                cell: ({ eventid, name }) => checkbox(`Select ${name}`, [eventid]),
              },
              { title: 'Severity', variant: 'tight', cell: ({ severity }) => <SeverityBadge severity={severity} /> },
              showsHost && { title: 'Host', cell: ({ hosts }) => <HostLinks hosts={hosts} /> },
              {
                title: 'Problem',
                variant: 'main',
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
                variant: 'minor',
                cell: ({ tags }) => <Tags tags={tags} linkTo={(tag) => withParams('/problems', { tag })} />,
              },
              {
                title: 'Duration',
                variant: 'number',
                cell: ({ clock, r_clock: end }) => (
                  <time title={formatDateTime(clock)}>{formatDuration((Number(end) || now) - Number(clock))}</time>
                ),
              },
            ]}
          />
          <ShowMore count={problems.length} total={total} />
          {selected.length > 0 && (
            <div className="bulk-actions row" role="toolbar" aria-label="Selected problems">
              <strong>{selected.length} selected</strong>
              <UpdateButtons problems={selected} onDone={() => setSelectedIds([])} />
            </div>
          )}
        </>
      )}
    </QueryResult>
  );
}
