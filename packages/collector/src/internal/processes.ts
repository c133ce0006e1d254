import { PROCESS_TYPES, type ProcessType } from '@tocsin/telemetry';

/** The processes of Zabbix whose work is done here by each of ours. */
const COUNTERPARTS: Readonly<Record<ProcessType, readonly string[]>> = {
  poller: [
    'agent poller',
    'http agent poller',
    'http poller',
    'icmp pinger',
    'internal poller',
    'snmp poller',
    'unreachable poller',
  ],
  trapper: ['snmp trapper'],
  'data sender': [],
  preprocessing: ['preprocessor', 'preprocessing manager', 'preprocessing worker'],
  evaluation: ['history poller', 'timer'],
  'history writer': ['history syncer'],
  discovery: ['lld manager', 'lld worker'],
  'network discovery': ['discoverer', 'discovery manager', 'discovery worker'],
  escalation: ['escalator'],
  alerting: ['alerter', 'alert manager', 'alert syncer'],
};

/** Processes of Zabbix that Tocsin has no need of. They count as none, and never busy, so that templates work. */
const NEEDLESS = [
  'availability manager',
  'browser poller',
  'configuration syncer',
  'configuration syncer worker',
  'connector manager',
  'connector worker',
  'ha manager',
  'heartbeat sender',
  'housekeeper',
  'ipmi manager',
  'ipmi poller',
  'java poller',
  'odbc poller',
  'proxy group manager',
  'proxy poller',
  'report manager',
  'report writer',
  'self-monitoring',
  'service manager',
  'task manager',
  'trigger housekeeper',
  'vmware collector',
];

export const PROCESS_NAMES: ReadonlyMap<string, ProcessType | 'engine' | null> = new Map([
  ['engine', 'engine'],
  ...PROCESS_TYPES.flatMap((type) => [type, ...COUNTERPARTS[type]].map((name) => [name, type] as const)),
  ...NEEDLESS.map((name) => [name, null] as const),
]);
