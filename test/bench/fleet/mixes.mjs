import active from './active-agents.mjs';
import passive from './passive-agents.mjs';
import snmp from './switches.mjs';

export const MIXES = { active, passive, snmp };
