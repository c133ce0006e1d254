import { basename } from 'node:path';
import { BaseSequencer } from 'vitest/node';

/** The test files that take longest, in that order. Vitest would guess by their size, and end on one of them alone. */
const SLOWEST = [
  'manual',
  'conformance',
  'kubernetes',
  'chaos',
  'slow-path',
  'web',
  'beside-zabbix',
  'agents',
  'api-inputs',
  'configuration',
  'growing',
  'clickhouse',
  'hardship-alerts',
  'hardship-listeners',
  'hardship-items',
  'largest-values',
  'probe',
  'alerting',
  'access',
  'hardship-requests',
  'backup',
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
