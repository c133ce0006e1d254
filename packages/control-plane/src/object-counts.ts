import type { RuntimeState } from '@tocsin/alerting';
import { hostOfItem, type ReplicatedConfig } from '@tocsin/config';
import { HostStatus, isPrototype, Status } from '@tocsin/model';
import { type Pausable, runToEnd } from '@tocsin/runtime';
import { sum } from '@tocsin/utils';

interface HostCount {
  readonly items: number;
  readonly triggers: number;
}

/** How long a total waits for changed hosts to be counted again. The rest are counted in slices, with pauses. */
const RECOUNT = { waitMs: 20, sliceMs: 2, pauseMs: 20 };
const ITEMS_PER_STEP = 1000;

/**
 * Counts enabled hosts, items and triggers. A host's counts are cached until the host changes. After a change to
 * thousands of hosts, the totals lag for a few seconds, because counting them all at once would delay values.
 */
export class ObjectCounts {
  readonly #hosts = new Map<number, HostCount>();
  readonly #staleHostids: Set<number>;
  #recounting: Pausable | undefined;
  #unsupported = { counts: new Map<number, number>(), until: 0 };

  constructor(
    private readonly config: ReplicatedConfig,
    private readonly state: RuntimeState,
  ) {
    this.#staleHostids = new Set(config.tables.host.ids());
    config.onChange(({ hostids }) => {
      for (const hostid of hostids) this.#staleHostids.add(hostid);
    });
  }

  get hostids(): number[] {
    return [...this.config.tables.host.ids()].filter((hostid) => this.#isEnabled(hostid));
  }

  total(objects: keyof HostCount): number {
    if (!this.#recounting) this.#recount(RECOUNT.waitMs);
    return sum(this.hostids, (hostid) => this.#hosts.get(hostid)?.[objects] ?? 0);
  }

  ofHost(hostid: number): HostCount {
    if (!this.#hosts.has(hostid) || this.#staleHostids.has(hostid)) runToEnd(this.#count(hostid));
    return this.#hosts.get(hostid) ?? { items: 0, triggers: 0 };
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
    this.#recounting ??= this.#countStaleHosts();
    while (this.#recounting && performance.now() < deadline)
      if (this.#recounting.next().done) this.#recounting = undefined;
    if (this.#recounting) setTimeout(() => this.#recount(RECOUNT.sliceMs), RECOUNT.pauseMs).unref();
  }

  *#countStaleHosts(): Pausable {
    for (const hostid of this.#staleHostids) yield* this.#count(hostid);
  }

  /** Gives up if the host changes during a pause: it is then counted later, or `ofHost` has counted it meanwhile. */
  *#count(hostid: number): Pausable {
    const { tables } = this.config;
    this.#staleHostids.delete(hostid);
    const countBefore = this.#hosts.get(hostid);
    const count = { items: 0, triggers: 0 };
    for (const [index, itemid] of tables.item.idsWhere('hostid', hostid).entries()) {
      if (!isPrototype(tables.item.definition(itemid)) && this.#isItemEnabled(itemid)) count.items++;
      // A trigger counts for its first item only, and so for the first of its hosts.
      for (const id of tables.trigger.idsWhere('items', itemid)) {
        const trigger = tables.trigger.definition(id);
        const isFirstItem = tables.trigger.field(id, 'items')[0] === itemid;
        if (isFirstItem && trigger.status === Status.enabled && !isPrototype(trigger)) count.triggers++;
      }
      if (index % ITEMS_PER_STEP < ITEMS_PER_STEP - 1) continue;
      yield;
      if (this.#staleHostids.has(hostid) || this.#hosts.get(hostid) !== countBefore || !tables.host.has(hostid)) return;
    }
    if (tables.host.has(hostid)) this.#hosts.set(hostid, count);
    else this.#hosts.delete(hostid);
    yield;
  }

  #isEnabled(hostid: number): boolean {
    return this.config.tables.host.get(hostid).status === HostStatus.enabled;
  }

  #isItemEnabled(itemid: number): boolean {
    return this.config.tables.item.field(itemid, 'status') === Status.enabled;
  }
}
