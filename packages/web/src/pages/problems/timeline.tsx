import { UpdateAction } from '@tocsin/model';
import type { ReactNode } from 'react';
import { Card } from '../../components/page.tsx';
import type { ProblemRow, StringFields } from '../../data/api-types.ts';
import { formatShortTime } from '../../data/time.ts';

export interface TimelineData extends ProblemRow {
  readonly acknowledges: readonly StringFields<'clock' | 'username' | 'action' | 'message' | 'new_severity'>[];
  readonly alerts: readonly StringFields<'clock' | 'sendto' | 'status' | 'error' | 'subject'>[];
}

const UPDATE_TEXTS: Readonly<Record<keyof typeof UpdateAction, string>> = {
  acknowledge: 'acknowledged',
  unacknowledge: 'unacknowledged',
  comment: 'commented',
  changeSeverity: 'changed the severity',
  suppress: 'suppressed',
  unsuppress: 'unsuppressed',
  makeCause: 'marked as cause',
  makeSymptom: 'marked as symptom',
  close: 'closed',
};

function timelineOf({
  clock,
  r_clock: end,
  acknowledges,
  alerts,
}: TimelineData): { clock: string; summary: string; detail?: string }[] {
  const describeUpdate = (action: string): string[] =>
    Object.entries(UPDATE_TEXTS).flatMap(([name, text]) =>
      Number(action) & UpdateAction[name as keyof typeof UPDATE_TEXTS] ? text : [],
    );
  return [
    { clock, summary: 'Problem started' },
    ...alerts.map((alert) => ({
      clock: alert.clock,
      summary: `${['Sending', 'Sent', 'Failed to send'][Number(alert.status)]} to ${alert.sendto || 'a user'}`,
      detail: alert.error || alert.subject,
    })),
    ...acknowledges.toReversed().map((update) => ({
      clock: update.clock,
      summary: `${update.username} ${describeUpdate(update.action).join(' and ')}`,
      detail: update.message,
    })),
    ...(end === '0' ? [] : [{ clock: end, summary: 'Problem resolved' }]),
  ].sort((a, b) => Number(a.clock) - Number(b.clock));
}

export function Timeline({ problem }: { problem: TimelineData }): ReactNode {
  return (
    <Card title="Timeline">
      <ol className="timeline">
        {timelineOf(problem).map(({ clock, summary, detail }, index) => (
          <li key={index}>
            <time>{formatShortTime(clock)}</time>
            <div>
              {summary}
              {detail && <small>{detail}</small>}
            </div>
          </li>
        ))}
      </ol>
    </Card>
  );
}
