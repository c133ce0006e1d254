import type { Readable } from 'node:stream';
import { RuntimeState, type RuntimeStateSnapshot, StateTransaction, updateItemStateProblem } from '@tocsin/alerting';
import { Bus, CONFIG_STREAM, Journal, setReplicas, streamNames } from '@tocsin/bus';
import type { Backends } from '@tocsin/cluster';
import { ConfigStore, ReplicatedConfig, retentionOf } from '@tocsin/config';
import { writeAuthority } from '@tocsin/embedded-nats';
import { HOUR, isNumeric, type ValueType } from '@tocsin/model';
import { messageOf, StartupError, withTimeout } from '@tocsin/runtime';
import type { Service } from '@tocsin/service';
import { Dump, hasData, migrate, MIGRATIONS, Retention, startOfHour, Storage } from '@tocsin/storage';
import { groupBy } from '@tocsin/utils';
import { type BackupRecord, readBackup } from './format.ts';

/** Trends this recent may not have been computed yet when the backup began. */
const RECOMPUTED_TREND_SECONDS = 3 * HOUR;

/**
 * Restores into an empty NATS and ClickHouse. The configuration is written last, so a failed restore can be repeated.
 * `standaloneData` is the data folder, if the two are those of a standalone.
 */
export async function restore(
  service: Service,
  source: string | Readable,
  { nats, database }: Backends,
  replicas: number,
  standaloneData?: string,
): Promise<string> {
  const bus = await withTimeout(30_000, 'connecting to NATS', Bus.connect(nats, service.telemetry, service.signal));
  service.onDrain('NATS', () => bus.close());
  const config = new ReplicatedConfig(bus);
  const dump = new Dump(database);
  const journal = new Journal(bus, 'status', new RuntimeState());
  await migrate(database);
  // Only an interrupted restore leaves both rows and an empty configuration.
  if (!(await streamNames(bus)).includes(CONFIG_STREAM) && (await hasData(database))) {
    throw new StartupError(
      'ClickHouse has history or events already, whose ids the restored installation would use again. Restore into an empty database.',
    );
  }
  for (const each of [config.journal, journal]) await each.ensure(replicas).then(each.catchUp);
  if (config.revision > 0)
    throw new StartupError('there is an installation here already. Restore into a new one, before its first start.');
  await setReplicas(bus, replicas).catch((error: unknown) => {
    throw new StartupError(`${messageOf(error)}.`);
  });

  let state: (BackupRecord & { kind: 'state' }) | undefined;
  let began = 0;
  let authority: string | undefined;
  for await (const record of readBackup(source)) {
    if (record.kind === 'head' && record.schema > MIGRATIONS.length)
      throw new StartupError(`the backup is of Tocsin ${record.version}, which is newer than this one.`);
    if (record.kind === 'head') began = record.clock;
    else if (record.kind === 'rows') await dump.load(record);
    else if (record.kind === 'state') state = record;
    else if (record.kind === 'authority') authority = record.pem;
  }
  if (authority !== undefined && standaloneData !== undefined) await writeAuthority(standaloneData, authority);

  const restored = new ConfigStore();
  restored.restore(state!.config);
  await rollUpSince(began - RECOMPUTED_TREND_SECONDS, restored, new Storage(database));
  await journal.snapshot(() => resetForNewEngines(state!.status, restored), 'everything');
  await config.journal.snapshot(() => state!.config, 'snapshots');
  const { host, item, proxy } = restored.tables;
  const summary = `Restored ${host.size} hosts and templates with ${item.size} items, as of ${new Date(began * 1000).toISOString()}.\n`;
  const hasTokens = [...proxy.all()].some(({ secretHash }) => secretHash !== '');
  // A token trusts the certificate of the NATS that it was made for, and only a standalone's is in a backup.
  const losesTokens = hasTokens && (authority === undefined) === (standaloneData !== undefined);
  return losesTokens
    ? `${summary}The proxies' tokens were made for another NATS certificate, so run "tocsin enrol" for each again.\n`
    : summary;
}

async function rollUpSince(from: number, config: ConfigStore, { trends }: Storage): Promise<void> {
  const { item } = config.tables;
  const now = Math.floor(Date.now() / 1000);
  const kinds = groupBy(
    item.ids(),
    (id) => `${item.field(id, 'value_type')} ${retentionOf({ config }, item.get(id), 'trends')}`,
  );
  for (const [kind, itemids] of kinds) {
    const [valueType, seconds] = kind.split(' ').map(Number) as [ValueType, number];
    if (isNumeric(valueType) && seconds > 0)
      await trends.rollUp({ valueType, itemids, from: startOfHour(from), till: now }, new Retention(seconds), now);
  }
}

/** Resets the cursors and item errors, because the new engines start with empty journals and no item states. */
function resetForNewEngines(snapshot: RuntimeStateSnapshot, config: ConfigStore): RuntimeStateSnapshot {
  const state = new RuntimeState();
  state.restore(snapshot);
  const transaction = new StateTransaction(config, state, Date.now() / 1000);
  Object.assign(transaction.counters, { cursor: 0, discoveryCursor: 0 });
  for (const key of state.tables.processedAhead.keys()) transaction.set('processedAhead', key, undefined);
  for (const event of state.events.values()) transaction.putEvent(event);
  for (const alert of state.tables.outbox.values()) transaction.putAlert(alert);
  for (const itemid of state.tables.itemErrors.keys()) {
    transaction.set('itemErrors', itemid, undefined);
    if (config.tables.item.has(itemid)) updateItemStateProblem(transaction, itemid);
  }
  state.apply(transaction.toJournalEntry()!);
  return state.snapshot();
}
