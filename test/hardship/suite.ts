import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cleanUp } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { addHealthyHost } from './healthy-host.ts';
import { SCENARIOS } from './scenarios.ts';

/** Runs the scenarios of one kind on one server. Each kind has its own test file, so that they run side by side. */
export function describeHardship(kind) {
  describe(`a healthy host loses no alert to bad ${kind}`, () => {
    let server, healthy;
    beforeAll(async () => {
      server = await Tocsin.started('standalone');
      healthy = await addHealthyHost(server);
    });
    afterAll(cleanUp);

    for (const scenario of SCENARIOS[kind].filter(({ isLong }) => !isLong)) {
      const tags = scenario.isCostly ? ['release'] : [];
      test(scenario.name, { timeout: 300_000, tags }, async () => {
        const prepared = await scenario.prepare?.(server);
        expect(await healthy.during(() => scenario.run(server, prepared))).toMatchObject({
          missingAlerts: 0,
          errors: [],
        });
      });
    }
  });
}
