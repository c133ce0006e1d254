import type { History, Trends } from '@tocsin/storage';

/** Read access to history and trends: ClickHouse in a service, or InMemoryHistory in `tocsin test`. */
export interface HistoryReader {
  readonly history: Pick<History, 'between' | 'latest' | 'aggregate'> & Partial<Pick<History, 'sizes'>>;
  readonly trends: Pick<Trends, 'hours'>;
}
