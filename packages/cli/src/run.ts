import { ApiResponseError } from '@tocsin/api-client';
import { InvalidInput } from '@tocsin/model';
import { StartupError } from '@tocsin/runtime';

/** What a command prints, with its exit code if that may be other than 0. */
export type CommandResult = string | { readonly output: string; readonly exitCode: number };

/** Runs a one-shot command, prints its result or error, and sets the exit code. */
export async function runCommand(command: () => Promise<CommandResult>, failureCode = 1): Promise<void> {
  process.stdout.on('error', () => {});
  try {
    const result = await command();
    process.stdout.write(typeof result === 'string' ? result : result.output);
    if (typeof result !== 'string') process.exitCode = result.exitCode;
  } catch (error) {
    process.exitCode = failureCode;
    printError(error);
  }
}

export const joinLines = (lines: readonly string[]): string => lines.map((line) => `${line}\n`).join('');

export function warn(text: string): void {
  process.stderr.write(`tocsin: ${text}\n`);
}

export function printError(error: unknown): void {
  const isExpected =
    error instanceof StartupError || error instanceof InvalidInput || error instanceof ApiResponseError;
  warn(isExpected ? error.message : String((error as Error).stack));
}
