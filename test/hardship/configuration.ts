import { DISCOVERY } from './configuration/discovery.ts';
import { FILES } from './configuration/files.ts';
import { WRITES } from './configuration/writes.ts';

export const CONFIGURATION = [...DISCOVERY, ...FILES, ...WRITES];
