import {
  ConditionOperator,
  ConditionType,
  DAY,
  DiscoveryStatus,
  ElementType,
  EventSource,
  HOUR,
  ICONS,
  MaintenanceType,
  MediaKind,
  MINUTE,
  Occasion,
  OperationType,
  ProbeType,
  Recurrence,
  SlaPeriod,
  SmtpSecurity,
  StatusAlgorithm,
} from '@tocsin/model';
import type { Referable } from '../../data/references.ts';
import type { Plain } from '../../data/shapes.ts';
import { nowSeconds, shortTime } from '../../data/time.ts';
import {
  bits,
  choice,
  code,
  lines,
  many,
  moment,
  one,
  rows,
  seconds,
  secret,
  text,
  yesOrNo,
} from '../../forms/controls.tsx';
import { type FormField, is, numbered, type Options, optionsOf } from '../../forms/field.ts';
import {
  descriptionInput,
  filterFields,
  nameInput,
  pairRows,
  SEVERITIES,
  statusChoice,
  statusColumn,
  tagRows,
  withLetters,
} from '../common-fields.tsx';
import { column, namesColumn, type Subject } from '../subject.ts';
import { MediaTest } from '../tools/trials.tsx';

const SOURCES = optionsOf(EventSource);
const MEDIA_KINDS = optionsOf(MediaKind);
const { 'host group': hostGroup, host, trigger, template, severity, suppressed, proxy, service } = ConditionType;

const PICKED: Readonly<Record<number, Referable>> = {
  [hostGroup]: 'hostgroup',
  [host]: 'host',
  [trigger]: 'trigger',
  [template]: 'template',
  [proxy]: 'proxy',
  [service]: 'service',
  [ConditionType['discovery rule']]: 'drule',
};
const CHOSEN: Readonly<Record<number, Options>> = {
  [severity]: SEVERITIES,
  [ConditionType['discovery status']]: optionsOf(DiscoveryStatus),
  [ConditionType['service type']]: optionsOf(ProbeType),
  [ConditionType['discovery object']]: numbered(['Device', 'Service'], 1),
  [ConditionType['event type']]: [
    ['0', 'Unsupported item'],
    ['2', 'Unsupported discovery rule'],
    ['4', 'Unknown trigger'],
  ],
};

const CONDITION_FIELDS = [
  choice('conditiontype', 'The', optionsOf(ConditionType)),
  text('value2', 'Of the tag', { when: is('conditiontype', ConditionType['tag value']) }),
  choice('operator', 'Test', optionsOf(ConditionOperator)),
  ...Object.entries(PICKED).map(([type, kind]) => one('value', 'Which', kind, { when: is('conditiontype', type) })),
  ...Object.entries(CHOSEN).map(([type, options]) =>
    choice('value', 'Which', options, { when: is('conditiontype', type) }),
  ),
  text('value', 'Value', {
    when: (each) => !is('conditiontype', suppressed, ...Object.keys({ ...PICKED, ...CHOSEN }))(each),
  }),
];

const { message, command, addToGroup, removeFromGroup, link, unlink, tellInvolvedOfRecovery, tellInvolvedOfUpdate } =
  OperationType;
const tells = is('operationtype', message, tellInvolvedOfRecovery, tellInvolvedOfUpdate);
const hasOwnText = (operation: Plain): boolean => tells(operation) && is('opmessage.default_msg', 0)(operation);

const operationFields = (types: Options, ...steps: FormField[]): FormField[] => [
  choice('operationtype', 'Do', types),
  ...steps,
  one('opmessage.mediatypeid', 'Only by', 'mediatype', { when: is('operationtype', message) }),
  choice(
    'opmessage.default_msg',
    'Text',
    [
      ['1', "The media type's"],
      ['0', 'Its own'],
    ],
    { when: tells },
  ),
  many('opmessage_grp', 'To the groups', 'usergroup', { isWide: false, when: is('operationtype', message) }),
  many('opmessage_usr', 'To the users', 'user', { isWide: false, when: is('operationtype', message) }),
  text('opmessage.subject', 'Subject', { isWide: true, when: hasOwnText }),
  lines('opmessage.message', 'Message', 3, { when: hasOwnText }),
  one('opcommand.scriptid', 'Script', 'script', { when: is('operationtype', command) }),
  choice('opcommand_hst.0.hostid', 'On', [['0', "The event's host"]], { when: is('operationtype', command) }),
  many('opgroup', 'Groups', 'hostgroup', { when: is('operationtype', addToGroup, removeFromGroup) }),
  many('optemplate', 'Templates', 'template', { when: is('operationtype', link, unlink) }),
  choice('opinventory.inventory_mode', 'Mode', numbered(['Manual', 'Automatic']), {
    when: is('operationtype', OperationType.setInventoryMode),
  }),
  tagRows('optag', 'Tags', { when: is('operationtype', OperationType.addTags, OperationType.removeTags) }),
];

const afterwards = (involved: number): FormField[] =>
  operationFields([[String(involved), 'Tell all who were told'], ...optionsOf({ message, command })]);
const escalates = is('eventsource', EventSource.trigger, EventSource.internal, EventSource.service);
const isMail = is('type', MediaKind.email);
const soon = (days: number): string => String(Math.floor(nowSeconds() / MINUTE) * MINUTE + days * DAY);

export const ALERTING_SUBJECTS: Readonly<Record<string, Subject>> = {
  actions: {
    object: 'action',
    kind: 'action',
    idName: 'actionid',
    noun: 'action',
    plural: 'Actions',
    section: 'Alert',
    about: 'An action tells people of problems. Without one, nobody is told.',
    params: {
      selectFilter: 'extend',
      selectOperations: 'extend',
      selectRecoveryOperations: 'extend',
      selectUpdateOperations: 'extend',
    },
    columns: [column('Events', 'eventsource', 'tight', SOURCES), statusColumn],
    fields: [
      nameInput,
      choice('eventsource', 'Events', SOURCES),
      code('esc_period', 'A step lasts', { when: escalates }),
      statusChoice,
      ...filterFields(CONDITION_FIELDS),
      rows(
        'operations',
        'Operations',
        'operation',
        operationFields(
          optionsOf(OperationType).filter(([, label]) => !label.startsWith('Tell')),
          code('esc_step_from', 'From step', { initial: '1', when: is('operationtype', message, command) }),
          code('esc_step_to', 'To step, or 0', { initial: '1', when: is('operationtype', message, command) }),
        ),
      ),
      rows('recovery_operations', 'When it is resolved', 'recovery operation', afterwards(tellInvolvedOfRecovery), {
        when: escalates,
      }),
      rows('update_operations', 'When it is updated', 'update operation', afterwards(tellInvolvedOfUpdate), {
        when: is('eventsource', EventSource.trigger, EventSource.service),
      }),
      yesOrNo('pause_suppressed', 'Pause while muted', { when: is('eventsource', EventSource.trigger) }),
    ],
    write: withLetters,
  },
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
      text('username', 'User name', {
        when: (type) => type.smtp_authentication === '1' || is('type', MediaKind.Alertmanager)(type),
      }),
      secret('passwd', 'Password', {
        when: (type) => type.smtp_authentication === '1' || is('type', MediaKind.Alertmanager)(type),
      }),
      choice('message_format', 'Format', numbered(['Text', 'HTML']), { when: isMail }),
      code('exec_path', 'Program', { hint: 'In the folder of --alert-scripts.', when: is('type', MediaKind.script) }),
      pairRows('parameters', 'Parameters', 'parameter', { when: (type) => !isMail(type) }),
      lines('script', 'JavaScript', 12, { when: is('type', MediaKind.webhook) }),
      rows('message_templates', 'Texts', 'text', [
        choice('eventsource', 'Events', SOURCES),
        choice('recovery', 'For a', optionsOf(Occasion)),
        text('subject', 'Subject'),
        lines('message', 'Message', 2),
      ]),
      descriptionInput,
    ],
    write: (values) => ({
      ...values,
      parameters: (values.parameters as Plain[] | undefined)?.map(({ name, value }) => ({ name, value })),
    }),
    tool: ({ id }) => id && <MediaTest id={id} />,
  },
  maintenance: {
    object: 'maintenance',
    kind: 'maintenance',
    idName: 'maintenanceid',
    noun: 'maintenance',
    plural: 'Maintenance',
    section: 'Alert',
    about: 'A maintenance mutes the problems of some hosts at set times.',
    params: {
      selectGroups: ['groupid', 'name'],
      selectHosts: ['name'],
      selectTags: 'extend',
      selectTimeperiods: 'extend',
    },
    columns: [
      namesColumn('Hosts', 'hosts'),
      namesColumn('Groups', 'groups'),
      { title: 'Until', look: 'number', cell: (row) => shortTime(row.active_till as string) },
    ],
    fields: [
      nameInput,
      choice('maintenance_type', 'Collection', numbered(['Goes on', 'Stops'])),
      moment('active_since', 'Valid from', { initial: soon(0) }),
      moment('active_till', 'Valid until', { initial: soon(1) }),
      many('groups', 'Groups', 'hostgroup'),
      many('hosts', 'Hosts', 'host'),
      rows(
        'timeperiods',
        'Periods',
        'period',
        [
          choice('timeperiod_type', 'Repeats', optionsOf(Recurrence)),
          moment('start_date', 'Begins', { initial: soon(0), when: is('timeperiod_type', Recurrence.once) }),
          seconds('start_time', 'After midnight by', {
            initial: String(2 * HOUR),
            when: (period) => !is('timeperiod_type', Recurrence.once)(period),
          }),
          seconds('period', 'Lasts', { initial: String(HOUR) }),
          code('day', 'Day of the month', { initial: '1', when: is('timeperiod_type', Recurrence.monthly) }),
          bits('dayofweek', 'On', 'Mon Tue Wed Thu Fri Sat Sun'.split(' '), {
            initial: '0',
            when: is('timeperiod_type', Recurrence.weekly),
          }),
          bits('month', 'In', 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' '), {
            initial: '4095',
            when: is('timeperiod_type', Recurrence.monthly),
          }),
        ],
        { initial: [{ timeperiod_type: '0', start_date: soon(0), period: String(HOUR) }] },
      ),
      code('timezone', 'Time zone', { hint: "As in Europe/Oslo. The server's if it is empty." }),
      tagRows('tags', 'Only problems with these tags', { when: is('maintenance_type', MaintenanceType.withData) }),
      descriptionInput,
    ],
  },
  services: {
    object: 'service',
    kind: 'service',
    idName: 'serviceid',
    noun: 'service',
    plural: 'Service settings',
    section: 'Alert',
    about: 'A service takes its status from problems with certain tags, or from its children.',
    params: { selectChildren: ['name'], selectTags: 'extend', selectProblemTags: 'extend' },
    columns: [namesColumn('Children', 'children')],
    fields: [
      nameInput,
      choice('algorithm', 'Status', optionsOf(StatusAlgorithm).toReversed()),
      many('children', 'Children', 'service'),
      tagRows('problem_tags', 'Problems with these tags'),
      tagRows('tags', 'Its own tags, by which an SLA finds it'),
      descriptionInput,
    ],
  },
  slas: {
    object: 'sla',
    kind: 'sla',
    idName: 'slaid',
    noun: 'SLA',
    plural: 'SLAs',
    section: 'Alert',
    about: 'An SLA measures for how much of the time some services are well.',
    params: { selectServiceTags: 'extend' },
    columns: [column('Goal, %', 'slo', 'number')],
    fields: [
      nameInput,
      code('slo', 'Goal, in per cent', { initial: '99.9' }),
      choice('period', 'Period', optionsOf(SlaPeriod)),
      code('timezone', 'Time zone'),
      tagRows('service_tags', 'Services with these tags'),
    ],
  },
  maps: {
    object: 'map',
    needs: 'host.update',
    kind: 'map',
    idName: 'sysmapid',
    noun: 'map',
    plural: 'Map settings',
    about: 'A map shows hosts and their links.',
    params: { selectSelements: 'extend', selectLinks: 'extend' },
    fields: [
      nameInput,
      code('width', 'Width', { initial: '800' }),
      code('height', 'Height', { initial: '500' }),
      yesOrNo('private', 'Only for you'),
      rows('selements', 'Elements', 'element', [
        code('selementid', 'Number', { initial: '0' }),
        choice('elementtype', 'Shows', optionsOf(ElementType)),
        one('elements.0.hostid', 'Host', 'host', { when: is('elementtype', ElementType.host) }),
        one('elements.0.groupid', 'Group', 'hostgroup', { when: is('elementtype', ElementType.group) }),
        one('elements.0.triggerid', 'Trigger', 'trigger', { when: is('elementtype', ElementType.trigger) }),
        choice('iconid_off', 'Icon', numbered(ICONS, 1)),
        text('label', 'Label'),
        code('x', 'From the left', { initial: '50' }),
        code('y', 'From the top', { initial: '50' }),
      ]),
      rows('links', 'Links', 'link', [
        code('selementid1', 'From number'),
        code('selementid2', 'To number'),
        text('label', 'Label'),
      ]),
    ],
    afterCreate: (id) => `/maps/${id}`,
  },
};
