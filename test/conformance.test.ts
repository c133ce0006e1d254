import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Cluster } from './support/cluster.ts';
import { cleanUp, ROOT, run } from './support/programs.ts';
import { PASSWORD, Tocsin } from './support/tocsin.ts';

const ALL_PASSED = /^[1-9]\d* passed, 0 failed\n$/;

const BOOKS = readdirSync(join(ROOT, 'test/conformance/cases')).map((file) => basename(file, '.json'));

/** These mostly wait, so they run side by side. The others run one at a time, because some change global settings. */
const WAITING_BOOKS = ['slow', 'escalations', 'maintenance'];

/** These read what they have just written, or depend on the order of values. */
const BALANCED_BOOKS = process.env.CONFORMANCE_BALANCED ? BOOKS : ['api', 'events', 'preprocessing'];

// Community templates are public files that are not part of this project.
const { TEMPLATE_CASES } = process.env;
if (!TEMPLATE_CASES) console.warn('SKIPPING the cases of community templates: set TEMPLATE_CASES and TEMPLATE_ROOT');

function testBooks(books, start, { withTemplates }) {
  let target;
  beforeAll(async () => (target = await start()));
  afterAll(cleanUp);

  async function runCases(file) {
    const flags = ['--api', target.url, '--trapper', target.trapper, '--password', PASSWORD];
    const { stdout, stderr } = await run(process.execPath, [join(ROOT, 'test/conformance/run.mjs'), ...flags, file]);
    return stdout + stderr;
  }

  async function expectAllToPass(book) {
    expect(await runCases(join(ROOT, `test/conformance/cases/${book}.json`))).toMatch(ALL_PASSED);
  }

  const waiting = books.filter((book) => WAITING_BOOKS.includes(book));
  const others = books.filter((book) => !waiting.includes(book));
  test.each(others)('the recorded cases of %s', { timeout: 240_000 }, expectAllToPass);
  test.concurrent.each(waiting)('the recorded cases of %s', { timeout: 240_000 }, expectAllToPass);
  if (!withTemplates) return;
  test.skipIf(!TEMPLATE_CASES)('the recorded cases of community templates', async () => {
    expect(await runCases(TEMPLATE_CASES)).toMatch(ALL_PASSED);
  });
}

const standaloneBooks = BOOKS.filter((book) => !BALANCED_BOOKS.includes(book));

describe.skipIf(standaloneBooks.length === 0)('standalone', () => {
  testBooks(standaloneBooks, () => Tocsin.started('standalone', ['--partitions', '4']), { withTemplates: true });
});

describe('behind a balancer, two servers on three NATS replicas', () => {
  const start = async () =>
    (await Cluster.start({ natsNodes: 3, workers: 0, proxies: 0, partitions: 4 })).behindBalancer();
  testBooks(BALANCED_BOOKS, start, { withTemplates: standaloneBooks.length === 0 });
});
