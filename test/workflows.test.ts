import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { HELM, podsOf, render } from './support/helm.ts';
import { cleanUp, findProgram, ROOT, run } from './support/programs.ts';

const ACTIONLINT = findProgram('actionlint');
const WORKFLOWS = readdirSync(join(ROOT, '.github/workflows')).map((name) => `.github/workflows/${name}`);
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
afterAll(cleanUp);

test.skipIf(!ACTIONLINT)('actionlint passes the workflows', async () => {
  expect(await run(ACTIONLINT, WORKFLOWS, { cwd: ROOT })).toEqual({ code: 0, stdout: '', stderr: '' });
});

// Vitest ignores a name that matches no test, as long as another one does.
test.each(WORKFLOWS)('the files that %s names exist', (workflow) => {
  const paths = read(workflow).match(/(?<= )(test|deploy|helm|\.github)\/\S+/g);
  expect(paths.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});

test.skipIf(!HELM)('the release for kind leaves a runner of two cores enough for Kubernetes itself', async () => {
  const pods = podsOf(await render('tocsin', parse(read('.github/kind-values.yaml'))));
  const millicoresOf = (cpu = '0') => Number.parseFloat(cpu) * (cpu.endsWith('m') ? 1 : 1000);
  const requests = pods.map(
    ({ spec, owner }) => millicoresOf(spec.containers[0].resources?.requests.cpu) * (owner.spec.replicas ?? 1),
  );
  expect(requests.reduce((sum, millicores) => sum + millicores)).toBeLessThan(800);
});
