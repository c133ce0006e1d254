import { createHash } from 'node:crypto';

const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex');

/** Derives a UUID from names, for an object that has none. Zabbix requires a UUID on every object of a template. */
export function deriveUuid(...names: string[]): string {
  const hex = hashOf(names.join('/'));
  const head = `${hex.slice(0, 12)}4${hex.slice(13, 16)}8${hex.slice(17, 24)}`;
  return head + hashOf(head).slice(0, 8);
}

/** A derived UUID ends in a hash of its first 24 digits. */
export const isDerivedUuid = (uuid: string): boolean => uuid.slice(24) === hashOf(uuid.slice(0, 24)).slice(0, 8);
