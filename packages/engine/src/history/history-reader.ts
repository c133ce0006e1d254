import type { History, Trends } from '@tocsin/storage';

/** What has been stored: in ClickHouse, or in memory for a user's test. */
export interface HistoryReader {
  readonly history: Pick<History, 'between' | 'latest' | 'measure'>;
  readonly trends: Pick<Trends, 'hours'>;
}
