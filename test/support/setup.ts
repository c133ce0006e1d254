import { beforeEach } from 'vitest';
import { logs } from './programs.ts';

beforeEach(({ onTestFailed }) => onTestFailed(() => console.error(logs())));
