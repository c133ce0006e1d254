import { SYSLOG_AND_TRAPS } from './listeners/syslog-and-traps.ts';
import { POLLED } from './listeners/polled.ts';
import { TRAPPER } from './listeners/trapper.ts';

export const LISTENERS = [...TRAPPER, ...POLLED, ...SYSLOG_AND_TRAPS];
