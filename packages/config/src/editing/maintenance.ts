import { InvalidInput, MaintenanceType } from '@tocsin/model';
import { basicEditor } from './editor.ts';

export const maintenanceEditor = basicEditor('maintenance', ({ tables }, id) => {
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
