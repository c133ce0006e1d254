import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type ClientOptions, withApi } from '@tocsin/api-client';
import { type ApplyResult, gatherFiles } from '@tocsin/import-export';
import { messageOf, StartupError } from '@tocsin/runtime';
import { joinLines, warn } from '../run.ts';

interface DryRun {
  readonly dryRun?: boolean;
}

function formatResult({ isChange, changes, warnings }: ApplyResult, isDryRun = false): string {
  warnings.forEach(warn);
  if (!isChange) return joinLines([...changes, 'Nothing to change.']);
  return joinLines([...changes, isDryRun ? 'This was a dry run, so nothing has changed.' : 'Done.']);
}

export async function apply(
  paths: string[],
  options: ClientOptions & DryRun & { prune?: boolean; source: string },
): Promise<string> {
  const { source, prune, dryRun } = options;
  const files = await gatherFiles(paths, process.env);
  return formatResult(
    await withApi(options, (call) => call<ApplyResult>('configuration.apply', { ...files, source, prune, dryRun })),
    dryRun,
  );
}

export async function exportAll(folder: string | undefined, options: ClientOptions): Promise<string> {
  const files = await withApi(options, (call) => call<{ name: string; text: string }[]>('configuration.dump', {}));
  if (folder === undefined) return files.map(({ text }) => text).join('---\n');
  try {
    await mkdir(folder, { recursive: true });
    for (const { name, text } of files) await writeFile(join(folder, name), text);
  } catch (error) {
    throw new StartupError(`cannot write to ${folder}: ${messageOf(error)}.`);
  }
  return joinLines(files.map(({ name }) => join(folder, name)));
}

export async function rollback(revision: string, options: ClientOptions & DryRun): Promise<string> {
  return formatResult(
    await withApi(options, (call) => call<ApplyResult>('configuration.rollback', { revision, dryRun: options.dryRun })),
    options.dryRun,
  );
}
