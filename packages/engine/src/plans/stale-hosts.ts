import type { ConfigStore } from '@tocsin/config';
import { TimeSlices } from '@tocsin/runtime';
import type { BatchReferences } from '../messages.ts';
import type { PartitionId } from '../partition-id.ts';
import { buildHostPlan, buildHostPlanPausably } from './host-plans.ts';
import type { PlanSlice } from './plan-parts.ts';
import type { HostPlan } from './types.ts';

/** How long the main thread builds plans before it turns to other work. */
const SLICE_MS = 3;
/** Bounds the time that a thread takes to apply one slice. */
const MAX_HOSTS_PER_SLICE = 100;
/** A host with more items is planned by itself, with pauses. */
const MAX_ITEMS_AT_ONCE = 5000;

/** The hosts of one partition whose configuration has changed since their thread got their plans. */
export class StaleHosts {
  /** The host that has been stale for longest comes first. */
  readonly ids = new Set<number>();

  constructor(
    private readonly config: ConfigStore,
    private readonly partition: PartitionId,
  ) {}

  /** Hosts of other partitions are ignored. */
  add(hostids: Iterable<number>): void {
    const { number, partitions } = this.partition;
    for (const hostid of hostids) if (this.config.partitionOf(hostid, partitions) === number) this.ids.add(hostid);
  }

  /**
   * The stale hosts whose plans decide what happens to some batches: the hosts of their values and interfaces, and the
   * hosts with which the triggers on those are evaluated. The thread has named them by the old plans, and this adds
   * them by the new configuration.
   */
  neededBy({ hostids, unknownItemids, unknownInterfaceids }: BatchReferences): Set<number> {
    const { tables } = this.config;
    const referenced = new Set(hostids);
    for (const itemid of unknownItemids) referenced.add(this.config.findHostOfItem(itemid) ?? 0);
    // The interface id of an active agent is its host's id, negated.
    for (const id of unknownInterfaceids) referenced.add(id < 0 ? -id : (tables.hostinterface.find(id)?.hostid ?? 0));
    const needed = [...referenced].flatMap((hostid) => [hostid, ...this.config.triggerHomesOf(hostid)]);
    return new Set(needed.filter((hostid) => this.ids.has(hostid)));
  }

  /** Builds the plans of the first few of `hostids`, and removes those from it. They are then no longer stale. */
  async takeSlice(hostids: Set<number>): Promise<PlanSlice> {
    const deadline = performance.now() + SLICE_MS;
    const plans: [number, HostPlan | undefined][] = [];
    for (const hostid of hostids) {
      const isLarge = this.config.tables.item.idsWhere('hostid', hostid).length > MAX_ITEMS_AT_ONCE;
      if (isLarge && plans.length > 0) break;
      hostids.delete(hostid);
      this.ids.delete(hostid);
      if (isLarge) return [[hostid, await this.#planLargeHost(hostid)]];
      plans.push([hostid, buildHostPlan(this.config, hostid, this.partition.partitions)]);
      if (plans.length === MAX_HOSTS_PER_SLICE || performance.now() > deadline) break;
    }
    return plans;
  }

  async #planLargeHost(hostid: number): Promise<HostPlan | undefined> {
    const slices = new TimeSlices();
    const building = buildHostPlanPausably(this.config, hostid, this.partition.partitions);
    for (;;) {
      const step = building.next();
      if (step.done) return step.value;
      if (slices.isDue) await slices.pause();
      // A host that keeps changing must get a plan too, so the second try does not pause.
      if (this.ids.delete(hostid)) return buildHostPlan(this.config, hostid, this.partition.partitions);
    }
  }
}
