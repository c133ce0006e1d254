import type { CollectionPlan, SitePlan } from '@tocsin/model';

/** What a collector is to collect: on a server the configuration itself, on a proxy its copy of its share. */
export interface CollectorConfig {
  readonly revision: number;
  readonly site: SitePlan;
  hostids(): Iterable<number>;
  byId(hostid: number): CollectionPlan | undefined;
  byName(host: string): CollectionPlan | undefined;
  /** Every server takes values for every host without a proxy, but only one of them polls it. So too with a rule. */
  polls(id: number): boolean;
  onChange(listener: (hostids: Iterable<number>) => void): void;
  /** Fetches changes that may be on their way. It never rejects, and gives up quickly. */
  refresh(): Promise<void>;
}
