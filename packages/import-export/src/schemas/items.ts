import type { Input } from '@tocsin/config';
import { INVENTORY_FIELDS, type PreprocessingStep, REQUEST_METHODS, StepType, type WebScenario } from '@tocsin/model';
import type { Diagnostics } from '../tree/diagnostics.ts';
import { entriesOf, type Fields, type Node, positioned, textIn } from '../tree/node.ts';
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
  APART,
  coded,
  type ExportSchema,
  type ExportVersion,
  readShape,
  REQUIRED,
  type TagRule,
  TEXT,
  writeShape,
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

/** A step's `parameters` are a list in a file, and one text in the API. */
const STEP: ExportSchema = {
  type: coded(StepType, null, { isRequired: true }),
  parameters: APART,
  error_handler: coded(['ORIGINAL_ERROR', 'DISCARD_VALUE', 'CUSTOM_VALUE', 'CUSTOM_ERROR'], 'ORIGINAL_ERROR'),
  error_handler_params: TEXT,
};

const FILTER: ExportSchema = {
  evaltype: coded(['AND_OR', 'AND', 'OR', 'FORMULA'], 'AND_OR'),
  formula: TEXT,
  conditions: {
    list: {
      macro: REQUIRED,
      value: TEXT,
      operator: coded({ MATCHES_REGEX: 8, NOT_MATCHES_REGEX: 9, EXISTS: 12, NOT_EXISTS: 13 }, 'MATCHES_REGEX'),
      formulaid: TEXT,
    },
  },
};

const ALONE: TagRule = { fallback: null };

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
  operationobject: coded(
    ['ITEM_PROTOTYPE', 'TRIGGER_PROTOTYPE', 'GRAPH_PROTOTYPE', 'HOST_PROTOTYPE', 'DISCOVERY_PROTOTYPE'],
    null,
    { isRequired: true },
  ),
  operator: coded({ EQUAL: 0, NOT_EQUAL: 1, LIKE: 2, NOT_LIKE: 3, REGEXP: 8, NOT_REGEXP: 9 }, 'EQUAL'),
  value: TEXT,
  status: { ...STATUS, ...ALONE },
  discover: { ...DISCOVER, ...ALONE },
  delay: ALONE,
  history: ALONE,
  trends: ALONE,
  severity: coded(SEVERITIES, null),
  tags: { ...TAGS, as: 'optag' },
  templates: { list: { name: REQUIRED } },
  inventory_mode: coded(INVENTORY_MODES, null),
};

const HEAD: ExportSchema = {
  uuid: UUID,
  name: REQUIRED,
  type: coded(TYPES, 'ZABBIX_PASSIVE'),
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
  authtype: coded({ ...coded(HTTP_AUTH, null).codes, PASSWORD: 0, PUBLIC_KEY: 1 }, 'NONE'),
  username: TEXT,
  password: TEXT,
  publickey: TEXT,
  privatekey: TEXT,
  description: TEXT,
  preprocessing: APART,
  interface_ref: APART,
  master_item: APART,
  jmx_endpoint: TEXT,
  timeout: TEXT,
  url: TEXT,
  query_fields: PAIRS,
  parameters: PAIRS,
  posts: TEXT,
  status_codes: { fallback: '200' },
  follow_redirects: yesOrNo('YES'),
  post_type: coded({ RAW: 0, JSON: 2, XML: 3 }, 'RAW'),
  retrieve_mode: RETRIEVE_MODE,
  request_method: coded(REQUEST_METHODS, 'GET'),
  output_format: coded(['RAW', 'JSON'], 'RAW'),
  allow_traps: yesOrNo('NO'),
  ...CONNECTION,
};

export const ITEM: ExportSchema = {
  ...HEAD,
  history: { fallback: '90d', hasMoved: true },
  trends: { fallback: '365d' },
  value_type: coded({ FLOAT: 0, CHAR: 1, LOG: 2, UNSIGNED: 3, TEXT: 4, BINARY: 4 }, 'UNSIGNED'),
  units: TEXT,
  inventory_link: coded(['NONE', ...INVENTORY_FIELDS.map((field) => field.toUpperCase())], 'NONE'),
  valuemap: APART,
  logtimefmt: TEXT,
  ...COLLECTION,
  tags: TAGS,
  triggers: APART,
  trigger_prototypes: APART,
};

export const RULE: ExportSchema = {
  ...HEAD,
  ...COLLECTION,
  filter: { mapping: FILTER },
  lifetime_type: coded(['DELETE_AFTER', 'DELETE_NEVER', 'DELETE_IMMEDIATELY'], 'DELETE_AFTER', { since: 7 }),
  lifetime: { fallback: '30d', hasMoved: true },
  enabled_lifetime_type: coded(['DISABLE_AFTER', 'DISABLE_NEVER', 'DISABLE_IMMEDIATELY'], 'DISABLE_NEVER', {
    since: 7,
    hasMoved: true,
  }),
  enabled_lifetime: { fallback: '0', since: 7 },
  parent_discovery_rule: { ...APART, since: 7.4 },
  item_prototypes: APART,
  trigger_prototypes: APART,
  graph_prototypes: APART,
  host_prototypes: APART,
  lld_macro_paths: { list: { lld_macro: REQUIRED, path: REQUIRED } },
  overrides: {
    list: {
      name: REQUIRED,
      step: REQUIRED,
      stop: coded(['NO_STOP', 'STOP'], 'NO_STOP'),
      filter: { mapping: FILTER },
      operations: { list: OPERATION },
    },
  },
};

export function readSteps(item: Fields, findings: Diagnostics): Input[] {
  const steps = readShape(
    { preprocessing: { list: STEP } },
    positioned({ preprocessing: item.preprocessing }, item),
    findings,
  ).preprocessing as Input[];
  return steps.map((step, place) => {
    const node = entriesOf(item.preprocessing)[place]!;
    const parameters = [node.parameters ?? []].flat();
    if (parameters.some((each) => typeof each !== 'string'))
      findings.error(node, 'parameters', 'parameters: must be texts; put one that begins with "{" or "[" in quotes');
    return { ...step, params: parameters.map((each) => textIn(each)).join('\n') };
  });
}

export function writeSteps(steps: readonly PreprocessingStep[], edition: ExportVersion): Fields[] {
  return steps.map((step) => {
    const isNew =
      step.type >= StepType.SNMP_WALK_VALUE || (step.type === StepType.CHECK_NOT_SUPPORTED && step.params !== '');
    if (isNew) edition.version = Math.max(edition.version, 7);
    const params =
      step.type === StepType.CHECK_NOT_SUPPORTED && edition.version >= 7 ? step.params || '-1' : step.params;
    return writeShape(STEP, step, edition, {
      parameters: step.type === StepType.JAVASCRIPT ? [params] : params.split('\n'),
    });
  });
}

const WEB_STEP: ExportSchema = {
  name: REQUIRED,
  url: REQUIRED,
  query_fields: PAIRS,
  posts: APART,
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
  authentication: coded(HTTP_AUTH, 'NONE'),
  http_user: TEXT,
  http_password: TEXT,
  ...CONNECTION,
  steps: APART,
  tags: TAGS,
};

export function readWebSteps(scenario: Fields, findings: Diagnostics): Input[] {
  return entriesOf(scenario.steps).map((step) => ({ ...readShape(WEB_STEP, step, findings), posts: step.posts ?? '' }));
}

export function writeWebSteps({ steps }: WebScenario, edition: ExportVersion): Fields[] {
  return steps.map((step) => writeShape(WEB_STEP, step, edition, { posts: step.posts as Node }));
}
