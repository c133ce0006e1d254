import { enumTag, type ExportSchema, REQUIRED, type TagRule, TEXT, yesOrNo } from './export-schema.ts';

export const UUID: TagRule = TEXT;
export const TAGS: TagRule = { list: { tag: REQUIRED, value: TEXT } };
export const PAIRS: TagRule = { list: { name: REQUIRED, value: TEXT } };
export const STATUS = enumTag(['ENABLED', 'DISABLED'], 'ENABLED');
export const DISCOVER = enumTag(['DISCOVER', 'NO_DISCOVER'], 'DISCOVER');
export const SEVERITIES = ['NOT_CLASSIFIED', 'INFO', 'WARNING', 'AVERAGE', 'HIGH', 'DISASTER'];
export const INVENTORY_MODES = { DISABLED: -1, MANUAL: 0, AUTOMATIC: 1 };
export const HTTP_AUTH = ['NONE', 'BASIC', 'NTLM', 'KERBEROS', 'DIGEST'];
export const RETRIEVE_MODE = enumTag(['BODY', 'HEADERS', 'BOTH'], 'BODY');

export const CONNECTION: ExportSchema = {
  http_proxy: TEXT,
  headers: PAIRS,
  verify_peer: yesOrNo('NO'),
  verify_host: yesOrNo('NO'),
  ssl_cert_file: TEXT,
  ssl_key_file: TEXT,
  ssl_key_password: TEXT,
};
