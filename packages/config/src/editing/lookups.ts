import { mappingFault } from '@tocsin/macros';
import { InvalidInput } from '@tocsin/model';
import { ExpressionType, regexFault } from '@tocsin/regex';
import type { Transaction } from '../transaction.ts';
import { type Editor, plainEditor } from './editor.ts';

export const valueMapEditor: Editor = plainEditor('valuemap', (transaction, id) => {
  const { valuemap } = transaction.tables;
  const { hostid, name, mappings } = valuemap.get(id);
  if (valuemap.where('hostid', hostid).some((other) => other.id !== id && other.name === name)) {
    throw new InvalidInput(`${transaction.nameOf('host', hostid)} has a value map "${name}" already`, ['name']);
  }
  mappings.forEach((mapping, index) => {
    const isRepeated =
      mappings.findIndex(({ type, value }) => type === mapping.type && value === mapping.value) < index;
    const fault = isRepeated ? 'is mapped twice' : mappingFault(mapping);
    if (fault) throw new InvalidInput(fault, ['mappings', index, 'value']);
  });
});

export const regexpEditor: Editor = plainEditor('regexp', ({ tables }, id) =>
  tables.regexp.get(id).expressions.forEach(({ expression, expression_type: type }, index) => {
    const fault = type >= ExpressionType.matches && regexFault(expression);
    if (fault) throw new InvalidInput(fault, ['expressions', index, 'expression']);
  }),
);

/** A host's map of the same name as a template's, which is copied there first if need be. */
export function valueMapOn(transaction: Transaction, hostid: number, valuemapid: number): number {
  const { valuemap } = transaction.tables;
  const { name, mappings } = valuemap.find(valuemapid) ?? {};
  if (name === undefined) return 0;
  return (
    valuemap.where('hostid', hostid).find((each) => each.name === name)?.id ??
    transaction.create('valuemap', { hostid, name, mappings })
  );
}
