import type { Origin, ReplicatedConfig } from '@tocsin/config';
import { quote } from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import { showComparison } from '../compare.ts';
import { type ApplyRequest, Declaration } from './apply.ts';
import { preview } from './describe.ts';

export interface ApplyResult {
  readonly isChange: boolean;
  /** For people to read. */
  readonly changes: readonly string[];
  readonly warnings: readonly string[];
}

/** Applies files, unless they change nothing or it is only a dry run. */
export async function applyFiles(
  config: ReplicatedConfig,
  application: ApplyRequest,
  origin: Origin,
  isDryRun = false,
): Promise<ApplyResult> {
  const declaration = new Declaration(application);
  await declaration.hashPasswords(config.tables);
  const { comparison, isChange, warnings, losses } = preview(
    config,
    nowSeconds(),
    config.accessOf(origin.userid ?? 0),
    (transaction) => declaration.apply(transaction),
  );
  if (!isDryRun) await config.write(origin, (transaction) => declaration.apply(transaction));
  const changes = [
    ...showComparison(comparison),
    ...losses.map(({ host, count }) => `- items that ${quote(host)} has from a template that is unlinked: ${count}`),
  ];
  return {
    isChange,
    warnings,
    changes: isChange && changes.length === 0 ? ['~ a secret, or only the form in which a setting is stored'] : changes,
  };
}
