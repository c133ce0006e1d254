import { InvalidInput } from '@tocsin/model';
import { isTemplate } from '../tables.ts';
import { basicEditor, type Editor } from './editor.ts';

export const dashboardEditor: Editor = basicEditor('dashboard', (transaction, id) => {
  const { hostid, name } = transaction.tables.dashboard.get(id);
  if (!isTemplate(transaction.tables.host.get(hostid))) throw new InvalidInput('only a template has dashboards');
  if (transaction.tables.dashboard.where('hostid', hostid).some((other) => other.id !== id && other.name === name)) {
    throw new InvalidInput(`${transaction.nameOf('host', hostid)} has a dashboard "${name}" already`, ['name']);
  }
});
