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
import type { Plain } from '../data/shapes.ts';
import { choice, code, lines, secret, text, yesOrNo } from '../forms/controls.tsx';
import { among, is, numbered, optionsOf } from '../forms/field.ts';
import { one } from '../forms/pickers.tsx';
import { rows } from '../forms/rows.tsx';
import { ExecuteNow, isAskable } from '../hosts/execute-now.tsx';
import { codeColumn, column, statusColumn } from './columns.tsx';
import { nameInput, pairRows, statusChoice } from './common-fields.ts';
import type { Subject } from './subject.ts';
import { StepsTest } from './tools/steps-test.tsx';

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
const TYPES = optionsOf(ItemType);
const COLLECTED = [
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
const isHttp = is('type', HTTP);
const hasBody = (item: Plain): boolean => isHttp(item) && item.request_method !== '0';
const signsIn = (item: Plain): boolean => is('type', SSH)(item) || (isHttp(item) && item.authtype !== '0');

const STEP_FIELDS = [
  choice('type', 'Step', optionsOf(StepType), { initial: String(StepType.JSONPATH) }),
  choice('error_handler', 'If it fails', optionsOf(ErrorHandler)),
  text('error_handler_params', 'To', { when: is('error_handler', ErrorHandler.setValue, ErrorHandler.setError) }),
  lines('params', 'Parameters, one a line', 2),
];

/** How a value is got, which items, rules and prototypes have alike. */
export const SOURCE_FIELDS = [
  nameInput,
  code('key_', 'Key'),
  choice('type', 'Type', ({ type = agent }) => among(TYPES, [...new Set([...COLLECTED, Number(type)])])),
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
  text('username', 'User name', { when: signsIn }),
  secret('password', 'Password', { when: signsIn }),
  code('privatekey', 'Key file', { when: (item) => is('type', SSH)(item) && item.authtype === '1' }),
  yesOrNo('follow_redirects', 'Follow redirects', { when: isHttp }),
  yesOrNo('verify_peer', 'Check the certificate', { when: isHttp }),
  yesOrNo('verify_host', 'Check its host name', { when: isHttp }),
  choice('post_type', 'The body is', optionsOf(PostType), { when: hasBody }),
  pairRows('query_fields', 'Query', 'query field', { when: isHttp }),
  pairRows('headers', 'Headers', 'header', { when: isHttp }),
  lines('posts', 'Body', 3, { when: hasBody }),
  lines('params', 'Formula', 3, { when: is('type', calculated) }),
  lines('params', 'Script', 8, { when: is('type', script, SSH) }),
  pairRows('parameters', 'Parameters', 'parameter', { when: is('type', script) }),
  statusChoice,
];

export const STEPS = rows('preprocessing', 'Preprocessing', 'step', STEP_FIELDS, { isOrdered: true });

/** What the subjects of items and of rules have alike. */
export const SOURCE = {
  kind: 'item',
  idName: 'itemid',
  owner: 'hostid',
  columns: [
    codeColumn('Key', 'key_'),
    column('Type', 'type', 'minor', TYPES),
    statusColumn,
    {
      title: 'Ask for a value',
      look: 'tight',
      cell: (item) => <ExecuteNow item={item} look="inline" />,
      isOfUse: isAskable,
    },
  ],
  actions: (item) => <ExecuteNow item={item} />,
  tool: (props) => <StepsTest {...props} />,
} as const satisfies Partial<Subject>;
