import type { RuntimeState } from '@tocsin/alerting';
import { hostOfItem, hostsOfTrigger, liveItemsOf, type ReplicatedConfig, triggersOfHost } from '@tocsin/config';
import { HostStatus, isPrototype, Status } from '@tocsin/model';
import { ensure, sum } from '@tocsin/utils';

interface HostCount {
  readonly items: number;
  readonly triggers: number;
}

/** Counts what is enabled. A host is counted again only after it has changed. */
export class ObjectCounts {
  readonly #hosts = new Map<number, HostCount>();
  #unsupported = { counts: new Map<number, number>(), until: 0 };

  constructor(
    private readonly config: ReplicatedConfig,
    private readonly status: RuntimeState,
  ) {
    config.onChange(({ hostids }) => {
      for (const hostid of hostids) this.#hosts.delete(hostid);
    });
  }

  get hostids(): number[] {
    return [...this.config.tables.host.ids()].filter((hostid) => this.#isEnabled(hostid));
  }

  total(what: keyof HostCount): number {
    return sum(this.hostids, (hostid) => this.ofHost(hostid)[what]);
  }

  ofHost(hostid: number): HostCount {
    const { tables } = this.config;
    const isHome = (id: number): boolean => hostsOfTrigger(tables, id)[0] === hostid;
    return ensure(this.#hosts, hostid, () => ({
      items: liveItemsOf(tables, hostid).filter((id) => this.#isItemEnabled(id)).length,
      triggers: triggersOfHost(tables, hostid).filter(
        (id) =>
          tables.trigger.field(id, 'status') === Status.enabled &&
          !isPrototype(tables.trigger.definition(id)) &&
          isHome(id),
      ).length,
    }));
  }

  get unsupported(): number {
    return sum(this.unsupportedByHost.values(), (count) => count);
  }

  /** Every proxy asks for this, so it is counted once a second at most. */
  get unsupportedByHost(): ReadonlyMap<number, number> {
    if (performance.now() < this.#unsupported.until) return this.#unsupported.counts;
    const { tables } = this.config;
    const counts = new Map<number, number>();
    for (const itemid of this.status.ledgers.itemErrors.keys()) {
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
