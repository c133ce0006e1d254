import { EventSource, MediaKind, OperationPhase, SmtpSecurity } from '@tocsin/model';
import type { ApiObject } from '../../../data/api-types.ts';
import { codeField, secretField, selectField, textAreaField, textField, yesNoField } from '../../../forms/controls.tsx';
import { enumOptions, fieldIs, indexedOptions } from '../../../forms/field.ts';
import { rowsField } from '../../../forms/rows.tsx';
import { fieldColumn, STATUS_COLUMN } from '../columns.tsx';
import { DESCRIPTION_FIELD, NAME_FIELD, nameValueField, STATUS_FIELD, withPositions } from '../common-fields.ts';
import type { EntityPages } from '../entity-page.ts';
import { MediaTest } from '../tools/media-test.tsx';

const MEDIA_KINDS = enumOptions(MediaKind);
const isMail = fieldIs('type', MediaKind.email);
const isScript = fieldIs('type', MediaKind.script);
const needsCredentials = (type: ApiObject): boolean =>
  (isMail(type) && type.smtp_authentication === '1') || fieldIs('type', MediaKind.Alertmanager)(type);

/** A media type without message templates sends nothing, so a new one starts with these. */
const DEFAULT_TEMPLATES = [
  [OperationPhase.problem, 'Problem', '{EVENT.SEVERITY} since {EVENT.DATE} {EVENT.TIME}. {EVENT.OPDATA}'],
  [OperationPhase.recovery, 'Resolved', 'It lasted {EVENT.DURATION}.'],
  [OperationPhase.update, 'Updated', '{USER.FULLNAME} {EVENT.UPDATE.ACTION} it. {EVENT.UPDATE.MESSAGE}'],
].map(([phase, prefix, body]) => ({
  eventsource: String(EventSource.trigger),
  recovery: String(phase),
  subject: `${prefix}: {EVENT.NAME} on {HOST.NAME}`,
  message: `${body}\n{EVENT.URL}`,
}));

export const MEDIA_TYPES: EntityPages = {
  'media-types': {
    object: 'mediatype',
    kind: 'mediatype',
    idName: 'mediatypeid',
    noun: 'media type',
    plural: 'Media types',
    section: 'Alerts',
    summary:
      "A media type is a channel for notifications, such as email or a webhook. Zabbix's media types can be imported.",
    params: { selectMessageTemplates: 'extend' },
    columns: [fieldColumn('Type', 'type', 'tight', MEDIA_KINDS), STATUS_COLUMN],
    fields: [
      NAME_FIELD,
      selectField(
        'type',
        'Type',
        MEDIA_KINDS.filter(([, label]) => label !== 'SMS'),
      ),
      STATUS_FIELD,
      codeField('maxattempts', 'Attempts'),
      codeField('smtp_server', 'SMTP server', { when: isMail }),
      codeField('smtp_port', 'SMTP server port', { when: isMail }),
      codeField('smtp_email', 'Email', { when: isMail }),
      selectField('smtp_security', 'Connection security', enumOptions(SmtpSecurity), { when: isMail }),
      yesNoField('smtp_verify_host', 'SSL verify host', {
        when: (type) => isMail(type) && type.smtp_security !== '0',
      }),
      yesNoField('smtp_authentication', 'Authentication', { when: isMail }),
      textField('username', 'Username', { when: needsCredentials }),
      secretField('passwd', 'Password', { when: needsCredentials }),
      selectField('message_format', 'Message format', indexedOptions(['Plain text', 'HTML']), {
        initial: '0',
        when: isMail,
      }),
      codeField('exec_path', 'Script name', { hint: 'In the folder of --alert-scripts.', when: isScript }),
      rowsField('parameters', 'Script parameters', 'parameter', [codeField('value', 'Value')], {
        isOrdered: true,
        when: isScript,
      }),
      nameValueField('parameters', 'Parameters', 'parameter', {
        when: fieldIs('type', MediaKind.webhook, MediaKind.Alertmanager),
      }),
      textAreaField('script', 'JavaScript', 12, { when: fieldIs('type', MediaKind.webhook) }),
      rowsField(
        'message_templates',
        'Message templates',
        'message template',
        [
          selectField('eventsource', 'Event source', enumOptions(EventSource)),
          selectField('recovery', 'Message type', enumOptions(OperationPhase)),
          textField('subject', 'Subject'),
          textAreaField('message', 'Message', 2),
        ],
        { initial: DEFAULT_TEMPLATES },
      ),
      DESCRIPTION_FIELD,
    ],
    toApi: (values) => ({ ...values, parameters: withPositions('sortorder', values.parameters) }),
    tool: ({ id }) => id && <MediaTest id={id} />,
  },
};
