import { mappingError } from '@tocsin/macros';
import { InvalidInput } from '@tocsin/model';
import type { Transaction } from '../transaction.ts';
import { basicEditor, type Editor } from './editor.ts';

export const valueMapEditor: Editor = basicEditor('valuemap', (transaction, id) => {
  const { valuemap } = transaction.tables;
  const { hostid, name, mappings } = valuemap.get(id);
  if (valuemap.where('hostid', hostid).some((other) => other.id !== id && other.name === name)) {
    throw new InvalidInput(`${transaction.nameOf('host', hostid)} has a value map "${name}" already`, ['name']);
  }
  const seen = new Set<string>();
  mappings.forEach((mapping, index) => {
    const identity = `${mapping.type} ${mapping.value}`;
    const error = seen.has(identity) ? 'is mapped twice' : mappingError(mapping);
    seen.add(identity);
    if (error) throw new InvalidInput(error, ['mappings', index, 'value']);
  });
});

/** Returns the host's value map with the same name as a template's. Copies the map to the host if it is missing. */
export function ensureValueMap(transaction: Transaction, hostid: number, valuemapid: number): number {
  const { valuemap } = transaction.tables;
  const { name, mappings } = valuemap.find(valuemapid) ?? {};
  if (name === undefined) return 0;
  return (
    valuemap.where('hostid', hostid).find((candidate) => candidate.name === name)?.id ??
    transaction.create('valuemap', { hostid, name, mappings })
  );
}
