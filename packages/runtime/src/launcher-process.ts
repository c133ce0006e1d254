// The launcher's process: runs the programs that Launcher asks for. It imports nothing of Tocsin, so that it stays small.
import { spawn } from 'node:child_process';
import { basename } from 'node:path';
import type { LaunchReply, LaunchRequest, ProgramResult } from './launcher.ts';

const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;

const SPAWN_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'it is not executable',
};

function run({ path, parameters, env, timeoutMs }: LaunchRequest): Promise<ProgramResult> {
  return new Promise((resolve, reject) => {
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
      reject(new Error(`the program ${JSON.stringify(basename(path))} cannot be run: ${cause}`));
    });
    child.on('close', (code) => {
      clearTimeout(timer);
      resolve({ code: code ?? -1, output: Buffer.concat(chunks).toString().trimEnd() });
    });
  });
}

process.on('message', (request: LaunchRequest) => {
  // If the service has ended, nobody wants the reply. This process then ends with its last program.
  const reply = (outcome: LaunchReply): unknown => process.send!(outcome, () => {});
  run(request).then(
    (result) => reply({ id: request.id, result }),
    (error: Error) => reply({ id: request.id, error: error.message }),
  );
});
