import { CorrelationMode, expandFunctionIds, RecoveryMode, SELECT_FUNCTIONS, truncate } from '@tocsin/model';
import { SeverityBadge } from '../../../components/badges.tsx';
import { codeField, selectField, textAreaField, textField, yesNoField } from '../../../forms/controls.tsx';
import { fieldIs, fieldIsNot, indexedOptions } from '../../../forms/field.ts';
import { referenceListField } from '../../../forms/pickers.tsx';
import { STATUS_COLUMN } from '../columns.tsx';
import { DISCOVER_FIELD, SEVERITIES, STATUS_FIELD, tagsField } from '../common-fields.ts';
import type { EntityPage, EntityPages } from '../entity-page.ts';
import { Backtest } from '../tools/backtest.tsx';
import { expressionField } from '../tools/expression-field.tsx';

const canRecover = fieldIsNot('recovery_mode', RecoveryMode.none);

const triggerPage: EntityPage = {
  object: 'trigger',
  kind: 'trigger',
  idName: 'triggerid',
  nameField: 'description',
  noun: 'trigger',
  plural: 'Triggers',
  ownerField: 'hostid',
  summary: 'A trigger raises a problem while its expression is true.',
  params: { ...SELECT_FUNCTIONS, selectTags: 'extend', selectDependencies: ['description'] },
  columns: [
    { title: 'Severity', variant: 'tight', cell: ({ priority }) => <SeverityBadge severity={priority as string} /> },
    {
      title: 'Expression',
      variant: 'minor',
      cell: (row) => <code>{truncate(expandFunctionIds(row, 'expression'), 160)}</code>,
    },
    STATUS_COLUMN,
  ],
  fields: [
    textField('description', 'Name', { isWide: true }),
    expressionField('expression', 'Expression'),
    selectField('priority', 'Severity', SEVERITIES),
    selectField('recovery_mode', 'OK event generation', indexedOptions(['Expression', 'Recovery expression', 'None'])),
    selectField('type', 'PROBLEM event generation mode', indexedOptions(['Single', 'Multiple'])),
    yesNoField('manual_close', 'Allow manual close'),
    expressionField('recovery_expression', 'Recovery expression', {
      when: fieldIs('recovery_mode', RecoveryMode.recoveryExpression),
    }),
    selectField(
      'correlation_mode',
      'OK event closes',
      indexedOptions(['All problems', 'All problems if tag values match']),
      {
        when: canRecover,
      },
    ),
    textField('correlation_tag', 'Tag for matching', {
      when: (values) => canRecover(values) && fieldIs('correlation_mode', CorrelationMode.byTag)(values),
    }),
    textField('event_name', 'Event name', { hint: 'Defaults to the trigger name.' }),
    textField('opdata', 'Operational data'),
    codeField('url', 'URL'),
    STATUS_FIELD,
    referenceListField('dependencies', 'Dependencies', 'trigger'),
    tagsField(),
    textAreaField('comments', 'Description', 2),
  ],
  fromApi: (row) => ({
    ...row,
    expression: expandFunctionIds(row, 'expression'),
    recovery_expression: expandFunctionIds(row, 'recovery_expression'),
  }),
  tool: (props) => <Backtest {...props} />,
};

export const TRIGGERS: EntityPages = {
  triggers: triggerPage,
  'trigger-prototypes': {
    ...triggerPage,
    object: 'triggerprototype',
    ownerField: 'ruleid',
    noun: 'trigger prototype',
    plural: 'Trigger prototypes',
    summary: 'A trigger prototype uses an item prototype, and creates a trigger for each discovered entity.',
    fields: triggerPage.fields.toSpliced(triggerPage.fields.indexOf(STATUS_FIELD), 0, DISCOVER_FIELD),
    tool: undefined,
  },
};
