import { CorrelationMode, RecoveryMode, truncate, WITH_CALLS, writtenOut } from '@tocsin/model';
import { choice, code, lines, text, yesOrNo } from '../../forms/controls.tsx';
import { is, isNot, numbered } from '../../forms/field.ts';
import { many } from '../../forms/pickers.tsx';
import { SeverityBadge } from '../../parts/badges.tsx';
import { statusColumn } from '../columns.tsx';
import { discoverChoice, SEVERITIES, statusChoice, tagRows } from '../common-fields.ts';
import type { Subject, Subjects } from '../subject.ts';
import { Backtest } from '../tools/backtest.tsx';
import { expressionField } from '../tools/expression-field.tsx';

const mayEnd = isNot('recovery_mode', RecoveryMode.none);

const trigger: Subject = {
  object: 'trigger',
  kind: 'trigger',
  idName: 'triggerid',
  nameField: 'description',
  noun: 'trigger',
  plural: 'Triggers',
  owner: 'hostid',
  about: 'A trigger raises a problem while its expression holds.',
  params: { ...WITH_CALLS, selectTags: 'extend', selectDependencies: ['description'] },
  columns: [
    { title: 'Severity', look: 'tight', cell: ({ priority }) => <SeverityBadge severity={priority as string} /> },
    { title: 'Expression', look: 'minor', cell: (row) => <code>{truncate(writtenOut(row, 'expression'), 160)}</code> },
    statusColumn,
  ],
  fields: [
    text('description', 'Name', { isWide: true }),
    expressionField('expression', 'Expression'),
    choice('priority', 'Severity', SEVERITIES),
    choice(
      'recovery_mode',
      'It ends',
      numbered(['When the expression no longer holds', 'By a recovery expression', 'Never by itself']),
    ),
    choice('type', 'Problems', numbered(['One at a time', 'One for each value'])),
    yesOrNo('manual_close', 'May be closed by hand'),
    expressionField('recovery_expression', 'Recovery expression', {
      when: is('recovery_mode', RecoveryMode.recoveryExpression),
    }),
    choice('correlation_mode', 'An end closes', numbered(['All its problems', 'Those with the same tag value']), {
      when: mayEnd,
    }),
    text('correlation_tag', 'Of the tag', {
      when: (values) => mayEnd(values) && is('correlation_mode', CorrelationMode.byTag)(values),
    }),
    text('event_name', 'Name of the problem', { hint: "The trigger's if it is empty." }),
    text('opdata', 'Operational data'),
    code('url', 'URL'),
    statusChoice,
    many('dependencies', 'Depends on', 'trigger'),
    tagRows(),
    lines('comments', 'Description', 2),
  ],
  read: (row) => ({
    ...row,
    expression: writtenOut(row, 'expression'),
    recovery_expression: writtenOut(row, 'recovery_expression'),
  }),
  tool: (props) => <Backtest {...props} />,
};

export const TRIGGERS: Subjects = {
  triggers: trigger,
  'trigger-prototypes': {
    ...trigger,
    object: 'triggerprototype',
    owner: 'ruleid',
    noun: 'trigger prototype',
    plural: 'Trigger prototypes',
    about: 'A trigger prototype uses an item prototype, and makes a trigger for each thing found.',
    fields: trigger.fields.toSpliced(trigger.fields.indexOf(statusChoice), 0, discoverChoice),
    tool: undefined,
  },
};
