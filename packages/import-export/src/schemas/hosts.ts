import { entriesOf, type Fields, isFields, type Node } from '../tree/node.ts';
import { DISCOVER, INVENTORY_MODES, STATUS, TAGS, UUID } from './common.ts';
import { APART, coded, type ExportSchema, REQUIRED, type TagRule, TEXT, yesOrNo } from './export-schema.ts';

const MACROS: TagRule = {
  list: {
    macro: REQUIRED,
    type: coded(['TEXT', 'SECRET_TEXT', 'VAULT'], 'TEXT'),
    value: TEXT,
    description: TEXT,
    config: APART,
  },
};

const SNMP_DETAILS: ExportSchema = {
  version: coded({ SNMPV1: 1, SNMPV2: 2, SNMPV3: 3 }, 'SNMPV2'),
  community: TEXT,
  max_repetitions: { fallback: '10', since: 7 },
  contextname: TEXT,
  securityname: TEXT,
  securitylevel: coded(['NOAUTHNOPRIV', 'AUTHNOPRIV', 'AUTHPRIV'], 'NOAUTHNOPRIV'),
  authprotocol: coded({ MD5: 0, SHA1: 1, SHA: 1, SHA224: 2, SHA256: 3, SHA384: 4, SHA512: 5 }, 'MD5'),
  authpassphrase: { fallback: null },
  privprotocol: coded({ DES: 0, AES128: 1, AES: 1, AES192: 2, AES256: 3, AES192C: 4, AES256C: 5 }, 'DES'),
  privpassphrase: { fallback: null },
  bulk: yesOrNo('YES'),
};

const INTERFACES: TagRule = {
  list: {
    default: yesOrNo('YES', { as: 'main' }),
    type: coded({ ZABBIX: 1, SNMP: 2, IPMI: 3, JMX: 4 }, 'ZABBIX'),
    useip: yesOrNo('YES'),
    ip: { fallback: '127.0.0.1' },
    dns: TEXT,
    port: { fallback: '10050' },
    details: { mapping: SNMP_DETAILS, fallback: null },
    interface_ref: TEXT,
  },
};

const CONTENTS: ExportSchema = {
  templates: APART,
  groups: APART,
  items: APART,
  discovery_rules: APART,
  httptests: APART,
  tags: TAGS,
  macros: MACROS,
  valuemaps: APART,
};

export const TEMPLATE: ExportSchema = {
  uuid: UUID,
  template: { as: 'host', isRequired: true },
  name: TEXT,
  description: TEXT,
  vendor: { mapping: { name: TEXT, version: TEXT }, since: 7 },
  wizard_ready: APART,
  readme: APART,
  ...CONTENTS,
  dashboards: APART,
};

export const HOST: ExportSchema = {
  host: REQUIRED,
  name: TEXT,
  description: TEXT,
  monitored_by: APART,
  proxy: APART,
  status: STATUS,
  ipmi_authtype: coded({ DEFAULT: -1, NONE: 0, MD2: 1, MD5: 2, STRAIGHT: 4, OEM: 5, RMCP_PLUS: 6 }, 'DEFAULT'),
  ipmi_privilege: coded({ CALLBACK: 1, USER: 2, OPERATOR: 3, ADMIN: 4, OEM: 5 }, 'USER'),
  ipmi_username: TEXT,
  ipmi_password: TEXT,
  tls_connect: coded({ NO_ENCRYPTION: 1, TLS_PSK: 2, TLS_CERTIFICATE: 4 }, null),
  tls_accept: APART,
  ...Object.fromEntries(
    ['tls_issuer', 'tls_subject', 'tls_psk_identity', 'tls_psk'].map((tag) => [tag, { fallback: null }]),
  ),
  interfaces: INTERFACES,
  ...CONTENTS,
  inventory: APART,
  inventory_mode: coded(INVENTORY_MODES, 'MANUAL'),
};

export const HOST_PROTOTYPE: ExportSchema = {
  uuid: UUID,
  host: REQUIRED,
  name: TEXT,
  status: STATUS,
  discover: DISCOVER,
  inventory_mode: coded(INVENTORY_MODES, 'DISABLED'),
  group_links: APART,
  group_prototypes: { as: 'groupPrototypes', list: { name: REQUIRED } },
  templates: APART,
  macros: MACROS,
  tags: TAGS,
  custom_interfaces: yesOrNo('NO'),
  interfaces: INTERFACES,
};

export const VALUE_MAP: ExportSchema = {
  uuid: UUID,
  name: REQUIRED,
  mappings: {
    list: {
      type: coded(['EQUAL', 'GREATER_OR_EQUAL', 'LESS_OR_EQUAL', 'IN_RANGE', 'REGEXP', 'DEFAULT'], 'EQUAL'),
      value: TEXT,
      newvalue: REQUIRED,
    },
  },
};

export const DASHBOARD: ExportSchema = {
  uuid: UUID,
  name: REQUIRED,
  display_period: { fallback: '30' },
  auto_start: yesOrNo('YES'),
  pages: { ...APART, since: 7 },
};

/** A dashboard's pages, with each reference to an item or a graph given this host, or none. */
export function pagesOn(pages: Node | undefined, host: string | undefined): Fields[] {
  const field = (each: Fields): Fields =>
    isFields(each.value) ? { ...each, value: JSON.parse(JSON.stringify({ ...each.value, host })) as Fields } : each;
  const within = (node: Fields, tag: string, convert: (inner: Fields) => Fields): Fields =>
    node[tag] === undefined ? node : { ...node, [tag]: entriesOf(node[tag]).map(convert) };
  return (Array.isArray(pages) ? pages : []).map((page) =>
    within(isFields(page) ? page : {}, 'widgets', (widget) => within(widget, 'fields', field)),
  );
}

export const MEDIA_TYPE: ExportSchema = {
  name: REQUIRED,
  type: coded({ EMAIL: 0, SCRIPT: 1, SMS: 2, WEBHOOK: 4, ALERTMANAGER: 100 }, null, { isRequired: true }),
  provider: coded(['GENERIC_SMTP', 'GMAIL', 'GMAIL_RELAY', 'OFFICE365', 'OFFICE365_RELAY'], 'GENERIC_SMTP', {
    since: 7,
  }),
  smtp_server: TEXT,
  smtp_port: { fallback: '25' },
  smtp_helo: TEXT,
  smtp_email: TEXT,
  smtp_security: coded(['NONE', 'STARTTLS', 'SSL_OR_TLS'], 'NONE'),
  smtp_verify_host: yesOrNo('NO'),
  smtp_verify_peer: yesOrNo('NO'),
  smtp_authentication: coded(
    { NONE: 0, PASSWORD: 1, SMTP_AUTHENTICATION_NONE: 0, SMTP_AUTHENTICATION_PASSWORD: 1 },
    'NONE',
  ),
  username: TEXT,
  password: { as: 'passwd' },
  content_type: coded(['TEXT', 'HTML'], 'HTML', { as: 'message_format' }),
  script_name: { as: 'exec_path' },
  parameters: APART,
  gsm_modem: TEXT,
  status: STATUS,
  max_sessions: { as: 'maxsessions', fallback: '1' },
  attempts: { as: 'maxattempts', fallback: '3' },
  attempt_interval: { fallback: '10s' },
  script: TEXT,
  timeout: { fallback: '30s' },
  process_tags: yesOrNo('NO'),
  show_event_menu: yesOrNo('NO'),
  event_menu_url: TEXT,
  event_menu_name: TEXT,
  description: TEXT,
  message_templates: {
    list: {
      event_source: coded(['TRIGGERS', 'DISCOVERY', 'AUTOREGISTRATION', 'INTERNAL', 'SERVICE'], null, {
        as: 'eventsource',
        isRequired: true,
      }),
      operation_mode: coded({ PROBLEM: 0, RECOVERY: 1, UPDATE: 2, ACKNOWLEDGE: 2 }, null, {
        as: 'recovery',
        isRequired: true,
      }),
      subject: TEXT,
      message: TEXT,
    },
  },
};
