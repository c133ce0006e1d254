import { type ClientOptions, withApi } from '@tocsin/api-client';
import type { CheckResult } from '@tocsin/model';
import { type CommandResult, joinLines } from '../run.ts';

const INDENT = ' '.repeat('warning  '.length);

/** Prints what a server finds wrong with its installation. Only an error makes the exit code 1. */
export async function doctor(options: ClientOptions): Promise<CommandResult> {
  const results = await withApi(options, (call) => call<CheckResult[]>('cluster.check', {}));
  const hasError = results.some(({ findings }) => findings.some(({ severity }) => severity === 'error'));
  return { output: joinLines(results.flatMap(formatResult)), exitCode: Number(hasError) };
}

function formatResult({ name, findings }: CheckResult): string[] {
  if (findings.length === 0) return ['ok'.padEnd(INDENT.length) + name];
  return findings.flatMap(({ severity, message, advice }) => [
    severity.padEnd(INDENT.length) + message,
    INDENT + advice,
  ]);
}
