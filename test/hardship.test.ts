import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { addHealthyHost } from './hardship/healthy-host.ts';
import { SCENARIOS } from './hardship/scenarios.ts';
import { cleanUp } from './support/programs.ts';
import { Tocsin } from './support/tocsin.ts';

describe.each(Object.entries(SCENARIOS))('a healthy host loses no alert to bad %s', (_, scenarios) => {
  let server, healthy;
  beforeAll(async () => {
    server = await Tocsin.started('standalone');
    healthy = await addHealthyHost(server);
  });
  afterAll(cleanUp);

  for (const scenario of scenarios.filter(({ isLong }) => !isLong)) {
    test(scenario.name, { timeout: 300_000 }, async () => {
      const prepared = await scenario.prepare?.(server);
      expect(await healthy.during(() => scenario.run(server, prepared))).toMatchObject({
        missingAlerts: 0,
        errors: [],
      });
    });
  }
});
