import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type ClientOptions, withApi } from '@tocsin/api-client';
import { type ApplyResult, gatherFiles } from '@tocsin/import-export';
import { formatTime, quote, truncate } from '@tocsin/model';
import { messageOf, StartupError } from '@tocsin/runtime';
import { groupBy } from '@tocsin/utils';
import { asLines, warn } from '../run.ts';

interface DryRun {
  readonly dryRun?: boolean;
}

function report({ isChange, changes, warnings }: ApplyResult, isDryRun = false): string {
  warnings.forEach(warn);
  return asLines([
    ...changes,
    !isChange ? 'Nothing to change.' : isDryRun ? 'This was a dry run, so nothing has changed.' : 'Done.',
  ]);
}

export async function apply(
  paths: string[],
  options: ClientOptions & DryRun & { prune?: boolean; source: string },
): Promise<string> {
  const { source, prune, dryRun } = options;
  const files = await gatherFiles(paths, process.env);
  return report(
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
  return asLines(files.map(({ name }) => join(folder, name)));
}

const RECORDS_SHOWN = 10;
const CHARACTERS_SHOWN = 40;

function whereTheyDiffer(before: string, after: string): string {
  let same = 0;
  while (same < before.length && before[same] === after[same]) same++;
  const start = same < CHARACTERS_SHOWN / 2 ? 0 : same - CHARACTERS_SHOWN / 2;
  return [before, after]
    .map((text) => (start > 0 ? '…' : '') + truncate(text.slice(start), CHARACTERS_SHOWN))
    .join(' -> ');
}

export async function log(options: ClientOptions & { limit: number }): Promise<string> {
  const records = await withApi(options, (call) =>
    call<Record<string, string>[]>('auditlog.get', { sortfield: 'auditid', sortorder: 'DESC' }),
  );
  const revisions = [...groupBy(records, (each) => each.recordsetid).values()].slice(0, options.limit);
  return asLines(
    revisions.flatMap((all) => {
      const { recordsetid, clock, username, method, omitted } = all[0]!;
      const shown = all
        .toReversed()
        .slice(0, RECORDS_SHOWN)
        .map(({ action, resourcekind, resourcename, resourceowner, details }) => {
          const fields = Object.entries(JSON.parse(details!) as Record<string, string[]>).map(
            ([name, [, after, before]]) => `${name.replace(/^\w+\./, '')}: ${whereTheyDiffer(before!, after!)}`,
          );
          return `  ${'+~-'[Number(action)]} ${resourcekind} ${quote(resourcename)}${resourceowner && ` on ${quote(resourceowner)}`}${action === '1' ? `  ${fields.join(', ').replace(/\p{Cc}/gu, ' ')}` : ''}`;
        });
      const rest = all.length - shown.length + Number(omitted);
      return [
        `${recordsetid}  ${formatTime(Number(clock), '%F %T')}  ${username}  ${method}`,
        ...shown,
        ...(rest > 0 ? [`  and ${rest} more`] : []),
      ];
    }),
  );
}

export async function rollback(revision: string, options: ClientOptions & DryRun): Promise<string> {
  return report(
    await withApi(options, (call) => call<ApplyResult>('configuration.rollback', { revision, dryRun: options.dryRun })),
    options.dryRun,
  );
}
