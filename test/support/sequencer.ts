import { basename } from 'node:path';
import { BaseSequencer } from 'vitest/node';

/** The test files that take longest, in that order. Vitest would guess by their size, and end on one of them alone. */
const SLOWEST = [
  'conformance',
  'kubernetes',
  'chaos',
  'beside-zabbix',
  'web',
  'agents',
  'manual',
  'backup',
  'configuration',
  'slow-path',
  'probe',
  'helm-services',
  'growing',
  'clickhouse',
  'hardship-items',
  'alerting',
  'access',
  'clients',
  'silent-proxy',
  'cluster',
  'listener-limits',
  'shipper',
];

function rankOf({ project, moduleId }) {
  const rank = project.name === 'unit' ? -1 : SLOWEST.indexOf(basename(moduleId, '.test.ts'));
  return rank === -1 ? SLOWEST.length : rank;
}

export class SlowestFirst extends BaseSequencer {
  async sort(files) {
    const groupOf = ({ project }) => project.config.sequence.groupOrder;
    return (await super.sort(files)).sort((a, b) => groupOf(a) - groupOf(b) || rankOf(a) - rankOf(b));
  }
}
