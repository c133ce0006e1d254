import { basename, join } from 'node:path';
import { quote, truncate } from '@tocsin/model';
import { Launcher, type ProgramResult } from './launcher.ts';

const MAX_OUTPUT_IN_ERROR = 1000;

const launcher = new Launcher();

/** The path of a file directly inside the folder that an operator has given with `flag`. */
export function fileIn(folder: string | undefined, flag: string, name: string): string {
  if (folder === undefined) throw new Error(`this service was started without ${flag}`);
  if (name !== basename(name) || name.startsWith('.'))
    throw new Error(`${quote(name)} must be the plain name of a file in the folder of ${flag}`);
  return join(folder, name);
}

/**
 * Runs a program without a shell, and without Tocsin's settings in its environment. Resolves with its exit code and its
 * combined stdout and stderr.
 */
export function runProgram(path: string, parameters: readonly string[], timeoutMs: number): Promise<ProgramResult> {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('TOCSIN_')));
  return launcher.run({ path, parameters, env, timeoutMs });
}

/** Like `runProgram`, but rejects unless the exit code is 0. */
export async function runProgramOrThrow(
  path: string,
  parameters: readonly string[],
  timeoutMs: number,
): Promise<string> {
  const { code, output } = await runProgram(path, parameters, timeoutMs);
  if (code !== 0)
    throw new Error(`it ended with code ${code}${output && `: ${truncate(output, MAX_OUTPUT_IN_ERROR)}`}`);
  return output;
}
