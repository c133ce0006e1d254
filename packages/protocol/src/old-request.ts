import type { SenderRow } from './request-reader.ts';

/** The reply to a request of the old forms, which has no frame. */
export const OLD_REPLY = 'OK';
export const OLD_REQUEST_END = '</req>';

/** `<req>` with its fields in base64, or `host:key:value`. */
export function parseOldRequest(text: string): SenderRow | undefined {
  if (!text.trimStart().startsWith('<req>')) {
    const [, host, key, value] = /^([^:]+):([^:]+):(.*)$/s.exec(text) ?? [];
    return host === undefined ? host : { host, key, value };
  }
  const field = (name: string): string | undefined => {
    const [start, end] = [text.indexOf(`<${name}>`), text.indexOf(`</${name}>`)];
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
