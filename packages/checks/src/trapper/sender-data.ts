import type { RowExtra } from '@tocsin/bus/batch';
import { type CollectionPlan, DAY, ensure, ItemType, type LogFields, MAX_NS } from '@tocsin/model';
import { NOT_SUPPORTED, type SenderRow } from '@tocsin/protocol';
import type { BusyMeter, DropReason, Drops } from '@tocsin/telemetry';
import { FAILED, MAX_VALUE_BYTES, type Plans, type Sink } from '../ports.ts';
import type { AllowedSenders } from './allowed-senders.ts';

const MAX_AHEAD_SECONDS = 30 * DAY;

/** Refusals that a newer configuration, or a resolved name, might overturn. */
const DOUBTFUL = new Set<DropReason>([
  'unknown_host',
  'unknown_key',
  'wrong_item_type',
  'wrong_proxy',
  'host_disabled',
  'item_disabled',
  'sender_not_allowed',
]);

/** Takes the rows of `sender data` requests. */
export class SenderData {
  readonly #keys = new WeakMap<CollectionPlan, Map<string, number>>();
  readonly #unresolved = new Set<string>();

  constructor(
    private readonly plans: Plans,
    private readonly sink: Sink,
    private readonly senders: AllowedSenders,
    private readonly drops: Drops,
    private readonly meter: BusyMeter,
  ) {}

  /** Resolves, with the number of refused rows, once the others are on disk. */
  async accept(rows: readonly (SenderRow | null)[], sender: string): Promise<number> {
    let refused = this.meter.time(() => this.#takeAll(rows, sender));
    const commits = [this.sink.commit()];
    const doubtful = refused.filter(({ reason }) => DOUBTFUL.has(reason)).map(({ row }) => row);
    if (doubtful.length > 0) {
      const lists = [...this.#unresolved].map((text) =>
        this.senders
          .list(text)
          .resolve()
          .then(() => this.#unresolved.delete(text)),
      );
      await Promise.all([...commits, this.plans.refresh(), ...lists]);
      const certain = refused.filter(({ reason }) => !DOUBTFUL.has(reason));
      refused = certain.concat(this.meter.time(() => this.#takeAll(doubtful, sender)));
      commits.push(this.sink.commit());
    }
    for (const { row, reason } of refused)
      this.drops.count(reason, { host: textOf(row?.host), key: textOf(row?.key), source: sender });
    await Promise.all(commits);
    return refused.length;
  }

  #takeAll(rows: readonly (SenderRow | null)[], sender: string): { row: SenderRow | null; reason: DropReason }[] {
    const refused = [];
    const latest = Date.now() / 1000 + MAX_AHEAD_SECONDS;
    let host: unknown;
    let plan: CollectionPlan | undefined;
    let keys: Map<string, number> | undefined;
    for (const row of rows) {
      let reason: DropReason | undefined = 'malformed_row';
      if (typeof row?.host === 'string' && typeof row.key === 'string') {
        if (row.host !== host) {
          plan = this.plans.byName((host = row.host) as string);
          keys = plan && this.#keysOf(plan);
        }
        const index = keys?.get(row.key);
        reason = this.#refusal(plan, index, sender) ?? this.#take(row, plan!, index!, latest);
      }
      if (reason) refused.push({ row, reason });
    }
    return refused;
  }

  #refusal(plan: CollectionPlan | undefined, index: number | undefined, sender: string): DropReason | undefined {
    if (!plan) return 'unknown_host';
    if (plan.isElsewhere) return 'wrong_proxy';
    if (!plan.enabled) return 'host_disabled';
    if (index === undefined) return 'unknown_key';
    const { type, enabled, allowedSenders } = plan.checks[index]!;
    if (type !== ItemType.trapper) return 'wrong_item_type';
    if (!enabled) return 'item_disabled';
    if (allowedSenders === '') return undefined;
    const isAllowed = this.senders.list(allowedSenders).allows(sender);
    if (isAllowed === undefined) this.#unresolved.add(allowedSenders);
    return isAllowed ? undefined : 'sender_not_allowed';
  }

  #take(row: SenderRow, plan: CollectionPlan, index: number, latest: number): DropReason | undefined {
    let clock: number;
    let ns: number;
    if (row.clock === undefined) ({ clock, ns } = this.sink.now());
    else {
      clock = wholeNumber(row.clock);
      ns = row.ns === undefined ? 0 : wholeNumber(row.ns);
      if (!(clock >= 0 && ns >= 0 && ns <= MAX_NS)) return 'malformed_row';
      if (clock > latest) return 'too_far_ahead';
      if (row.ns === undefined) ns = this.sink.nextNs(clock);
    }
    const value = row.value === null ? '' : textOf(row.value);
    if (value === undefined) return undefined;
    if (value.length > MAX_VALUE_BYTES / 3 && Buffer.byteLength(value) > MAX_VALUE_BYTES) return 'value_too_large';
    this.sink.add(plan.partition, plan.itemids[index]!, clock, ns, value, extraOf(row, value));
    return undefined;
  }

  /** An item answers to its key as it is configured, and to that key with its macros expanded. */
  #keysOf(plan: CollectionPlan): Map<string, number> {
    return ensure(this.#keys, plan, () => {
      const keys = new Map(plan.checks.map(({ expandedKey }, index) => [expandedKey, index]));
      plan.checks.forEach(({ key }, index) => keys.set(key, index));
      return keys;
    });
  }
}

function extraOf(row: SenderRow, value: string): RowExtra | undefined {
  if (value === NOT_SUPPORTED || (row.state !== undefined && wholeNumber(row.state) === 1)) return FAILED;
  if ((row.timestamp ?? row.source ?? row.severity ?? row.eventid) === undefined) return undefined;
  const log: LogFields = {
    timestamp: wholeNumber(row.timestamp) | 0,
    source: textOf(row.source)?.slice(0, 64) ?? '',
    severity: wholeNumber(row.severity) | 0,
    logeventid: wholeNumber(row.eventid) | 0,
  };
  return { log };
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string'
    ? value
    : typeof value === 'boolean' || typeof value === 'number'
      ? String(value)
      : undefined;
}

function wholeNumber(value: unknown): number {
  if (typeof value === 'number') return Number.isInteger(value) ? value : NaN;
  return typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : NaN;
}
