import { defineConfig } from 'vitest/config';
import { SlowestFirst } from './test/support/sequencer.ts';

const env = { TZ: 'UTC' };

/** These take minutes each, so `npm run test:long` runs them, and `npm test` does not. */
const LONG = [
  'agents',
  'any-server',
  'api-inputs',
  'backup',
  'beside-zabbix',
  'chaos',
  'clickhouse',
  'cluster',
  'configuration',
  'conformance',
  'growing',
  'hardship-*',
  'helm-services',
  'kubernetes',
  'large-writes',
  'largest-values',
  'listener-limits',
  'manual',
  'probe',
  'shipper',
  'slow-path',
  'web',
].map((name) => `test/${name}.test.ts`);

const withRealPrograms = {
  env,
  setupFiles: ['test/support/setup.ts'],
  tags: [{ name: 'release', description: 'Too costly for every change: `npm run test:release` runs it' }],
  testTimeout: 120_000,
  hookTimeout: 120_000,
  expect: { poll: { timeout: Number(process.env.POLL_MS ?? 45_000), interval: 100 } },
  // These tests mostly wait, and each file has its own ports and folders.
  maxWorkers: 3,
  sequence: { groupOrder: 1 },
};

export default defineConfig({
  test: {
    sequence: { sequencer: SlowestFirst },
    projects: [
      {
        test: {
          name: 'unit',
          env,
          include: ['packages/*/src/**/*.test.ts'],
          testTimeout: 60_000,
          hookTimeout: 60_000,
          maxWorkers: '100%',
        },
      },
      { test: { ...withRealPrograms, name: 'system', include: ['test/*.test.ts'], exclude: LONG } },
      { test: { ...withRealPrograms, name: 'long', include: LONG } },
    ],
  },
});
