import type { SenderRow } from './request-reader.ts';

/** The reply to a legacy request, which is sent without a frame. */
export const LEGACY_REPLY = 'OK';
export const LEGACY_REQUEST_END = '</req>';

/** Parses the formats that predate JSON: `<req>` with base64 fields, and `host:key:value`. */
export function parseLegacyRequest(text: string): SenderRow | undefined {
  if (!text.trimStart().startsWith('<req>')) {
    const [, host, key, value] = /^([^:]+):([^:]+):(.*)$/s.exec(text) ?? [];
    return host === undefined ? host : { host, key, value };
  }
  const field = (name: string): string | undefined => {
    const start = text.indexOf(`<${name}>`);
    const end = text.indexOf(`</${name}>`);
    return start < 0 || end < start
      ? undefined
      : Buffer.from(text.slice(start + name.length + 2, end), 'base64').toString();
  };
  return {
    host: field('host'),
    key: field('key'),
    value: field('data'),
    timestamp: field('timestamp'),
    source: field('source'),
    severity: field('severity'),
  };
}
