import {
  ErrorHandler,
  HttpAuth,
  isScheduled,
  ItemType,
  PostType,
  REQUEST_METHODS,
  RetrieveMode,
  StepType,
} from '@tocsin/model';
import type { ApiObject } from '../../data/api-types.ts';
import { codeField, secretField, selectField, textAreaField, textField, yesNoField } from '../../forms/controls.tsx';
import { enumOptions, fieldIs, indexedOptions, pickOptions, type SelectOptions } from '../../forms/field.ts';
import { referenceField } from '../../forms/pickers.tsx';
import { rowsField } from '../../forms/rows.tsx';
import { canExecuteNow, ExecuteNow } from '../hosts/execute-now.tsx';
import { codeColumn, fieldColumn, STATUS_COLUMN } from './columns.tsx';
import { NAME_FIELD, nameValueField, STATUS_FIELD } from './common-fields.ts';
import type { EntityPage } from './entity-page.ts';
import { PreprocessingTest } from './tools/preprocessing-test.tsx';

const {
  agent,
  activeAgent,
  SNMPTrap,
  trapper,
  HTTP,
  SNMP,
  SSH,
  script,
  calculated,
  dependent,
  simple,
  external,
  internal,
} = ItemType;
const TYPE_LABELS: Readonly<Record<string, string>> = {
  [agent]: 'Zabbix agent',
  [activeAgent]: 'Zabbix agent (active)',
  [trapper]: 'Zabbix trapper',
  [internal]: 'Zabbix internal',
  [simple]: 'Simple check',
  [external]: 'External check',
  [dependent]: 'Dependent item',
  [SNMP]: 'SNMP agent',
  [HTTP]: 'HTTP agent',
  [SSH]: 'SSH agent',
};
const TYPES: SelectOptions = enumOptions(ItemType).map(([type, label]) => [type, TYPE_LABELS[type] ?? label]);
const SUPPORTED_TYPES = [
  agent,
  activeAgent,
  SNMP,
  SNMPTrap,
  HTTP,
  simple,
  trapper,
  dependent,
  calculated,
  script,
  SSH,
  external,
  internal,
];
const isHttp = fieldIs('type', HTTP);
const hasBody = (item: ApiObject): boolean => isHttp(item) && item.request_method !== '0';
const needsCredentials = (item: ApiObject): boolean =>
  fieldIs('type', SSH)(item) || (isHttp(item) && item.authtype !== '0');

const STEP_FIELDS = [
  selectField('type', 'Step', enumOptions(StepType), { initial: String(StepType.JSONPATH) }),
  selectField('error_handler', 'On fail', enumOptions(ErrorHandler)),
  textField('error_handler_params', 'Value or error message', {
    when: fieldIs('error_handler', ErrorHandler.setValue, ErrorHandler.setError),
  }),
  textAreaField('params', 'Parameters, one per line', 2),
];

/** The fields that say how a value is collected, shared by items, item prototypes and LLD rules. */
export const ITEM_FIELDS = [
  NAME_FIELD,
  codeField('key_', 'Key'),
  selectField('type', 'Type', ({ type = agent }) =>
    pickOptions(TYPES, [...new Set([...SUPPORTED_TYPES, Number(type)])]),
  ),
  codeField('delay', 'Update interval', { initial: '1m', when: ({ type }) => isScheduled(Number(type) as ItemType) }),
  codeField('timeout', 'Timeout', {
    hint: 'Default: 3s.',
    when: fieldIs('type', agent, HTTP, SNMP, SSH, script, simple, external, internal),
  }),
  referenceField('master_itemid', 'Master item', 'item', { when: fieldIs('type', dependent) }),
  codeField('trapper_hosts', 'Allowed hosts', {
    hint: 'Leave empty to allow any host.',
    when: fieldIs('type', trapper),
  }),
  codeField('snmp_oid', 'SNMP OID', { isWide: true, when: fieldIs('type', SNMP) }),
  codeField('url', 'URL', { isWide: true, when: isHttp }),
  selectField('request_method', 'Request type', indexedOptions(REQUEST_METHODS), { when: isHttp }),
  codeField('status_codes', 'Required status codes', { when: isHttp }),
  selectField('retrieve_mode', 'Retrieve mode', enumOptions(RetrieveMode), { when: isHttp }),
  selectField('authtype', 'HTTP authentication', enumOptions(HttpAuth), { when: isHttp }),
  selectField('authtype', 'Authentication method', indexedOptions(['Password', 'Public key']), {
    when: fieldIs('type', SSH),
  }),
  textField('username', 'Username', { when: needsCredentials }),
  secretField('password', 'Password', { when: needsCredentials }),
  codeField('privatekey', 'Private key file', { when: (item) => fieldIs('type', SSH)(item) && item.authtype === '1' }),
  yesNoField('follow_redirects', 'Follow redirects', { when: isHttp }),
  yesNoField('verify_peer', 'SSL verify peer', { when: isHttp }),
  yesNoField('verify_host', 'SSL verify host', { when: isHttp }),
  selectField('post_type', 'Request body type', enumOptions(PostType), { when: hasBody }),
  nameValueField('query_fields', 'Query fields', 'query field', { when: isHttp }),
  nameValueField('headers', 'Headers', 'header', { when: isHttp }),
  textAreaField('posts', 'Request body', 3, { when: hasBody }),
  textAreaField('params', 'Formula', 3, { when: fieldIs('type', calculated) }),
  textAreaField('params', 'Script', 8, { when: fieldIs('type', script, SSH) }),
  nameValueField('parameters', 'Parameters', 'parameter', { when: fieldIs('type', script) }),
  STATUS_FIELD,
];

export const PREPROCESSING_FIELD = rowsField('preprocessing', 'Preprocessing', 'step', STEP_FIELDS, {
  isOrdered: true,
});

/** What the pages of items, item prototypes and LLD rules have in common. */
export const ITEM_PAGE_BASE = {
  kind: 'item',
  idName: 'itemid',
  ownerField: 'hostid',
  columns: [
    codeColumn('Key', 'key_'),
    fieldColumn('Type', 'type', 'minor', TYPES),
    STATUS_COLUMN,
    {
      title: 'Actions',
      variant: 'tight',
      cell: (item) => <ExecuteNow item={item} variant="inline" />,
      isRelevant: canExecuteNow,
    },
  ],
  actions: (item) => <ExecuteNow item={item} />,
  tool: (props) => <PreprocessingTest {...props} />,
} as const satisfies Partial<EntityPage>;
