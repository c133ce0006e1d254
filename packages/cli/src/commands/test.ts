import { InvalidInput } from '@tocsin/model';
import { runTestFile } from '@tocsin/testbed';
import { asLines, type Outcome, warn } from '../run.ts';

export async function test(paths: readonly string[]): Promise<Outcome> {
  const [lines, counts] = [[] as string[], { passed: 0, failed: 0, faulty: 0 }];
  for (const path of paths) {
    try {
      for (const { name, failures } of await runTestFile(path)) {
        counts[failures.length === 0 ? 'passed' : 'failed']++;
        lines.push(
          `${failures.length === 0 ? 'ok  ' : 'FAIL'}  ${path}: ${name}`,
          ...failures.map((each) => each.replace(/^/gm, '      ')),
        );
      }
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      counts.faulty++;
      warn(error.message);
    }
  }
  lines.push(
    `${counts.passed} passed, ${counts.failed} failed${counts.faulty > 0 ? `, and ${counts.faulty} of the files could not be run` : ''}`,
  );
  return { output: asLines(lines), exitCode: counts.faulty > 0 ? 2 : Number(counts.failed > 0) };
}
