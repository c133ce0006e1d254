import type { Input } from '@tocsin/config';
import {
  ErrorHandler,
  INVENTORY_FIELDS,
  type Item,
  ItemType,
  type PreprocessingStep,
  REQUEST_METHODS,
  StepType,
  type WebScenario,
} from '@tocsin/model';
import type { Diagnostics } from '../tree/diagnostics.ts';
import { entriesOf, type Fields, type Node, textIn, withPositionOf } from '../tree/node.ts';
import {
  CONNECTION,
  DISCOVER,
  HTTP_AUTH,
  INVENTORY_MODES,
  PAIRS,
  RETRIEVE_MODE,
  SEVERITIES,
  STATUS,
  TAGS,
  UUID,
} from './common.ts';
import {
  CUSTOM,
  enumTag,
  type ExportSchema,
  readFields,
  REQUIRED,
  type TagRule,
  TEXT,
  writeFields,
  yesOrNo,
} from './export-schema.ts';

const TYPES = {
  ZABBIX_PASSIVE: 0,
  TRAP: 2,
  SIMPLE: 3,
  INTERNAL: 5,
  ZABBIX_ACTIVE: 7,
  EXTERNAL: 10,
  ODBC: 11,
  IPMI: 12,
  SSH: 13,
  TELNET: 14,
  CALCULATED: 15,
  JMX: 16,
  SNMP_TRAP: 17,
  DEPENDENT: 18,
  HTTP_AGENT: 19,
  SNMP_AGENT: 20,
  SCRIPT: 21,
  BROWSER: 22,
  NESTED: 23,
};

/** A step's `parameters` are a list in a file, and one string in the API. */
const STEP: ExportSchema = {
  type: enumTag(StepType, null, { isRequired: true }),
  parameters: CUSTOM,
  error_handler: enumTag(['ORIGINAL_ERROR', 'DISCARD_VALUE', 'CUSTOM_VALUE', 'CUSTOM_ERROR'], 'ORIGINAL_ERROR'),
  error_handler_params: TEXT,
};

const FILTER: ExportSchema = {
  evaltype: enumTag(['AND_OR', 'AND', 'OR', 'FORMULA'], 'AND_OR'),
  formula: TEXT,
  conditions: {
    list: {
      macro: REQUIRED,
      value: TEXT,
      operator: enumTag({ MATCHES_REGEX: 8, NOT_MATCHES_REGEX: 9, EXISTS: 12, NOT_EXISTS: 13 }, 'MATCHES_REGEX'),
      formulaid: TEXT,
    },
  },
};

const NO_DEFAULT: TagRule = { fallback: null };

/** In the API, each setting is wrapped in an object of its own. */
export const OPERATION_WRAPPERS = {
  status: 'opstatus',
  discover: 'opdiscover',
  delay: 'opperiod',
  history: 'ophistory',
  trends: 'optrends',
  severity: 'opseverity',
  inventory_mode: 'opinventory',
};

const OPERATION: ExportSchema = {
  operationobject: enumTag(
    ['ITEM_PROTOTYPE', 'TRIGGER_PROTOTYPE', 'GRAPH_PROTOTYPE', 'HOST_PROTOTYPE', 'DISCOVERY_PROTOTYPE'],
    'ITEM_PROTOTYPE',
    { isAlwaysWritten: true },
  ),
  operator: enumTag({ EQUAL: 0, NOT_EQUAL: 1, LIKE: 2, NOT_LIKE: 3, REGEXP: 8, NOT_REGEXP: 9 }, 'EQUAL'),
  value: TEXT,
  status: { ...STATUS, ...NO_DEFAULT },
  discover: { ...DISCOVER, ...NO_DEFAULT },
  delay: NO_DEFAULT,
  history: NO_DEFAULT,
  trends: NO_DEFAULT,
  severity: enumTag(SEVERITIES, null),
  tags: { ...TAGS, as: 'optag' },
  templates: { list: { name: REQUIRED } },
  inventory_mode: enumTag(INVENTORY_MODES, null),
};

const HEAD: ExportSchema = {
  uuid: UUID,
  name: REQUIRED,
  type: enumTag(TYPES, 'ZABBIX_PASSIVE'),
  snmp_oid: TEXT,
  key: { as: 'key_', isRequired: true },
  delay: { fallback: '1m' },
};

const COLLECTION: ExportSchema = {
  status: STATUS,
  discover: DISCOVER,
  allowed_hosts: { as: 'trapper_hosts' },
  params: TEXT,
  ipmi_sensor: TEXT,
  authtype: enumTag({ ...enumTag(HTTP_AUTH, null).codes, PASSWORD: 0, PUBLIC_KEY: 1 }, 'NONE'),
  username: TEXT,
  password: TEXT,
  publickey: TEXT,
  privatekey: TEXT,
  description: TEXT,
  preprocessing: CUSTOM,
  interface_ref: CUSTOM,
  master_item: CUSTOM,
  jmx_endpoint: TEXT,
  timeout: TEXT,
  url: TEXT,
  query_fields: PAIRS,
  parameters: PAIRS,
  posts: TEXT,
  status_codes: { fallback: '200' },
  follow_redirects: yesOrNo('YES'),
  post_type: enumTag({ RAW: 0, JSON: 2, XML: 3 }, 'RAW'),
  retrieve_mode: RETRIEVE_MODE,
  request_method: enumTag(REQUEST_METHODS, 'GET'),
  output_format: enumTag(['RAW', 'JSON'], 'RAW'),
  allow_traps: yesOrNo('NO'),
  ...CONNECTION,
};

export const ITEM: ExportSchema = {
  ...HEAD,
  history: { fallback: '31d' },
  trends: { fallback: '365d' },
  value_type: enumTag({ FLOAT: 0, CHAR: 1, LOG: 2, UNSIGNED: 3, TEXT: 4, BINARY: 4, JSON: 4 }, 'UNSIGNED'),
  units: TEXT,
  inventory_link: enumTag(['NONE', ...INVENTORY_FIELDS.map((field) => field.toUpperCase())], 'NONE'),
  valuemap: CUSTOM,
  logtimefmt: TEXT,
  ...COLLECTION,
  tags: TAGS,
  triggers: CUSTOM,
  trigger_prototypes: CUSTOM,
};

export const RULE: ExportSchema = {
  ...HEAD,
  ...COLLECTION,
  filter: { mapping: FILTER },
  lifetime_type: enumTag(['DELETE_AFTER', 'DELETE_NEVER', 'DELETE_IMMEDIATELY'], 'DELETE_AFTER'),
  lifetime: { fallback: '7d' },
  enabled_lifetime_type: enumTag(['DISABLE_AFTER', 'DISABLE_NEVER', 'DISABLE_IMMEDIATELY'], 'DISABLE_IMMEDIATELY'),
  enabled_lifetime: { fallback: '0' },
  parent_discovery_rule: CUSTOM,
  item_prototypes: CUSTOM,
  trigger_prototypes: CUSTOM,
  graph_prototypes: CUSTOM,
  host_prototypes: CUSTOM,
  lld_macro_paths: { list: { lld_macro: REQUIRED, path: REQUIRED } },
  overrides: {
    list: {
      name: REQUIRED,
      step: REQUIRED,
      stop: enumTag(['NO_STOP', 'STOP'], 'NO_STOP'),
      filter: { mapping: FILTER },
      operations: { list: OPERATION },
    },
  },
};

/** The number 1 is BASIC for an HTTP item, but has another name for an SSH item. */
export function authtypeOf({ type, authtype }: Item): number | string {
  if (type === ItemType.HTTP) return authtype;
  return type === ItemType.SSH && authtype === 1 ? 'PUBLIC_KEY' : 0;
}

export function readSteps(item: Fields, diagnostics: Diagnostics): Input[] {
  const steps = readFields(
    { preprocessing: { list: STEP } },
    withPositionOf({ preprocessing: item.preprocessing }, item),
    diagnostics,
  ).preprocessing as Input[];
  return steps.map((step, index) => {
    const node = entriesOf(item.preprocessing)[index]!;
    const parameters = [node.parameters ?? []].flat();
    if (parameters.some((parameter) => typeof parameter !== 'string'))
      diagnostics.error(
        node,
        'parameters',
        'parameters: must be strings; put a string that begins with "{" or "[" in quotes',
      );
    // The step that checks for an error cannot keep the error, so it discards by default.
    const handler = step.error_handler || (step.type === StepType.CHECK_NOT_SUPPORTED ? ErrorHandler.discard : 0);
    return { ...step, error_handler: handler, params: parameters.map((parameter) => textIn(parameter)).join('\n') };
  });
}

export function writeSteps(steps: readonly PreprocessingStep[]): Fields[] {
  return steps.map((step) => {
    const checksError = step.type === StepType.CHECK_NOT_SUPPORTED;
    const params = checksError ? step.params || '-1' : step.params;
    const hasDefaultHandler = checksError && step.error_handler === ErrorHandler.discard;
    return writeFields(STEP, hasDefaultHandler ? { ...step, error_handler: undefined } : step, {
      parameters: step.type === StepType.JAVASCRIPT ? [params] : params.split('\n'),
    });
  });
}

const WEB_STEP: ExportSchema = {
  name: REQUIRED,
  url: REQUIRED,
  query_fields: PAIRS,
  posts: CUSTOM,
  variables: PAIRS,
  headers: PAIRS,
  follow_redirects: yesOrNo('YES'),
  retrieve_mode: RETRIEVE_MODE,
  timeout: { fallback: '15s' },
  required: TEXT,
  status_codes: TEXT,
};

export const WEB_SCENARIO: ExportSchema = {
  uuid: UUID,
  name: REQUIRED,
  delay: { fallback: '1m' },
  attempts: { as: 'retries', fallback: '1' },
  agent: { fallback: 'Zabbix' },
  variables: PAIRS,
  status: STATUS,
  authentication: enumTag(HTTP_AUTH, 'NONE'),
  http_user: TEXT,
  http_password: TEXT,
  ...CONNECTION,
  steps: CUSTOM,
  tags: TAGS,
};

export function readWebSteps(scenario: Fields, diagnostics: Diagnostics): Input[] {
  return entriesOf(scenario.steps).map((step) => ({
    ...readFields(WEB_STEP, step, diagnostics),
    posts: step.posts ?? '',
  }));
}

export function writeWebSteps({ steps }: WebScenario): Fields[] {
  return steps.map((step) => writeFields(WEB_STEP, step, { posts: step.posts as Node }));
}
