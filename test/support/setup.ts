import { beforeEach } from 'vitest';
import { recentLogs } from './programs.ts';

beforeEach(({ onTestFailed }) => onTestFailed(() => console.error(recentLogs())));
