import { spawn } from 'node:child_process';
import { basename, join } from 'node:path';
import { quote, truncate } from '@tocsin/model';

const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;

/** A file directly in the folder that an operator has named with `flag`. */
export function fileIn(folder: string | undefined, flag: string, name: string): string {
  if (folder === undefined) throw new Error(`this service was started without ${flag}`);
  if (name !== basename(name) || name.startsWith('.'))
    throw new Error(`${quote(name)} must be the plain name of a file in the folder of ${flag}`);
  return join(folder, name);
}

/** Runs a program without a shell, and without Tocsin's own settings in its environment. Resolves with what it prints. */
export function runProgram(
  path: string,
  parameters: readonly string[],
  timeoutMs: number,
): Promise<{ code: number; output: string }> {
  return new Promise((resolve, reject) => {
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('TOCSIN_')));
    // In a group of its own, so that a timeout ends whatever it has started too.
    const child = spawn(
      path,
      parameters.map((each) => each.replaceAll('\0', '')),
      { env, stdio: ['ignore', 'pipe', 'pipe'], detached: true },
    );
    const chunks: Buffer[] = [];
    let size = 0;
    const abandon = (reason: string): void => {
      reject(new Error(reason));
      for (const stream of [child.stdout, child.stderr]) stream.destroy();
      try {
        if (child.pid) process.kill(-child.pid, 'SIGKILL');
      } catch {
        // It has ended meanwhile.
      }
    };
    const timer = setTimeout(abandon, timeoutMs, `${basename(path)} did not end within ${timeoutMs / 1000} s`);
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk: Buffer) =>
        (size += chunk.length) > MAX_OUTPUT_BYTES
          ? abandon(`${basename(path)} printed over ${MAX_OUTPUT_BYTES} bytes`)
          : chunks.push(chunk),
      );
    }
    child.on('error', ({ code }: NodeJS.ErrnoException) =>
      reject(
        new Error(
          `the program ${quote(basename(path))} cannot be run: ${code === 'ENOENT' ? 'there is no such file' : code === 'EACCES' ? 'it is not executable' : code}`,
        ),
      ),
    );
    child.on('close', (code) => {
      clearTimeout(timer);
      resolve({ code: code ?? -1, output: Buffer.concat(chunks).toString().trimEnd() });
    });
  });
}

/** The same, for a program whose exit code says whether it has worked. */
export async function runToSuccess(path: string, parameters: readonly string[], timeoutMs: number): Promise<string> {
  const { code, output } = await runProgram(path, parameters, timeoutMs);
  if (code !== 0) throw new Error(`it ended with code ${code}${output && `: ${truncate(output, 1000)}`}`);
  return output;
}
