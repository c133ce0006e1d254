import type { RuntimeState } from '@tocsin/alerting';
import { hostOfItem, hostsOfTrigger, itemsAndRulesOf, type ReplicatedConfig, triggersOfHost } from '@tocsin/config';
import { HostStatus, isPrototype, Status } from '@tocsin/model';
import { getOrCreate, sum } from '@tocsin/utils';

interface HostCount {
  readonly items: number;
  readonly triggers: number;
}

/** How long a total waits for changed hosts to be counted again. The rest are counted in slices, with pauses. */
const RECOUNT = { waitMs: 20, sliceMs: 2, pauseMs: 20 };

/**
 * Counts enabled hosts, items and triggers. A host's counts are cached until the host changes. After a change to
 * thousands of hosts, the totals lag for a few seconds, because counting them all at once would delay values.
 */
export class ObjectCounts {
  readonly #hosts = new Map<number, HostCount>();
  readonly #staleHostids = new Set<number>();
  #isRecounting = false;
  #unsupported = { counts: new Map<number, number>(), until: 0 };

  constructor(
    private readonly config: ReplicatedConfig,
    private readonly state: RuntimeState,
  ) {
    config.onChange(({ hostids }) => {
      for (const hostid of hostids) if (this.#hosts.has(hostid)) this.#staleHostids.add(hostid);
    });
  }

  get hostids(): number[] {
    return [...this.config.tables.host.ids()].filter((hostid) => this.#isEnabled(hostid));
  }

  total(objects: keyof HostCount): number {
    if (!this.#isRecounting) this.#recount(RECOUNT.waitMs);
    return sum(this.hostids, (hostid) => (this.#hosts.get(hostid) ?? this.ofHost(hostid))[objects]);
  }

  ofHost(hostid: number): HostCount {
    const { tables } = this.config;
    if (this.#staleHostids.delete(hostid)) this.#hosts.delete(hostid);
    // A trigger on several hosts counts for the first of them only.
    const isFirstHost = (id: number): boolean => hostsOfTrigger(tables, id)[0] === hostid;
    return getOrCreate(this.#hosts, hostid, () => ({
      items: itemsAndRulesOf(tables, hostid).filter((id) => this.#isItemEnabled(id)).length,
      triggers: triggersOfHost(tables, hostid).filter(
        (id) =>
          tables.trigger.field(id, 'status') === Status.enabled &&
          !isPrototype(tables.trigger.definition(id)) &&
          isFirstHost(id),
      ).length,
    }));
  }

  get unsupported(): number {
    return sum(this.unsupportedByHost.values(), (count) => count);
  }

  /** Every proxy asks for these counts, so they are cached for a second. */
  get unsupportedByHost(): ReadonlyMap<number, number> {
    if (performance.now() < this.#unsupported.until) return this.#unsupported.counts;
    const { tables } = this.config;
    const counts = new Map<number, number>();
    for (const itemid of this.state.tables.itemErrors.keys()) {
      const hostid = tables.item.has(itemid) && this.#isItemEnabled(itemid) && hostOfItem(tables, itemid);
      if (hostid && this.#isEnabled(hostid)) counts.set(hostid, (counts.get(hostid) ?? 0) + 1);
    }
    this.#unsupported = { counts, until: performance.now() + 1000 };
    return counts;
  }

  #recount(budgetMs: number): void {
    const deadline = performance.now() + budgetMs;
    for (const hostid of this.#staleHostids) {
      if (performance.now() > deadline) break;
      this.#staleHostids.delete(hostid);
      this.#hosts.delete(hostid);
      if (this.config.tables.host.has(hostid)) this.ofHost(hostid);
    }
    this.#isRecounting = this.#staleHostids.size > 0;
    if (this.#isRecounting) setTimeout(() => this.#recount(RECOUNT.sliceMs), RECOUNT.pauseMs).unref();
  }

  #isEnabled(hostid: number): boolean {
    return this.config.tables.host.get(hostid).status === HostStatus.enabled;
  }

  #isItemEnabled(itemid: number): boolean {
    return this.config.tables.item.field(itemid, 'status') === Status.enabled;
  }
}
