import { InvalidInput, MaintenanceType } from '@tocsin/model';
import { editorWith, plainEditor, setMembers } from './editor.ts';

export const maintenanceEditor = plainEditor('maintenance', ({ tables }, id) => {
  const {
    active_since: since,
    active_till: till,
    groups,
    hosts,
    tags,
    maintenance_type: type,
  } = tables.maintenance.get(id);
  if (till <= since) throw new InvalidInput('must be later than active_since', ['active_till']);
  if (groups.length + hosts.length === 0) throw new InvalidInput('a maintenance needs at least one host or group');
  if (type === MaintenanceType.withoutData && tags.length > 0)
    throw new InvalidInput('a maintenance without data collection is for all problems of its hosts', ['tags']);
});

export const serviceEditor = editorWith('service', ['parents'], (transaction, id, { parents }) => {
  const { service } = transaction.tables;
  setMembers(transaction, 'service', 'children', id, 'parents', parents);
  transaction.update('service', id, { created_at: service.get(id).created_at || transaction.clock });
  const below = new Set(service.get(id).children);
  for (const each of below) for (const child of service.get(each).children) below.add(child);
  if (below.has(id)) throw new InvalidInput('would make the service a part of itself');
  for (const each of [service.get(id), ...service.where('children', id)]) {
    if (each.children.length > 0 && each.problem_tags.length > 0)
      throw new InvalidInput(`${transaction.nameOf('service', each.id)} cannot have both children and problem tags`);
  }
});
