import { sleep, StartupError, withTimeout } from '@tocsin/runtime';
import { retry, type Service } from '@tocsin/service';
import { type Database, migrate } from '@tocsin/storage';

const FIRST_MIGRATION_MS = 15_000;
/** A node of a ClickHouse cluster may be replaced or added at any time. */
const RECHECK_CLUSTER_MS = 30_000;

/** Migrates ClickHouse, in the background if it is down. Rejects only if it answers, and cannot be used. */
export async function prepareClickHouse({ telemetry, signal }: Service, database: Database): Promise<void> {
  const prepare = async (): Promise<void> => {
    for (const node of await migrate(database))
      telemetry.log.warn({ node }, 'a ClickHouse node lacked tables, and has been given those of the others');
  };
  let isPrepared = true;
  await withTimeout(FIRST_MIGRATION_MS, 'ClickHouse', prepare()).catch((error: unknown) => {
    if (error instanceof StartupError) throw error;
    // Values can be collected, and wait in JetStream, until ClickHouse is reachable.
    isPrepared = false;
  });

  const keepPrepared = async (): Promise<void> => {
    const prepareUntilDone = (): Promise<void> => retry(telemetry, 'preparing ClickHouse', signal, prepare);
    if (!isPrepared) await prepareUntilDone();
    if (database.layout.cluster === undefined) return;
    while (!signal.aborted) {
      await sleep(RECHECK_CLUSTER_MS, signal);
      await prepareUntilDone();
    }
  };
  // This rejects only when the service stops.
  keepPrepared().catch(() => {});
}
