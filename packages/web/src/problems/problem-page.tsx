import { EventValue, HOUR } from '@tocsin/model';
import { Fragment, type ReactNode } from 'react';
import { call, get, getOne } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import { useSession } from '../data/session.ts';
import { holdsNumbers, type Texts } from '../data/shapes.ts';
import { shortTime, timeSpan, useNow } from '../data/time.ts';
import { Graph } from '../graphs/graph.tsx';
import { RunScript } from '../hosts/run-script.tsx';
import { HostLinks, SeverityBadge, Tags } from '../parts/badges.tsx';
import { Card, Loaded, Page } from '../parts/page.tsx';
import type { Period } from '../parts/period.tsx';
import { Link, navigate, OutsideLink, withParams } from '../parts/router.tsx';
import { PROBLEM_PARTS, ProblemState } from './problem-list.tsx';
import { type Happenings, Timeline } from './timeline.tsx';
import { UpdateButtons } from './updates.tsx';
import { type Explanation, WhoWasTold } from './who-was-told.tsx';

interface Detail extends Happenings {
  readonly functions: readonly Texts<'function' | 'value' | 'error'>[];
  readonly captures: readonly Texts<'name' | 'value'>[];
}

interface TriggerRow extends Texts<'triggerid' | 'expression' | 'comments' | 'url' | 'url_name'> {
  readonly items: readonly Texts<'itemid' | 'value_type'>[];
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
            actions={
              <>
                <UpdateButtons problems={[problem]} />
                <RunScript hostid={problem.hosts[0]?.hostid} eventid={id} />
              </>
            }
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
              <Timeline problem={problem} />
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
