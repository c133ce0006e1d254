import { assignPartitions, type Membership } from '@tocsin/bus';
import type { CollectorConfig } from '@tocsin/collector';
import {
  collectionPlan,
  COLLECTOR_SETTINGS_KINDS,
  collectorSettings,
  connectionsOf,
  isTemplate,
  type ReplicatedConfig,
} from '@tocsin/config';
import type { CollectionPlan, CollectorSettings } from '@tocsin/model';
import { withTimeout } from '@tocsin/runtime';

const REFRESH_MS = 1000;
/** Hosts are hashed into this many shards, and the shards are divided among the servers for polling. */
const SHARDS = 64;

/** The configuration of a server's own collector. Plans are built on first use, so a change applies at once. */
export class ServerCollectorConfig implements CollectorConfig {
  readonly #plans = new Map<number, CollectionPlan | undefined>();
  readonly #listeners: ((hostids: Iterable<number>) => void)[] = [];
  #ownsShard: boolean[] = [];
  #site: CollectorSettings | undefined;

  constructor(
    private readonly config: ReplicatedConfig,
    membership: Membership,
  ) {
    config.onChange(({ hostids, kinds }) => {
      if (COLLECTOR_SETTINGS_KINDS.some((kind) => kinds.has(kind))) this.#site = undefined;
      for (const hostid of hostids) this.#plans.delete(hostid);
      this.#notify(hostids);
    });
    membership.onChange(() => {
      const before = this.#ownsShard;
      this.#ownsShard = assignPartitions(
        SHARDS,
        membership.servers.map(({ id }) => ({ id, weight: 1 })),
      ).map((id) => id === membership.id);
      this.#notify(
        [...this.hostids()].filter((hostid) => this.#ownsShard[hostid % SHARDS] !== before[hostid % SHARDS]),
      );
    });
  }

  get revision(): number {
    return this.config.revision;
  }

  get settings(): CollectorSettings {
    return (this.#site ??= collectorSettings(this.config, 0));
  }

  hostids(): Iterable<number> {
    return this.config.tables.host.ids();
  }

  planById(hostid: number): CollectionPlan | undefined {
    const plan = this.#plans.get(hostid) ?? collectionPlan(this.config, hostid, 0);
    if (plan) this.#plans.set(hostid, plan);
    return plan;
  }

  connectionsById(hostid: number): Pick<CollectionPlan, 'tls' | 'endpoints'> | undefined {
    const host = this.config.tables.host.find(hostid);
    return host && !isTemplate(host) ? connectionsOf(this.config, host, 0) : undefined;
  }

  planByName(host: string): CollectionPlan | undefined {
    const [hostid] = this.config.tables.host.idsWhere('host', host);
    return hostid === undefined ? undefined : this.planById(hostid);
  }

  isResponsibleFor(id: number): boolean {
    return this.#ownsShard[id % SHARDS] === true;
  }

  onChange(listener: (hostids: Iterable<number>) => void): void {
    this.#listeners.push(listener);
  }

  refresh(): Promise<void> {
    return withTimeout(REFRESH_MS, 'catching up', this.config.journal.catchUp()).catch(() => {});
  }

  #notify(hostids: Iterable<number>): void {
    for (const listener of this.#listeners) listener(hostids);
  }
}
