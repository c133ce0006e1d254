import { createHash } from 'node:crypto';

const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex');

/** Zabbix needs a UUID on all that a template has. One that was never given follows from its names. */
export function uuidFrom(...names: string[]): string {
  const hex = hashOf(names.join('/'));
  const head = `${hex.slice(0, 12)}4${hex.slice(13, 16)}8${hex.slice(17, 24)}`;
  return head + hashOf(head).slice(0, 8);
}

/** Such a UUID ends in a hash of its beginning. */
export const isDerivedUuid = (uuid: string): boolean => uuid.slice(24) === hashOf(uuid.slice(0, 24)).slice(0, 8);
