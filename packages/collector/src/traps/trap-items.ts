import { matchPatterns, type ParserPool } from '@tocsin/checks';
import { type CollectionPlan, ItemType, parseItemKey } from '@tocsin/model';
import type { TimeSlices } from '@tocsin/runtime';
import type { Drops } from '@tocsin/telemetry';
import { getOrCreate, slices } from '@tocsin/utils';
import type { CollectorConfig } from '../collector-config.ts';
import { SourceQueues } from '../source-queues.ts';
import { FAILED, type ValueSink } from '../value-sink.ts';

/** One trap, shared by the queues of all hosts at its address. */
interface QueuedTrap {
  readonly address: string;
  readonly text: string;
  /** The hosts that have not found it unmatched. */
  hostsLeft: number;
}

/** A host's enabled trap items. */
interface HostItems {
  readonly tested: readonly { readonly itemid: number; readonly pattern: string }[];
  readonly fallbackIds: readonly number[];
}

/** The results of so many matches are small enough to take from a thread in one step. */
const MATCHES_PER_STEP = 10_000;

/**
 * Stores traps in the `snmptrap` items whose pattern matches, or else in the host's fallback item. Each host has its
 * own queue, and patterns run on other threads, so a slow pattern delays only its host's traps.
 */
export class TrapItems {
  readonly #itemsByPlan = new WeakMap<CollectionPlan, HostItems>();
  readonly #queues = new SourceQueues<number, QueuedTrap>({
    handle: (hostid, traps, time) => this.#storeForHost(hostid, traps, time),
    drop: (hostid, count, cause) => {
      const host = this.config.planById(hostid)?.host;
      this.drops.count('listener_overloaded', { host, source: `traps: ${cause}` }, count);
    },
  });

  constructor(
    private readonly config: CollectorConfig,
    private readonly sink: ValueSink,
    private readonly parsers: ParserPool,
    private readonly drops: Drops,
  ) {}

  store(hosts: readonly CollectionPlan[], address: string, text: string): void {
    const trap = { address, text, hostsLeft: hosts.length };
    if (hosts.length === 0) this.#countUnmatched(trap);
    for (const { hostid } of hosts) this.#queues.add(hostid, trap, text.length);
  }

  drain(): Promise<void> {
    return this.#queues.drain();
  }

  async #storeForHost(hostid: number, traps: readonly QueuedTrap[], time: TimeSlices): Promise<void> {
    const plan = this.config.planById(hostid);
    if (!plan) return this.drops.count('item_deleted', { source: traps[0]!.address }, traps.length);
    const { tested, fallbackIds } = getOrCreate(this.#itemsByPlan, plan, () => itemsOf(plan));
    const patterns = tested.map(({ pattern }) => pattern);
    const add = (itemid: number, value: string, extra?: typeof FAILED): void => {
      const { clock, ns } = this.sink.now();
      this.sink.add(plan.partition, itemid, clock, ns, value, extra);
    };
    for (const step of slices(traps, Math.ceil(MATCHES_PER_STEP / (patterns.length + 1)))) {
      const texts = step.map(({ text }) => text);
      const matches = await matchPatterns(
        this.parsers,
        `traps ${hostid}`,
        patterns,
        texts,
        this.config.settings.regexps,
      );
      for (const [index, trap] of step.entries()) {
        if (index > 0 && time.isDue) await time.pause();
        const results = matches[index]!;
        for (const [position, result] of results.entries())
          if (result === true) add(tested[position]!.itemid, trap.text);
          else if (result !== false) add(tested[position]!.itemid, result, FAILED);
        if (results.includes(true)) continue;
        for (const itemid of fallbackIds) add(itemid, trap.text);
        if (fallbackIds.length === 0 && --trap.hostsLeft === 0) this.#countUnmatched(trap);
      }
    }
  }

  #countUnmatched({ address, text }: QueuedTrap): void {
    this.drops.count('trap_unmatched', { host: address, source: text });
  }
}

function itemsOf({ checks, itemids }: CollectionPlan): HostItems {
  const items = checks.flatMap(({ type, enabled, expandedKey }, index) =>
    type === ItemType.SNMPTrap && enabled ? { ...parseItemKey(expandedKey), itemid: itemids[index]! } : [],
  );
  return {
    tested: items
      .filter(({ name }) => name === 'snmptrap')
      .map(({ itemid, parameters: [pattern = ''] }) => ({ itemid, pattern })),
    fallbackIds: items.filter(({ name }) => name === 'snmptrap.fallback').map(({ itemid }) => itemid),
  };
}
