import { EventValue, HOUR, UpdateAction } from '@tocsin/model';
import { Fragment, type ReactNode } from 'react';
import { call, get, getOne } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import { useSession } from '../data/session.ts';
import { holdsNumbers, type ProblemRow, type Texts } from '../data/shapes.ts';
import { shortTime, timeSpan, useNow } from '../data/time.ts';
import { Graph } from '../graphs/graph.tsx';
import { Badge, HostLinks, SeverityBadge, Tags } from '../parts/badges.tsx';
import { Card, Loaded, Page } from '../parts/page.tsx';
import type { Period } from '../parts/period.tsx';
import { Link, navigate, OutsideLink, withParams } from '../parts/router.tsx';
import { Table } from '../parts/table.tsx';
import { PROBLEM_PARTS, ProblemState } from './problem-list.tsx';
import { UpdateButtons } from './updates.tsx';

interface Detail extends ProblemRow {
  readonly functions: readonly Texts<'function' | 'value' | 'error'>[];
  readonly captures: readonly Texts<'name' | 'value'>[];
  readonly acknowledges: readonly Texts<'clock' | 'username' | 'action' | 'message' | 'new_severity'>[];
  readonly alerts: readonly Texts<'clock' | 'sendto' | 'status' | 'error' | 'subject'>[];
}

interface TriggerRow extends Texts<'triggerid' | 'expression' | 'comments' | 'url' | 'url_name'> {
  readonly items: readonly Texts<'itemid' | 'value_type'>[];
}

interface Explanation extends Texts<'actionid' | 'name' | 'verdict'> {
  readonly matched: boolean;
  readonly users: readonly (Texts<'username' | 'reason'> & { readonly told: boolean })[];
}

const DEEDS: Readonly<Record<keyof typeof UpdateAction, string>> = {
  acknowledge: 'acknowledged it',
  unacknowledge: 'took the acknowledgement back',
  comment: 'commented',
  changeSeverity: 'changed the severity',
  suppress: 'muted it',
  unsuppress: 'unmuted it',
  makeCause: 'made it a cause',
  makeSymptom: 'made it a symptom',
  close: 'closed it',
};

function timelineOf({
  clock,
  r_clock: end,
  acknowledges,
  alerts,
}: Detail): { clock: string; what: string; detail?: string }[] {
  const deeds = (action: string): string[] =>
    Object.entries(DEEDS).flatMap(([name, text]) =>
      Number(action) & UpdateAction[name as keyof typeof DEEDS] ? text : [],
    );
  return [
    { clock, what: 'The problem began' },
    ...alerts.map((each) => ({
      clock: each.clock,
      what: `${['Sending', 'Sent', 'Could not send'][Number(each.status)]} to ${each.sendto || 'a user'}`,
      detail: each.error || each.subject,
    })),
    ...acknowledges.toReversed().map((each) => ({
      clock: each.clock,
      what: `${each.username} ${deeds(each.action).join(' and ')}`,
      detail: each.message,
    })),
    ...(end === '0' ? [] : [{ clock: end, what: 'It was resolved' }]),
  ].sort((a, b) => Number(a.clock) - Number(b.clock));
}

async function readProblem(eventid: string): Promise<[Detail, TriggerRow | undefined, Explanation[]]> {
  const parts = {
    selectFunctions: 'extend',
    selectCaptures: 'extend',
    selectAcknowledges: 'extend',
    selectAlerts: 'extend',
  };
  const problem = await getOne<Detail>(
    'event',
    { eventids: eventid, value: EventValue.problem, ...PROBLEM_PARTS, ...parts },
    'problem',
  );
  const [[trigger], { actions }] = await Promise.all([
    get<TriggerRow>('trigger', {
      triggerids: problem.objectid,
      expandExpression: true,
      expandComment: true,
      selectItems: ['value_type'],
    }),
    call<{ actions: Explanation[] }>('event.explain', { eventid }),
  ]);
  return [problem, trigger, actions];
}

export function ProblemPage({ id }: { id: string }): ReactNode {
  const [query, now, { may }] = [useQuery(() => readProblem(id), id, 'events'), useNow(10), useSession()];
  return (
    <Loaded query={query}>
      {([problem, trigger, actions]) => {
        const lasted = { from: Number(problem.clock), till: Number(problem.r_clock) || now };
        return (
          <Page
            title={problem.name}
            above={
              <>
                <Link to="/problems">Problems</Link> / <HostLinks hosts={problem.hosts} />
              </>
            }
            actions={<UpdateButtons problems={[problem]} />}
          >
            <div className="row facts">
              <SeverityBadge severity={problem.severity} />
              <ProblemState {...problem} />
              <span>
                Since {shortTime(problem.clock)}, for {timeSpan(lasted.till - lasted.from)}
              </span>
              <span>{problem.opdata}</span>
              <Tags tags={problem.tags} />
              {trigger?.url && <OutsideLink name={trigger.url_name || 'More'} url={trigger.url} />}
            </div>
            {trigger?.comments && <p className="prose">{trigger.comments}</p>}
            {trigger && <Surroundings trigger={trigger} lasted={lasted} now={now} />}
            <div className="columns">
              <Card
                title="Why it fired"
                actions={
                  trigger &&
                  may('trigger.update') && <Link to={`/config/triggers/${trigger.triggerid}`}>Edit the trigger</Link>
                }
              >
                <p>
                  <code>{trigger?.expression ?? 'The trigger has been deleted.'}</code>
                </p>
                <dl className="pairs">
                  {[
                    ...problem.functions.map((each) => [each.function, each.value || each.error]),
                    ...problem.captures.map((each) => [each.name, each.value]),
                  ].map(([name, value], place) => (
                    <Fragment key={place}>
                      <dt>
                        <code>{name}</code>
                      </dt>
                      <dd>{value}</dd>
                    </Fragment>
                  ))}
                </dl>
              </Card>
              <Card title="Timeline">
                <ol className="timeline">
                  {timelineOf(problem).map(({ clock, what, detail }, place) => (
                    <li key={place}>
                      <time>{shortTime(clock)}</time>
                      <div>
                        {what}
                        {detail && <small>{detail}</small>}
                      </div>
                    </li>
                  ))}
                </ol>
              </Card>
            </div>
            <WhoWasTold actions={actions} />
          </Page>
        );
      }}
    </Loaded>
  );
}

function Surroundings({
  trigger: { items },
  lasted,
  now,
}: {
  trigger: TriggerRow;
  lasted: Period;
  now: number;
}): ReactNode {
  const margin = Math.max(HOUR, lasted.till - lasted.from);
  const period = { from: lasted.from - margin, till: Math.min(now + 10, lasted.till + margin) };
  const [numbers, texts] = [true, false].map((wanted) =>
    items.filter((item) => holdsNumbers(item) === wanted).map(({ itemid }) => itemid),
  ) as [string[], string[]];
  const link = (path: string, itemids: string[], text: string): ReactNode =>
    itemids.length > 0 && <Link to={withParams(path, { items: itemids.join(), ...period })}>{text}</Link>;
  return (
    <Card
      title="Around the event"
      actions={
        <>
          {link('/graphs', numbers, 'Open the graph')}
          {link('/logs', texts, 'Read the log')}
        </>
      }
    >
      {numbers.length > 0 && (
        <Graph
          itemids={numbers}
          {...period}
          marks={[lasted]}
          onZoom={({ from, till }) =>
            navigate(withParams('/graphs', { items: numbers.join(), from: Math.floor(from), till: Math.ceil(till) }))
          }
        />
      )}
    </Card>
  );
}

function WhoWasTold({ actions }: { actions: readonly Explanation[] }): ReactNode {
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
                    {told ? '✓' : '✗'} <strong>{username}</strong> {reason}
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
