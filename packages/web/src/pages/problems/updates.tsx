import { useMutation } from '@tanstack/react-query';
import { DAY, HOUR, SEVERITY_NAMES, UpdateAction } from '@tocsin/model';
import { type ReactNode, useState } from 'react';
import { Dialog, ErrorMessage } from '../../components/page.tsx';
import type { ProblemRow } from '../../data/api-types.ts';
import { call } from '../../data/api.ts';
import { useSession } from '../../data/session.ts';
import { nowSeconds } from '../../data/time.ts';

const { acknowledge, comment, suppress, unsuppress, changeSeverity } = UpdateAction;

const UPDATES = [
  { title: 'Acknowledge', action: acknowledge, rule: 'acknowledge_problems', needsWriteAccess: false },
  { title: 'Comment', action: comment, rule: 'add_problem_comments', needsWriteAccess: false },
  { title: 'Suppress', action: suppress, rule: 'suppress_problems', needsWriteAccess: true },
  { title: 'Unsuppress', action: unsuppress, rule: 'suppress_problems', needsWriteAccess: true },
  { title: 'Change severity', action: changeSeverity, rule: 'change_severity', needsWriteAccess: true },
  { title: 'Close', action: UpdateAction.close, rule: 'close_problems', needsWriteAccess: true },
] as const;

type Update = (typeof UPDATES)[number];

const SUPPRESS_DURATIONS = { '1 hour': HOUR, '4 hours': 4 * HOUR, '1 day': DAY, '1 week': 7 * DAY, Indefinitely: 0 };

export function useAllowedUpdates(): Update[] {
  const { canCall, canPerform, canEditHosts } = useSession();
  return UPDATES.filter(
    ({ rule, needsWriteAccess }) =>
      canCall('event.acknowledge') && canPerform(rule) && (canEditHosts || !needsWriteAccess),
  );
}

function appliesTo({ action }: Update, { acknowledged, suppressed, r_clock: recoveryClock }: ProblemRow): boolean {
  if (action === comment) return true;
  if (action === acknowledge) return acknowledged === '0';
  if (recoveryClock !== '0') return false;
  if (action === suppress) return suppressed !== '1';
  if (action === unsuppress) return suppressed !== '0';
  return true;
}

/** A button for each update that the user may make, and that applies to at least one of the problems. */
export function UpdateButtons({
  problems,
  onDone,
}: {
  problems: readonly ProblemRow[];
  onDone?: () => void;
}): ReactNode {
  const [openUpdate, setOpenUpdate] = useState<Update>();
  const applies = (update: Update): boolean => problems.some((problem) => appliesTo(update, problem));
  return (
    <>
      {useAllowedUpdates()
        .filter(applies)
        .map((update) => (
          <button
            key={update.title}
            className={update.action === acknowledge ? 'primary' : undefined}
            onClick={() => setOpenUpdate(update)}
          >
            {update.title}
          </button>
        ))}
      {openUpdate && (
        <UpdateDialog
          update={openUpdate}
          problems={problems}
          onClose={() => setOpenUpdate(undefined)}
          onDone={onDone}
        />
      )}
    </>
  );
}

interface UpdateDialogProps {
  readonly update: Update;
  readonly problems: readonly ProblemRow[];
  readonly onClose: () => void;
  readonly onDone?: () => void;
}

function UpdateDialog({ update: { title, action }, problems, onClose, onDone }: UpdateDialogProps): ReactNode {
  const canComment = useSession().canPerform('add_problem_comments');
  const submission = useMutation({ mutationFn: send });
  async function send(form: FormData): Promise<void> {
    const message = form.get('message') || undefined;
    const seconds = Number(form.get('duration'));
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
      title={`${title}: ${problems.length === 1 ? problems[0]!.name : `${problems.length} problems`}`}
      onClose={onClose}
    >
      <form
        onSubmit={(event) => {
          event.preventDefault();
          submission.mutate(new FormData(event.currentTarget));
        }}
      >
        {action === suppress && select('duration', 'Duration', Object.entries(SUPPRESS_DURATIONS))}
        {action === changeSeverity &&
          select(
            'severity',
            'Severity',
            SEVERITY_NAMES.map((name, code) => [name, code]),
            problems[0]!.severity,
          )}
        {canComment && (
          <label className="field">
            <span>Message</span>
            <input name="message" required={action === comment} maxLength={2048} />
          </label>
        )}
        <ErrorMessage error={submission.error} />
        <div className="row">
          <button className="primary" disabled={submission.isPending}>
            {title}
          </button>
          <button type="button" onClick={onClose}>
            Cancel
          </button>
        </div>
      </form>
    </Dialog>
  );
}
