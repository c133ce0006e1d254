import { assign, type Membership } from '@tocsin/bus';
import type { CollectorConfig } from '@tocsin/collector';
import { collectionPlan, type ReplicatedConfig, SITE_KINDS, sitePlan } from '@tocsin/config';
import type { CollectionPlan, SitePlan } from '@tocsin/model';
import { withTimeout } from '@tocsin/runtime';

const REFRESH_MS = 1000;
/** Hosts are shared out among the servers in this many lots. */
const LOTS = 64;

/** What a server collects itself. A plan is made when it is first needed, so that a change is in force at once. */
export class ServerCollectorConfig implements CollectorConfig {
  readonly #plans = new Map<number, CollectionPlan | undefined>();
  readonly #listeners: ((hostids: Iterable<number>) => void)[] = [];
  #isOurs: boolean[] = [];
  #site: SitePlan | undefined;

  constructor(
    private readonly config: ReplicatedConfig,
    membership: Membership,
  ) {
    config.onChange(({ hostids, kinds }) => {
      if (SITE_KINDS.some((kind) => kinds.has(kind))) this.#site = undefined;
      for (const hostid of hostids) this.#plans.delete(hostid);
      this.#announce(hostids);
    });
    membership.onChange(() => {
      const before = this.#isOurs;
      this.#isOurs = assign(
        LOTS,
        membership.servers.map(({ id }) => ({ id, weight: 1 })),
      ).map((id) => id === membership.id);
      this.#announce([...this.hostids()].filter((hostid) => this.#isOurs[hostid % LOTS] !== before[hostid % LOTS]));
    });
  }

  get revision(): number {
    return this.config.revision;
  }

  get site(): SitePlan {
    return (this.#site ??= sitePlan(this.config, 0));
  }

  hostids(): Iterable<number> {
    return this.config.tables.host.ids();
  }

  byId(hostid: number): CollectionPlan | undefined {
    const plan = this.#plans.get(hostid) ?? collectionPlan(this.config, hostid, 0);
    if (plan) this.#plans.set(hostid, plan);
    return plan;
  }

  byName(host: string): CollectionPlan | undefined {
    const [hostid] = this.config.tables.host.idsWhere('host', host);
    return hostid === undefined ? undefined : this.byId(hostid);
  }

  polls(id: number): boolean {
    return this.#isOurs[id % LOTS] === true;
  }

  onChange(listener: (hostids: Iterable<number>) => void): void {
    this.#listeners.push(listener);
  }

  refresh(): Promise<void> {
    return withTimeout(REFRESH_MS, 'catching up', this.config.journal.catchUp()).catch(() => {});
  }

  #announce(hostids: Iterable<number>): void {
    for (const listener of this.#listeners) listener(hostids);
  }
}
