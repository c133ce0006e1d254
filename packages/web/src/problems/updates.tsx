import { DAY, HOUR, SEVERITY_NAMES, UpdateAction } from '@tocsin/model';
import { type ReactNode, useState } from 'react';
import { call } from '../data/api.ts';
import { useTask } from '../data/query.ts';
import { useSession } from '../data/session.ts';
import type { ProblemRow } from '../data/shapes.ts';
import { nowSeconds } from '../data/time.ts';
import { Dialog, Failure } from '../parts/page.tsx';

const { acknowledge, comment, suppress, unsuppress, changeSeverity } = UpdateAction;

const UPDATES = [
  { verb: 'Acknowledge', action: acknowledge, rule: 'acknowledge_problems', writes: false },
  { verb: 'Comment', action: comment, rule: 'add_problem_comments', writes: false },
  { verb: 'Mute', action: suppress, rule: 'suppress_problems', writes: true },
  { verb: 'Unmute', action: unsuppress, rule: 'suppress_problems', writes: true },
  { verb: 'Change severity', action: changeSeverity, rule: 'change_severity', writes: true },
  { verb: 'Close', action: UpdateAction.close, rule: 'close_problems', writes: true },
] as const;

type Update = (typeof UPDATES)[number];

const MUTES = { '1 hour': HOUR, '4 hours': 4 * HOUR, '1 day': DAY, '1 week': 7 * DAY, 'Until unmuted': 0 };

export function useUpdates(): Update[] {
  const { may, mayDo, writesHosts } = useSession();
  return UPDATES.filter(({ rule, writes }) => may('event.acknowledge') && mayDo(rule) && (writesHosts || !writes));
}

export function UpdateButtons({
  problems,
  onDone,
}: {
  problems: readonly ProblemRow[];
  onDone?: () => void;
}): ReactNode {
  const [chosen, choose] = useState<Update>();
  const applies = ({ action }: Update): boolean =>
    problems.some(({ acknowledged, suppressed, r_clock: end }) =>
      action === acknowledge
        ? acknowledged === '0'
        : action === comment || (end === '0' && suppressed !== { [suppress]: '1', [unsuppress]: '0' }[action as 32]),
    );
  return (
    <>
      {useUpdates()
        .filter(applies)
        .map((update) => (
          <button
            key={update.verb}
            className={update.action === acknowledge ? 'primary' : undefined}
            onClick={() => choose(update)}
          >
            {update.verb}
          </button>
        ))}
      {chosen && <UpdateDialog update={chosen} problems={problems} onClose={() => choose(undefined)} onDone={onDone} />}
    </>
  );
}

interface UpdateDialogProps {
  readonly update: Update;
  readonly problems: readonly ProblemRow[];
  readonly onClose: () => void;
  readonly onDone?: () => void;
}

function UpdateDialog({ update: { verb, action }, problems, onClose, onDone }: UpdateDialogProps): ReactNode {
  const [task, mayComment] = [useTask(), useSession().mayDo('add_problem_comments')];
  async function send(form: FormData): Promise<void> {
    const [message, seconds] = [form.get('message') || undefined, Number(form.get('mute'))];
    await call('event.acknowledge', {
      eventids: problems.map(({ eventid }) => eventid),
      action: action | (message ? comment : 0),
      message,
      severity: form.get('severity') ?? undefined,
      suppress_until: seconds && nowSeconds() + seconds,
    });
    onClose();
    onDone?.();
  }
  const select = (
    name: string,
    label: string,
    options: readonly (readonly [string, number])[],
    initial?: string,
  ): ReactNode => (
    <label className="field">
      <span>{label}</span>
      <select name={name} defaultValue={initial}>
        {options.map(([text, value]) => (
          <option key={text} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
  return (
    <Dialog
      title={`${verb}: ${problems.length === 1 ? problems[0]!.name : `${problems.length} problems`}`}
      onClose={onClose}
    >
      <form onSubmit={(event) => (event.preventDefault(), task.run(() => send(new FormData(event.currentTarget))))}>
        {action === suppress && select('mute', 'For', Object.entries(MUTES))}
        {action === changeSeverity &&
          select(
            'severity',
            'Severity',
            SEVERITY_NAMES.map((name, code) => [name, code]),
            problems[0]!.severity,
          )}
        {mayComment && (
          <label className="field">
            <span>Message</span>
            <input name="message" required={action === comment} maxLength={2048} />
          </label>
        )}
        <Failure error={task.error} />
        <div className="row">
          <button className="primary" disabled={task.isBusy}>
            {verb}
          </button>
          <button type="button" onClick={onClose}>
            Cancel
          </button>
        </div>
      </form>
    </Dialog>
  );
}
