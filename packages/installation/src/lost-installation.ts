import { CONFIG_STREAM, STATUS_STREAM, streamNames } from '@tocsin/bus';
import type { ClusterNode } from '@tocsin/cluster';
import { StartupError } from '@tocsin/runtime';
import { retry, type Service } from '@tocsin/service';
import { hasData } from '@tocsin/storage';

const ACTIVITY = 'finding the installation';
const LOST =
  'NATS has no installation, but ClickHouse has the history or events of one, which new items and events would mix with.';
const ADVICE = {
  server:
    'Check --nats, or finish "tocsin nats-import" or "tocsin restore". To begin anew, name another database in --clickhouse.',
  standalone: 'Restore a backup into a new data folder. To begin anew, name another folder in --data.',
};

/**
 * Resolves once NATS has an installation, or ClickHouse shows that there never was one. Ids are counted in NATS, so a
 * new installation would repeat those in ClickHouse. This comes before any stream is created, to leave NATS ready for
 * an import or a restore. A standalone does not wait for those, because they need its data folder.
 */
export async function waitUntilSafeToSetUp(
  { telemetry, signal }: Service,
  node: ClusterNode,
  isStandalone: boolean,
): Promise<void> {
  const isLost = await retry(telemetry, ACTIVITY, signal, async () => {
    const isMissing = await isInstallationLost(node);
    if (isMissing && !isStandalone) throw new Error(`${LOST} ${ADVICE.server}`);
    return isMissing;
  });
  if (isLost) throw new StartupError(`${LOST} ${ADVICE.standalone}`);
}

async function isInstallationLost(node: ClusterNode): Promise<boolean> {
  // An existing installation starts without ClickHouse.
  if (await isInstalled(node)) return false;
  // Another server may have set one up meanwhile, and written the first values.
  return (await hasData(node.storage.database)) && !(await isInstalled(node));
}

async function isInstalled({ bus, config }: ClusterNode): Promise<boolean> {
  const names = await streamNames(bus);
  if (!names.includes(CONFIG_STREAM) || !names.includes(STATUS_STREAM)) return false;
  await config.journal.catchUp();
  return config.streams > 0;
}
