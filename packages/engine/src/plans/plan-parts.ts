import { range } from '@tocsin/utils';
import type { HostPlan } from './types.ts';

// A thread takes seconds to receive and compile the plan of a host with 100,000 items. So the bulk of such a plan goes
// ahead in parts, between which the thread serves its other partitions.

const PART_SIZE = 2000;

/** The new plans of some hosts. A host that is gone has none. */
export type PlanSlice = readonly (readonly [hostid: number, plan: HostPlan | undefined])[];
export type PlanPart = Pick<HostPlan, 'hostid' | 'items' | 'triggers'>;

export function splitLargePlans(plans: PlanSlice): { rest: PlanSlice; parts: PlanPart[] } {
  const parts: PlanPart[] = [];
  const rest = plans.map(([hostid, plan]) => {
    const size = Math.max(plan?.items.length ?? 0, plan?.triggers.length ?? 0);
    if (!plan || size <= PART_SIZE) return [hostid, plan] as const;
    for (const start of range(Math.ceil(size / PART_SIZE)).map((index) => index * PART_SIZE)) {
      const end = start + PART_SIZE;
      parts.push({ hostid, items: plan.items.slice(start, end), triggers: plan.triggers.slice(start, end) });
    }
    return [hostid, { ...plan, items: [], triggers: [] }] as const;
  });
  return { rest, parts };
}

export function joinPlans(rest: PlanSlice, parts: readonly PlanPart[]): PlanSlice {
  return rest.map(([hostid, plan]) => {
    const own = parts.filter((part) => part.hostid === hostid);
    if (!plan || own.length === 0) return [hostid, plan];
    return [
      hostid,
      { ...plan, items: own.flatMap(({ items }) => items), triggers: own.flatMap(({ triggers }) => triggers) },
    ];
  });
}
