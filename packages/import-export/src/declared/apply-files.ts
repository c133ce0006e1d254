import type { Origin, ReplicatedConfig, Tables } from '@tocsin/config';
import { quote } from '@tocsin/model';
import { mapPausably, nowSeconds, type Pausable, runInSlices } from '@tocsin/runtime';
import { formatComparison } from '../compare.ts';
import { parseFilesInBackground } from '../thread/file-thread.ts';
import { type ApplyRequest, DeclaredConfig } from './apply.ts';
import { preview } from './preview.ts';

/** The reply to `configuration.apply` and `configuration.rollback`. */
export interface ApplyResult {
  readonly isChange: boolean;
  /** The differences, as lines for people to read. */
  readonly changes: readonly string[];
  readonly warnings: readonly string[];
}

interface HostContents {
  readonly hostid: number;
  readonly name: string;
  readonly templateids: readonly number[];
  readonly itemids: readonly number[];
}

/** Applies files to the configuration, unless it is a dry run, and describes the differences. */
export async function applyFiles(
  config: ReplicatedConfig,
  request: ApplyRequest,
  origin: Origin,
  isDryRun = false,
): Promise<ApplyResult> {
  const declaration = new DeclaredConfig(request, await parseFilesInBackground(request));
  await declaration.hashPasswords(config.tables);
  const access = config.accessOf(origin.userid ?? 0);
  const { comparison, isChange, warnings, hostsAfter } = await preview(
    config,
    nowSeconds(),
    access,
    function* (transaction) {
      const outcome = yield* declaration.applyPausably(transaction);
      return { ...outcome, hostsAfter: yield* contentsOf(transaction.tables, outcome.managed.host ?? []) };
    },
  );
  const lostItems = await config.read(mapPausably(hostsAfter, (host) => formatLostItems(config.tables, host)));
  const changes = [...(await runInSlices(formatComparison(comparison))), ...lostItems.flat()];
  if (isChange && changes.length === 0) changes.push('~ a secret, or only the form in which a setting is stored');
  if (!isDryRun) await config.writePausably(origin, (transaction) => declaration.applyPausably(transaction));
  return { isChange, warnings, changes };
}

function contentsOf(tables: Tables, hostids: readonly number[]): Pausable<HostContents[]> {
  return mapPausably(
    hostids.filter((id) => tables.host.has(id)),
    (hostid) => {
      const host = tables.host.get(hostid);
      return { hostid, name: host.host, templateids: host.templates, itemids: tables.item.idsWhere('hostid', hostid) };
    },
  );
}

/** Counts the items that a host loses with an unlinked template. An export leaves out inherited items. */
function formatLostItems(before: Tables, after: HostContents): string[] {
  const formerTemplateids = before.host.find(after.hostid)?.templates ?? [];
  if (formerTemplateids.every((id) => after.templateids.includes(id))) return [];
  const kept = new Set(after.itemids);
  const isLost = (itemid: number): boolean => !kept.has(itemid) && before.item.field(itemid, 'templateid') !== 0;
  const count = before.item.idsWhere('hostid', after.hostid).filter(isLost).length;
  return count > 0 ? [`- items that ${quote(after.name)} has from a template that is unlinked: ${count}`] : [];
}
