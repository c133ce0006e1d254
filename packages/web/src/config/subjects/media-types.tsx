import { EventSource, MediaKind, OperationPhase, SmtpSecurity } from '@tocsin/model';
import type { Plain } from '../../data/shapes.ts';
import { choice, code, lines, secret, text, yesOrNo } from '../../forms/controls.tsx';
import { is, numbered, optionsOf } from '../../forms/field.ts';
import { rows } from '../../forms/rows.tsx';
import { column, statusColumn } from '../columns.tsx';
import { descriptionInput, nameInput, numberedBy, pairRows, statusChoice } from '../common-fields.ts';
import type { Subjects } from '../subject.ts';
import { MediaTest } from '../tools/media-test.tsx';

const MEDIA_KINDS = optionsOf(MediaKind);
const [isMail, isScript] = [is('type', MediaKind.email), is('type', MediaKind.script)];
const signsIn = (type: Plain): boolean =>
  (isMail(type) && type.smtp_authentication === '1') || is('type', MediaKind.Alertmanager)(type);

/** A media type without texts tells nobody anything, so a new one starts with these. */
const FIRST_TEXTS = [
  [OperationPhase.problem, 'Problem', '{EVENT.SEVERITY} since {EVENT.DATE} {EVENT.TIME}. {EVENT.OPDATA}'],
  [OperationPhase.recovery, 'Resolved', 'It lasted {EVENT.DURATION}.'],
  [OperationPhase.update, 'Updated', '{USER.FULLNAME} {EVENT.UPDATE.ACTION} it. {EVENT.UPDATE.MESSAGE}'],
].map(([occasion, word, body]) => ({
  eventsource: String(EventSource.trigger),
  recovery: String(occasion),
  subject: `${word}: {EVENT.NAME} on {HOST.NAME}`,
  message: `${body}\n{EVENT.URL}`,
}));

export const MEDIA_TYPES: Subjects = {
  'media-types': {
    object: 'mediatype',
    kind: 'mediatype',
    idName: 'mediatypeid',
    noun: 'media type',
    plural: 'Media types',
    section: 'Alert',
    about: "A media type is a way to reach people. Zabbix's own can be imported.",
    params: { selectMessageTemplates: 'extend' },
    columns: [column('Type', 'type', 'tight', MEDIA_KINDS), statusColumn],
    fields: [
      nameInput,
      choice(
        'type',
        'Type',
        MEDIA_KINDS.filter(([, label]) => label !== 'SMS'),
      ),
      statusChoice,
      code('maxattempts', 'Attempts'),
      code('smtp_server', 'SMTP server', { when: isMail }),
      code('smtp_port', 'Port', { when: isMail }),
      code('smtp_email', 'From', { when: isMail }),
      choice('smtp_security', 'Security', optionsOf(SmtpSecurity), { when: isMail }),
      yesOrNo('smtp_verify_host', 'Check its certificate', {
        when: (type) => isMail(type) && type.smtp_security !== '0',
      }),
      yesOrNo('smtp_authentication', 'Sign in', { when: isMail }),
      text('username', 'User name', { when: signsIn }),
      secret('passwd', 'Password', { when: signsIn }),
      choice('message_format', 'Format', numbered(['Text', 'HTML']), { initial: '0', when: isMail }),
      code('exec_path', 'Program', { hint: 'In the folder of --alert-scripts.', when: isScript }),
      rows('parameters', 'Arguments', 'argument', [code('value', 'Value')], { isOrdered: true, when: isScript }),
      pairRows('parameters', 'Parameters', 'parameter', {
        when: is('type', MediaKind.webhook, MediaKind.Alertmanager),
      }),
      lines('script', 'JavaScript', 12, { when: is('type', MediaKind.webhook) }),
      rows(
        'message_templates',
        'Texts',
        'text',
        [
          choice('eventsource', 'Events', optionsOf(EventSource)),
          choice('recovery', 'For a', optionsOf(OperationPhase)),
          text('subject', 'Subject'),
          lines('message', 'Message', 2),
        ],
        { initial: FIRST_TEXTS },
      ),
      descriptionInput,
    ],
    write: (values) => ({ ...values, parameters: numberedBy('sortorder', values.parameters) }),
    tool: ({ id }) => id && <MediaTest id={id} />,
  },
};
