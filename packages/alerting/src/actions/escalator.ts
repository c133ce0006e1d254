import type { BusyMeter } from '@tocsin/telemetry';
import { getOrCreate } from '@tocsin/utils';
import { chargedHostOf } from '../fairness/fair-share.ts';
import { approximateBytes, firstBytes } from '../state/approximate-bytes.ts';
import { MAX_ENTRY_BYTES, type StateTransaction } from '../state/state-transaction.ts';
import { isDue } from './escalation.ts';
import type { EscalationPlan, EscalationPlanner } from './escalation-planner.ts';

const MAX_BUSY_HOSTS = 2000;
/** A host's plans are committed once any of these is reached. */
const MAX_BATCH_EVENTS = 2000;
const MAX_BATCH_MS = 100;
/** This many unsent alerts mean that a media type is down. Escalations then wait, to bound memory. */
const MAX_WAITING_ALERTS = 500_000;

interface EscalatorDeps {
  readonly planner: EscalationPlanner;
  readonly meter: BusyMeter;
  readonly updateState: (work: (transaction: StateTransaction) => void) => Promise<void>;
  /** Asks for another call of `step`. */
  readonly wake: () => void;
}

/**
 * Turns the escalations that are due into alerts. Each host's messages are rendered on their own and outside the status
 * journal's lock, so a host whose messages are many or slow delays no other.
 */
export class Escalator {
  /** The hosts whose plans are being made, or are not yet committed. */
  readonly #busyHosts = new Map<number, Promise<void>>();
  readonly #ready: { readonly hostid: number; readonly plans: readonly EscalationPlan[] }[] = [];
  #failure: Error | undefined;
  #isStopping = false;

  constructor(private readonly deps: EscalatorDeps) {}

  /** Commits the plans that are ready, and starts planning what is due. */
  async step(): Promise<void> {
    await this.deps.meter.hold(() => this.#commit());
    this.#startPlanning();
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure) throw failure;
  }

  /** The next leader makes again the plans that are not committed. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.all(this.#busyHosts.values());
  }

  async #commit(): Promise<void> {
    if (this.#ready.length === 0) return;
    const batches = firstBytes(this.#ready, 2 * MAX_ENTRY_BYTES);
    await this.deps.updateState((transaction) => {
      // Once a plan is outdated, the host's later ones are made again too, which keeps its messages in order.
      for (const { plans } of batches) plans.every((plan) => applyPlan(transaction, plan));
    });
    for (const { hostid } of this.#ready.splice(0, batches.length)) this.#busyHosts.delete(hostid);
    if (this.#ready.length > 0) this.deps.wake();
  }

  #startPlanning(): void {
    const { planner, meter } = this.deps;
    const { tables, events } = planner.state;
    if (tables.outbox.size > MAX_WAITING_ALERTS)
      throw new Error(`more than ${MAX_WAITING_ALERTS} alerts are waiting to be sent`);
    const now = Date.now() / 1000;
    const dueByHost = new Map<number, number[]>();
    for (const [eventid, escalations] of tables.escalations) {
      const event = events.get(eventid)!;
      const hostid = chargedHostOf(event);
      if (this.#busyHosts.has(hostid) || dueByHost.get(hostid)?.length === MAX_BATCH_EVENTS) continue;
      if (!escalations.some((escalation) => isDue(planner, escalation, event, now))) continue;
      if (this.#busyHosts.size + dueByHost.size >= MAX_BUSY_HOSTS) break;
      getOrCreate(dueByHost, hostid, () => []).push(eventid);
    }
    for (const [hostid, eventids] of dueByHost)
      this.#busyHosts.set(
        hostid,
        meter.hold(() => this.#planBatch(hostid, eventids)),
      );
  }

  async #planBatch(hostid: number, eventids: readonly number[]): Promise<void> {
    const deadline = performance.now() + MAX_BATCH_MS;
    const plans: EscalationPlan[] = [];
    let bytes = 0;
    try {
      for (const eventid of eventids) {
        const plan = await this.deps.planner.plan(eventid);
        if (plan) plans.push(plan);
        bytes += approximateBytes(plan?.alerts);
        if (this.#isStopping || bytes >= MAX_ENTRY_BYTES || performance.now() > deadline) break;
      }
    } catch (error) {
      this.#failure = error as Error;
    }
    this.#ready.push({ hostid, plans });
    this.deps.wake();
  }
}

/** Returns false, and changes nothing, if the event or its escalations have changed since the plan was made. */
function applyPlan(transaction: StateTransaction, { event, before, after, alerts }: EscalationPlan): boolean {
  const { eventid } = event;
  if (transaction.event(eventid) !== event || transaction.get('escalations', eventid) !== before) return false;
  for (const alert of alerts) transaction.putAlert({ ...alert, alertid: transaction.increment('lastId') });
  transaction.set('escalations', eventid, after.length > 0 ? after : undefined);
  return true;
}
