import { type Origin, type ReplicatedConfig, rollBack } from '@tocsin/config';
import { KINDS } from '@tocsin/model';
import { nowSeconds, runInSlices } from '@tocsin/runtime';
import { formatComparison } from '../compare.ts';
import type { ApplyResult } from './apply-files.ts';
import { allManagedIds } from './describe.ts';
import { preview } from './preview.ts';

/** Restores the configuration of a revision, unless it is a dry run, and describes the differences. */
export async function rollBackTo(
  config: ReplicatedConfig,
  revision: number,
  origin: Origin,
  isDryRun: boolean,
): Promise<ApplyResult> {
  const past = (await config.asOf(revision)).tables;
  const pastIds = allManagedIds(past);
  const currentIds = allManagedIds(config.tables);
  const managed = Object.fromEntries(
    KINDS.map((kind) => [kind, [...new Set([...(pastIds[kind] ?? []), ...(currentIds[kind] ?? [])])]]),
  );
  const access = config.accessOf(origin.userid ?? 0);
  const { comparison, isChange, warnings } = await preview(config, nowSeconds(), access, function* (transaction) {
    return { managed, warnings: yield* rollBack(transaction, past) };
  });
  const changes = await runInSlices(formatComparison(comparison));
  if (isChange && changes.length === 0) changes.push('~ secrets, or objects that are inherited or discovered');
  if (!isDryRun)
    await config.writePausably({ ...origin, cause: `rollback to ${revision}` }, (transaction) =>
      rollBack(transaction, past),
    );
  return { isChange, changes, warnings };
}
