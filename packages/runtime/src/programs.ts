import { spawn } from 'node:child_process';
import { basename, join } from 'node:path';
import { quote, truncate } from '@tocsin/model';

const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;
const MAX_OUTPUT_IN_ERROR = 1000;

const SPAWN_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'it is not executable',
};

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
export function runProgram(
  path: string,
  parameters: readonly string[],
  timeoutMs: number,
): Promise<{ code: number; output: string }> {
  return new Promise((resolve, reject) => {
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('TOCSIN_')));
    // Detached into its own process group, so that a timeout also kills the program's children.
    const child = spawn(
      path,
      parameters.map((parameter) => parameter.replaceAll('\0', '')),
      { env, stdio: ['ignore', 'pipe', 'pipe'], detached: true },
    );
    const chunks: Buffer[] = [];
    let size = 0;
    const kill = (reason: string): void => {
      reject(new Error(reason));
      for (const stream of [child.stdout, child.stderr]) stream.destroy();
      try {
        if (child.pid) process.kill(-child.pid, 'SIGKILL');
      } catch {
        // The program has already ended.
      }
    };
    const timer = setTimeout(kill, timeoutMs, `${basename(path)} did not end within ${timeoutMs / 1000} s`);
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk: Buffer) => {
        size += chunk.length;
        if (size > MAX_OUTPUT_BYTES) kill(`${basename(path)} printed over ${MAX_OUTPUT_BYTES} bytes`);
        else chunks.push(chunk);
      });
    }
    child.on('error', ({ code }: NodeJS.ErrnoException) => {
      const cause = SPAWN_ERRORS[code ?? ''] ?? code;
      reject(new Error(`the program ${quote(basename(path))} cannot be run: ${cause}`));
    });
    child.on('close', (code) => {
      clearTimeout(timer);
      resolve({ code: code ?? -1, output: Buffer.concat(chunks).toString().trimEnd() });
    });
  });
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
