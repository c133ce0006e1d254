import { Right } from '@tocsin/model';
import { DROP_REASONS } from '@tocsin/telemetry';
import type { ApiContext } from '../context.ts';
import type { Resource } from '../get/resource.ts';

type Drop = ReturnType<ApiContext['drops']>[number];

/** `drop.get`, which Zabbix does not have: recently dropped values, by service, reason, host and key. */
export function dropResource(context: ApiContext): Resource<Drop> {
  return {
    idName: 'reason',
    rightOn: (_, access) => (access.isSuperAdmin ? Right.read : Right.deny),
    fields: {
      reason: ({ reason }) => reason,
      explanation: ({ reason }) => DROP_REASONS[reason],
      host: ({ host }) => host ?? '',
      key_: ({ key }) => key ?? '',
      source: ({ source }) => source ?? '',
      service: ({ service }) => service,
      count: ({ count }) => count,
      lastclock: ({ clock }) => clock,
    },
    textFields: ['reason', 'host', 'key_', 'source', 'service'],
    sortable: ['reason', 'host', 'key_', 'count', 'lastclock'],
    source: () => context.drops(),
  };
}
