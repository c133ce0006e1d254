import { setTimeout as sleep } from 'node:timers/promises';

export const ITEMS = [{ name: 'nothing, for comparison', run: () => sleep(3000) }];
