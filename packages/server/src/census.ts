import type { Status as CurrentStatus } from '@tocsin/alerting';
import { type Configuration, hostOfItem, hostsOfTrigger, triggersOfHost } from '@tocsin/config';
import { ensure, HostStatus, Status, sum } from '@tocsin/model';

interface HostCount {
  readonly items: number;
  readonly triggers: number;
}

/** Counts what is enabled. A host is counted again only after it has changed. */
export class Census {
  readonly #hosts = new Map<number, HostCount>();

  constructor(
    private readonly config: Configuration,
    private readonly status: CurrentStatus,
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
      items: tables.item.idsWhere('hostid', hostid).filter((id) => this.#isItemEnabled(id)).length,
      triggers: triggersOfHost(tables, hostid).filter(
        (id) => tables.trigger.field(id, 'status') === Status.enabled && isHome(id),
      ).length,
    }));
  }

  get unsupported(): number {
    const { tables } = this.config;
    const counts = (id: number): boolean =>
      tables.item.has(id) && this.#isItemEnabled(id) && this.#isEnabled(hostOfItem(tables, id));
    return [...this.status.itemErrors.keys()].filter(counts).length;
  }

  unsupportedOn(hostid: number): number {
    return this.config.tables.item
      .idsWhere('hostid', hostid)
      .filter((id) => this.status.itemErrors.has(id) && this.#isItemEnabled(id)).length;
  }

  #isEnabled(hostid: number): boolean {
    return this.config.tables.host.get(hostid).status === HostStatus.enabled;
  }

  #isItemEnabled(itemid: number): boolean {
    return this.config.tables.item.field(itemid, 'status') === Status.enabled;
  }
}
