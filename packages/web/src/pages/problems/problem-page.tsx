import { useQuery } from '@tanstack/react-query';
import { EventValue, HOUR } from '@tocsin/model';
import { Fragment, type ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { HostLinks, SeverityBadge, Tags } from '../../components/badges.tsx';
import { ExternalLink } from '../../components/external-link.tsx';
import { Card, Page, QueryResult } from '../../components/page.tsx';
import type { Period } from '../../components/period.tsx';
import { isNumericItem, type StringFields } from '../../data/api-types.ts';
import { call, get, getOne } from '../../data/api.ts';
import { useSession } from '../../data/session.ts';
import { formatDuration, formatShortTime, useNow } from '../../data/time.ts';
import { withParams } from '../../data/url.ts';
import { Graph } from '../graphs/graph.tsx';
import { RunScript } from '../hosts/run-script.tsx';
import { type ActionExplanation, Notifications } from './notifications.tsx';
import { PROBLEM_OUTPUT, ProblemState } from './problem-list.tsx';
import { Timeline, type TimelineData } from './timeline.tsx';
import { UpdateButtons } from './updates.tsx';

interface ProblemDetails extends TimelineData {
  readonly functions: readonly StringFields<'function' | 'value' | 'error'>[];
  readonly captures: readonly StringFields<'name' | 'value'>[];
}

interface TriggerRow extends StringFields<'triggerid' | 'expression' | 'comments' | 'url' | 'url_name'> {
  readonly items: readonly StringFields<'itemid' | 'value_type'>[];
}

async function readProblem(eventid: string): Promise<[ProblemDetails, TriggerRow | undefined, ActionExplanation[]]> {
  const selects = {
    selectFunctions: 'extend',
    selectCaptures: 'extend',
    selectAcknowledges: 'extend',
    selectAlerts: 'extend',
  };
  const problem = await getOne<ProblemDetails>(
    'event',
    { eventids: eventid, value: EventValue.problem, ...PROBLEM_OUTPUT, ...selects },
    'problem',
  );
  const [[trigger], { actions }] = await Promise.all([
    get<TriggerRow>('trigger', {
      triggerids: problem.objectid,
      expandExpression: true,
      expandComment: true,
      selectItems: ['value_type'],
    }),
    call<{ actions: ActionExplanation[] }>('event.explain', { eventid }),
  ]);
  return [problem, trigger, actions];
}

export function ProblemPage({ id }: { id: string }): ReactNode {
  const query = useQuery({ queryKey: ['events', 'problem', id], queryFn: () => readProblem(id) });
  const now = useNow(10);
  const { canCall } = useSession();
  return (
    <QueryResult query={query}>
      {([problem, trigger, actions]) => {
        const problemPeriod = { from: Number(problem.clock), till: Number(problem.r_clock) || now };
        return (
          <Page
            title={problem.name}
            breadcrumbs={
              <>
                <Link to="/problems">Problems</Link> / <HostLinks hosts={problem.hosts} />
              </>
            }
            actions={
              <>
                <UpdateButtons problems={[problem]} />
                <RunScript hostid={problem.hosts[0]?.hostid} eventid={id} />
              </>
            }
          >
            <div className="row summary">
              <SeverityBadge severity={problem.severity} />
              <ProblemState {...problem} />
              <span>
                Since {formatShortTime(problem.clock)}, for {formatDuration(problemPeriod.till - problemPeriod.from)}
              </span>
              <span>{problem.opdata}</span>
              <Tags tags={problem.tags} />
              {trigger?.url && <ExternalLink name={trigger.url_name || 'Trigger URL'} url={trigger.url} />}
            </div>
            {trigger?.comments && <p className="description">{trigger.comments}</p>}
            {trigger && <EventHistory trigger={trigger} problemPeriod={problemPeriod} now={now} />}
            <div className="columns">
              <Card
                title="Trigger evaluation"
                actions={
                  trigger &&
                  canCall('trigger.update') && <Link to={`/config/triggers/${trigger.triggerid}`}>Edit trigger</Link>
                }
              >
                <p>
                  <code>{trigger?.expression ?? 'The trigger has been deleted.'}</code>
                </p>
                <dl className="key-values">
                  {[
                    ...problem.functions.map((result) => [result.function, result.value || result.error]),
                    ...problem.captures.map((capture) => [capture.name, capture.value]),
                  ].map(([name, value], index) => (
                    <Fragment key={index}>
                      <dt>
                        <code>{name}</code>
                      </dt>
                      <dd>{value}</dd>
                    </Fragment>
                  ))}
                </dl>
              </Card>
              <Timeline problem={problem} />
            </div>
            <Notifications actions={actions} />
          </Page>
        );
      }}
    </QueryResult>
  );
}

function EventHistory({
  trigger: { items },
  problemPeriod,
  now,
}: {
  trigger: TriggerRow;
  problemPeriod: Period;
  now: number;
}): ReactNode {
  const margin = Math.max(HOUR, problemPeriod.till - problemPeriod.from);
  const period = { from: problemPeriod.from - margin, till: Math.min(now + 10, problemPeriod.till + margin) };
  const numericIds = items.filter(isNumericItem).map(({ itemid }) => itemid);
  const textIds = items.filter((item) => !isNumericItem(item)).map(({ itemid }) => itemid);
  const [, navigate] = useLocation();
  const link = (path: string, itemids: string[], text: string): ReactNode =>
    itemids.length > 0 && <Link to={withParams(path, { items: itemids.join(), ...period })}>{text}</Link>;
  return (
    <Card
      title="Item history"
      actions={
        <>
          {link('/graphs', numericIds, 'Open graph')}
          {link('/logs', textIds, 'Open log')}
        </>
      }
    >
      {numericIds.length > 0 && (
        <Graph
          itemids={numericIds}
          {...period}
          highlights={[problemPeriod]}
          onZoom={({ from, till }) =>
            navigate(withParams('/graphs', { items: numericIds.join(), from: Math.floor(from), till: Math.ceil(till) }))
          }
        />
      )}
    </Card>
  );
}
