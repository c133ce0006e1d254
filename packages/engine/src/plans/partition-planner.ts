import type { ConfigStore } from '@tocsin/config';
import type { BatchReferences } from '../messages.ts';
import type { PartitionAccess } from '../partition-access.ts';
import type { PartitionId } from '../partition-id.ts';
import { splitLargePlans } from './plan-parts.ts';
import { StaleHosts } from './stale-hosts.ts';

interface PartitionPlannerDeps {
  readonly config: ConfigStore;
  /** Resolves when this partition may plan a slice of hosts in the background. The partitions take turns. */
  waitForPlanningTurn(): Promise<void>;
  /** The partition has got its first time-based trigger or calculated item. */
  onFirstTimer(): void;
  onAllPlanned(): void;
}

/**
 * Keeps the plans of a partition's hosts current in its thread. After a change to the configuration, a round waits only
 * for the plans that it needs. The other hosts are planned in the background.
 */
export class PartitionPlanner {
  hasTimers = false;
  readonly #staleHosts: StaleHosts;
  #isPlanningInBackground = false;

  constructor(
    partition: PartitionId,
    private readonly access: PartitionAccess,
    private readonly deps: PartitionPlannerDeps,
  ) {
    this.#staleHosts = new StaleHosts(deps.config, partition);
  }

  get staleHostids(): Set<number> {
    return this.#staleHosts.ids;
  }

  markStale(hostids: Iterable<number>): void {
    this.#staleHosts.add(hostids);
  }

  planAll(): Promise<void> {
    this.markStale(this.deps.config.tables.host.ids());
    return this.#plan(this.staleHostids);
  }

  planForBatches(references: BatchReferences): Promise<void> {
    return this.#plan(this.#staleHosts.neededBy(references));
  }

  /** A calculated item that is due cannot wait for a later tick, as a time-based trigger can. */
  async planForTick(): Promise<void> {
    if (this.staleHostids.size === 0) return;
    const due = await this.access.thread.call('hostsWithDueCalculatedItems', [this.access.id]);
    await this.#plan(new Set(due.filter((hostid) => this.staleHostids.has(hostid))));
  }

  /** Plans all stale hosts, a slice at a time, so that rounds can run in between. */
  async planInBackground(): Promise<void> {
    if (this.#isPlanningInBackground) return;
    this.#isPlanningInBackground = true;
    while (this.staleHostids.size > 0) {
      await this.deps.waitForPlanningTurn();
      await this.access.exclusively(() => this.#planSlice(this.staleHostids));
    }
    this.#isPlanningInBackground = false;
  }

  /** Gives the thread new plans for these hosts. Empties the set. */
  async #plan(hostids: Set<number>): Promise<void> {
    while (hostids.size > 0) await this.#planSlice(hostids);
  }

  async #planSlice(hostids: Set<number>): Promise<void> {
    const { thread, id } = this.access;
    const plans = await this.#staleHosts.takeSlice(hostids);
    if (plans.length === 0) return;
    const { rest, parts } = splitLargePlans(plans);
    for (const part of parts) await thread.call('addPlanPart', [id, part]);
    const hadTimers = this.hasTimers;
    this.hasTimers = await thread.call('applyPlans', [id, rest, this.deps.config.revision]);
    if (this.hasTimers && !hadTimers) this.deps.onFirstTimer();
    if (this.staleHostids.size === 0) this.deps.onAllPlanned();
  }
}
