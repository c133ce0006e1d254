import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cleanUp, ROOT, run } from './support/programs.ts';
import { PASSWORD, Tocsin } from './support/tocsin.ts';

let tocsin;
beforeAll(async () => (tocsin = await Tocsin.started('standalone', ['--partitions', '4'])));
afterAll(cleanUp);

// The cases were recorded from a real Zabbix. Each pattern picks those whose features Tocsin has.
test.each([
  [
    'api',
    '^(output|filter|search|sorting|select|tag operators|trigger expr|edits|unlinking|secret|duplicates|invalid|an update|problems and|a syslog)',
  ],
  ['preprocessing', '^(conversion|multiplier|change per second)'],
])('the recorded cases of %s', async (suite, only) => {
  const target = ['--api', tocsin.url, '--trapper', tocsin.trapper, '--password', PASSWORD];
  const { stdout } = await run(process.execPath, ['run.mjs', ...target, '--only', only, `cases/${suite}.json`], {
    cwd: join(ROOT, 'test/conformance'),
  });
  expect(stdout).toMatch(/^[1-9]\d* passed, 0 failed\n$/);
});
