import type { RuntimeState } from '@tocsin/alerting';
import { hostOfItem, hostsOfTrigger, itemsAndRulesOf, type ReplicatedConfig, triggersOfHost } from '@tocsin/config';
import { HostStatus, isPrototype, Status } from '@tocsin/model';
import { getOrCreate, sum } from '@tocsin/utils';

interface HostCount {
  readonly items: number;
  readonly triggers: number;
}

/** Counts enabled hosts, items and triggers. A host's counts are cached until the host changes. */
export class ObjectCounts {
  readonly #hosts = new Map<number, HostCount>();
  #unsupported = { counts: new Map<number, number>(), until: 0 };

  constructor(
    private readonly config: ReplicatedConfig,
    private readonly state: RuntimeState,
  ) {
    config.onChange(({ hostids }) => {
      for (const hostid of hostids) this.#hosts.delete(hostid);
    });
  }

  get hostids(): number[] {
    return [...this.config.tables.host.ids()].filter((hostid) => this.#isEnabled(hostid));
  }

  total(objects: keyof HostCount): number {
    return sum(this.hostids, (hostid) => this.ofHost(hostid)[objects]);
  }

  ofHost(hostid: number): HostCount {
    const { tables } = this.config;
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

  #isEnabled(hostid: number): boolean {
    return this.config.tables.host.get(hostid).status === HostStatus.enabled;
  }

  #isItemEnabled(itemid: number): boolean {
    return this.config.tables.item.field(itemid, 'status') === Status.enabled;
  }
}
