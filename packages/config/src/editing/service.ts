import { InvalidInput } from '@tocsin/model';
import { editorWithExtraFields, setMembers } from './editor.ts';

export const serviceEditor = editorWithExtraFields('service', ['parents'], (transaction, id, { parents }) => {
  const { service } = transaction.tables;
  setMembers(transaction, 'service', 'children', id, 'parents', parents);
  transaction.update('service', id, { created_at: service.get(id).created_at || transaction.clock });
  const descendants = new Set(service.get(id).children);
  for (const serviceid of descendants) for (const child of service.get(serviceid).children) descendants.add(child);
  if (descendants.has(id)) throw new InvalidInput('would make the service its own descendant');
  for (const affected of [service.get(id), ...service.where('children', id)]) {
    if (affected.children.length > 0 && affected.problem_tags.length > 0)
      throw new InvalidInput(
        `${transaction.nameOf('service', affected.id)} cannot have both children and problem tags`,
      );
  }
});
