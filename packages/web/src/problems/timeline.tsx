import { UpdateAction } from '@tocsin/model';
import type { ReactNode } from 'react';
import type { ProblemRow, Texts } from '../data/shapes.ts';
import { shortTime } from '../data/time.ts';
import { Card } from '../parts/page.tsx';

export interface Happenings extends ProblemRow {
  readonly acknowledges: readonly Texts<'clock' | 'username' | 'action' | 'message' | 'new_severity'>[];
  readonly alerts: readonly Texts<'clock' | 'sendto' | 'status' | 'error' | 'subject'>[];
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
}: Happenings): { clock: string; what: string; detail?: string }[] {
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

export function Timeline({ problem }: { problem: Happenings }): ReactNode {
  return (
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
  );
}
