export { PassiveAgents } from './agent/passive-agents.ts';
export { runCommand } from './commands.ts';
export { mainEndpoint, type Poller, type Pollers, type PollResult, type Target, valueOrThrow } from './poller.ts';
export { type PollerOptions, sitePollers } from './pollers.ts';
export { Pinger, USUAL_PING } from './simple/ping.ts';
export { isTcpServiceUp } from './simple/services.ts';
export { MAX_COMBINED, SnmpDevice, snmpUser } from './snmp/device.ts';
export { Mibs } from './snmp/mibs.ts';
export { isMissing, readVarbind, type Varbind, walkLine } from './snmp/values.ts';
