import { PROCESS_TYPES, type ProcessType } from '@tocsin/telemetry';

/** For each of our process types, the Zabbix processes that do the same work. */
const ZABBIX_EQUIVALENTS: Readonly<Record<ProcessType, readonly string[]>> = {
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
  'slow preprocessing': [],
  'slow evaluation': [],
  'history writer': ['history syncer'],
  discovery: ['lld manager', 'lld worker'],
  'network discovery': ['discoverer', 'discovery manager', 'discovery worker'],
  escalation: ['escalator'],
  alerting: ['alerter', 'alert manager', 'alert syncer'],
  dispatcher: [],
  'other threads': [],
};

/** Zabbix processes that Tocsin does not have. They report a count of 0 and are never busy, so that templates work. */
const ABSENT_PROCESSES = [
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

/** Maps each name that `zabbix[process,…]` accepts to our process type, or to null if there is none. */
export const PROCESS_NAMES: ReadonlyMap<string, ProcessType | 'engine' | null> = new Map([
  ['engine', 'engine'],
  ...PROCESS_TYPES.flatMap((type) => [type, ...ZABBIX_EQUIVALENTS[type]].map((name) => [name, type] as const)),
  ...ABSENT_PROCESSES.map((name) => [name, null] as const),
]);
