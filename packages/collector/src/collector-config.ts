import type { CollectionPlan, CollectorSettings } from '@tocsin/model';

/** What a collector must collect. A server reads the full configuration; a proxy reads its ProxyConfigCache. */
export interface CollectorConfig {
  readonly revision: number;
  readonly settings: CollectorSettings;
  hostids(): Iterable<number>;
  planById(hostid: number): CollectionPlan | undefined;
  /** Much cheaper than `planById`, where plans are built on first use. */
  connectionsById?(hostid: number): Pick<CollectionPlan, 'tls' | 'endpoints'> | undefined;
  planByName(host: string): CollectionPlan | undefined;
  /**
   * Whether this collector polls a host or runs a discovery rule. All servers accept a host's values, but one
   * polls.
   */
  isResponsibleFor(id: number): boolean;
  onChange(listener: (hostids: Iterable<number>) => void): void;
  /** Fetches any changes that have not arrived yet. Never rejects, and times out quickly. */
  refresh(): Promise<void>;
}
