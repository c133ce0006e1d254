import {
  ErrorHandler,
  HttpAuth,
  isScheduled,
  ItemType,
  MappingType,
  RecoveryMode,
  REQUEST_METHODS,
  RetrieveMode,
  RowOperator,
  StepType,
  truncate,
  ValueType,
} from '@tocsin/model';
import type { Plain } from '../../data/shapes.ts';
import { choice, code, lines, many, one, rows, secret, text, yesOrNo } from '../../forms/controls.tsx';
import { is, numbered, optionsOf, valueAt } from '../../forms/field.ts';
import { SeverityBadge } from '../../parts/badges.tsx';
import {
  codeColumn,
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
import { column, type Subject } from '../subject.ts';
import { Backtest } from '../tools/backtest.tsx';
import { expressionField } from '../tools/expression-field.tsx';
import { StepsTest } from '../tools/trials.tsx';

const { agent, trapper, HTTP, SNMP, SSH, script, calculated, dependent, simple, external, internal } = ItemType;
const TYPES = optionsOf(ItemType);
const holdsNumber = is('value_type', ValueType.float, ValueType.unsigned);
const isHttp = is('type', HTTP);

const STEP_FIELDS = [
  choice('type', 'Step', optionsOf(StepType), { initial: String(StepType.JSONPATH) }),
  choice('error_handler', 'If it fails', optionsOf(ErrorHandler)),
  text('error_handler_params', 'To', { when: is('error_handler', ErrorHandler.setValue, ErrorHandler.setError) }),
  lines('params', 'Parameters, one a line', 2),
];

/** How a value is got, which items, rules and prototypes have alike. */
const SOURCE_FIELDS = [
  nameInput,
  code('key_', 'Key'),
  choice('type', 'Type', TYPES),
  code('delay', 'Interval', { initial: '1m', when: ({ type }) => isScheduled(Number(type) as ItemType) }),
  code('timeout', 'Timeout', {
    hint: '3s if it is empty.',
    when: is('type', agent, HTTP, SNMP, SSH, script, simple, external, internal),
  }),
  one('master_itemid', 'Master item', 'item', { when: is('type', dependent) }),
  code('trapper_hosts', 'Allowed senders', { hint: 'Any if it is empty.', when: is('type', trapper) }),
  code('snmp_oid', 'OID', { isWide: true, when: is('type', SNMP) }),
  code('url', 'URL', { isWide: true, when: isHttp }),
  choice('request_method', 'Method', numbered(REQUEST_METHODS), { when: isHttp }),
  code('status_codes', 'Status codes', { when: isHttp }),
  choice('retrieve_mode', 'Keep', optionsOf(RetrieveMode), { when: isHttp }),
  choice('authtype', 'Authentication', optionsOf(HttpAuth), { when: isHttp }),
  choice('authtype', 'Sign in by', numbered(['Password', 'Key']), { when: is('type', SSH) }),
  text('username', 'User name', { when: (item) => is('type', SSH)(item) || (isHttp(item) && item.authtype !== '0') }),
  secret('password', 'Password', { when: (item) => is('type', SSH)(item) || (isHttp(item) && item.authtype !== '0') }),
  code('privatekey', 'Key file', { when: (item) => is('type', SSH)(item) && item.authtype === '1' }),
  pairRows('headers', 'Headers', 'header', { when: isHttp }),
  lines('posts', 'Body', 3, { when: (item) => isHttp(item) && item.request_method !== '0' }),
  lines('params', 'Formula', 3, { when: is('type', calculated) }),
  lines('params', 'Script', 8, { when: is('type', script, SSH) }),
  pairRows('parameters', 'Parameters', 'parameter', { when: is('type', script) }),
  statusChoice,
];
const STEPS = rows('preprocessing', 'Preprocessing', 'step', STEP_FIELDS);

const item: Subject = {
  object: 'item',
  kind: 'item',
  idName: 'itemid',
  noun: 'item',
  plural: 'Items',
  owner: 'hostid',
  about: 'An item is one thing that is measured.',
  params: {
    selectPreprocessing: 'extend',
    selectTags: 'extend',
    output: [
      ...new Set([
        'hostid',
        'templateid',
        'flags',
        'error',
        'value_type',
        'units',
        'history',
        'trends',
        'valuemapid',
        'description',
        ...SOURCE_FIELDS.map(({ path }) => path),
      ]),
    ],
  },
  columns: [codeColumn('Key', 'key_'), column('Type', 'type', 'minor', TYPES), statusColumn],
  fields: [
    ...SOURCE_FIELDS,
    choice('value_type', 'Values', optionsOf(ValueType)),
    text('units', 'Units', { when: holdsNumber }),
    code('history', 'Keep history for'),
    code('trends', 'Keep trends for', { when: holdsNumber }),
    one('valuemapid', 'Value map', 'valuemap'),
    STEPS,
    tagRows(),
    descriptionInput,
  ],
  tool: (props) => <StepsTest {...props} />,
};

const trigger: Subject = {
  object: 'trigger',
  kind: 'trigger',
  idName: 'triggerid',
  nameField: 'description',
  noun: 'trigger',
  plural: 'Triggers',
  owner: 'hostid',
  about: 'A trigger raises a problem while its expression holds.',
  params: {
    selectTags: 'extend',
    selectDependencies: ['description'],
    selectHosts: ['host'],
    selectItems: ['hostid', 'key_'],
    selectFunctions: 'extend',
  },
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
    hostid: valueAt(row, 'hosts.0.hostid'),
    expression: writtenOut(row, 'expression'),
    recovery_expression: writtenOut(row, 'recovery_expression'),
  }),
  write: (values) =>
    is('recovery_mode', RecoveryMode.recoveryExpression)(values) ? values : { ...values, recovery_expression: '' },
  tool: (props) => <Backtest {...props} />,
};

export const ITEM_SUBJECTS: Readonly<Record<string, Subject>> = {
  items: item,
  triggers: trigger,
  'discovery-rules': {
    ...item,
    object: 'discoveryrule',
    noun: 'discovery rule',
    plural: 'Discovery rules',
    about: 'A rule finds things such as disks, and makes items and triggers for each from its prototypes.',
    params: { selectPreprocessing: 'extend', selectFilter: 'extend', selectLLDMacroPaths: 'extend' },
    fields: [
      ...SOURCE_FIELDS,
      code('lifetime', 'Keep what is lost for'),
      STEPS,
      rows('lld_macro_paths', 'Macros by path', 'path', [
        code('lld_macro', 'Macro', { initial: '{#}' }),
        code('path', 'JSONPath'),
      ]),
      ...filterFields([
        code('macro', 'Macro', { initial: '{#}' }),
        choice('operator', 'Test', optionsOf(RowOperator)),
        code('value', 'Pattern'),
      ]),
      descriptionInput,
    ],
    write: withLetters,
  },
  'item-prototypes': {
    ...item,
    object: 'itemprototype',
    owner: 'ruleid',
    noun: 'item prototype',
    plural: 'Item prototypes',
    about: 'A prototype has {#MACROS} in its key.',
  },
  'trigger-prototypes': {
    ...trigger,
    object: 'triggerprototype',
    owner: 'ruleid',
    noun: 'trigger prototype',
    plural: 'Trigger prototypes',
    about: 'It uses an item prototype.',
    tool: undefined,
  },
  'web-scenarios': {
    object: 'httptest',
    kind: 'httptest',
    idName: 'httptestid',
    noun: 'web scenario',
    plural: 'Web scenarios',
    owner: 'hostid',
    about: 'A scenario fetches pages in turn, as a visitor would.',
    params: { selectSteps: 'extend', selectTags: 'extend' },
    columns: [statusColumn],
    fields: [
      nameInput,
      code('delay', 'Interval'),
      statusChoice,
      rows('steps', 'Steps', 'step', [
        nameInput,
        code('url', 'URL'),
        code('status_codes', 'Status codes', { initial: '200' }),
        code('required', 'Must match'),
      ]),
      pairRows('variables', 'Variables', 'variable'),
      tagRows(),
    ],
    write: (values) => ({
      ...values,
      steps: (values.steps as Plain[] | undefined)?.map((step, place) => ({ ...step, no: place + 1 })),
    }),
  },
  'value-maps': {
    object: 'valuemap',
    kind: 'valuemap',
    idName: 'valuemapid',
    noun: 'value map',
    plural: 'Value maps',
    owner: 'hostid',
    about: 'A value map shows 1 as "Up".',
    params: { selectMappings: 'extend' },
    fields: [
      nameInput,
      rows('mappings', 'Mappings', 'mapping', [
        choice('type', 'A value that', optionsOf(MappingType)),
        code('value', 'Value'),
        text('newvalue', 'Shows as'),
      ]),
    ],
  },
};

/** With its macros as they are written, which `expandExpression` would replace. */
function writtenOut(row: Plain, field: string): string {
  const { functions, items, hosts } = row as Record<'functions' | 'items' | 'hosts', Record<string, string>[]>;
  return (row[field] as string).replace(/\{(\d+)\}/g, (whole, id: string) => {
    const used = functions.find(({ functionid }) => functionid === id);
    const { hostid, key_: key } = items.find(({ itemid }) => itemid === used?.itemid) ?? {};
    return used
      ? `${used.function}(/${hosts.find((each) => each.hostid === hostid)?.host}/${key}${used.parameter!.slice(1)})`
      : whole;
  });
}
