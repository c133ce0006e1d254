export type { Unacknowledged } from './acknowledgements.ts';
export { Database } from './database.ts';
export { Dump, type TablePage } from './dump.ts';
export { EmbeddedDatabase } from './embedded.ts';
export { type EventCounts, type EventFilterHint, EventStore, type Versioned } from './event-store.ts';
export {
  type Aggregate,
  type AggregatedValue,
  END_OF_TIME,
  History,
  type ItemRange,
  type ItemSize,
  type ItemValues,
} from './history.ts';
export { hasData } from './has-data.ts';
export { type ImportedRow, storeImported } from './imported-rows.ts';
export { migrate } from './migrate.ts';
export { MIGRATIONS } from './migrations.ts';
export type { RowQuery } from './reader.ts';
export { RemoteDatabase } from './remote.ts';
export { Retention } from './retention.ts';
export type { HistoryBlock } from './rows.ts';
export { allOf, identifier, join, type SortKey, Sql, sql } from './sql.ts';
export { type ClickHouseStatus, readClickHouseStatus } from './status.ts';
export { Storage, type UserStorage } from './storage.ts';
export { startOfHour, Trends } from './trends.ts';
export { ReadRefused, type Requester, ResultTooLarge } from './user-reads.ts';
