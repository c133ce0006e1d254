import { InvalidInput } from '@tocsin/model';
import { runTestFile } from '@tocsin/testbed';
import { type CommandResult, joinLines, warn } from '../run.ts';

/** Exits with 1 if a test failed, and with 2 if a file is invalid. */
export async function test(paths: readonly string[]): Promise<CommandResult> {
  const lines: string[] = [];
  const counts = { passed: 0, failed: 0, invalidFiles: 0 };
  for (const path of paths) {
    try {
      for (const { name, failures } of await runTestFile(path)) {
        counts[failures.length === 0 ? 'passed' : 'failed']++;
        lines.push(
          `${failures.length === 0 ? 'ok  ' : 'FAIL'}  ${path}: ${name}`,
          ...failures.map((failure) => failure.replace(/^/gm, '      ')),
        );
      }
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      counts.invalidFiles++;
      warn(error.message);
    }
  }
  const invalid = counts.invalidFiles > 0 ? `, and ${counts.invalidFiles} of the files could not be run` : '';
  lines.push(`${counts.passed} passed, ${counts.failed} failed${invalid}`);
  return { output: joinLines(lines), exitCode: counts.invalidFiles > 0 ? 2 : Number(counts.failed > 0) };
}
