import { MADE_UP_NS, type RowExtra } from '@tocsin/bus/batch';
import { type Check, type CollectionPlan, DAY, ItemType, type LogFields, MAX_NS, MAX_VALUE_BYTES } from '@tocsin/model';
import { NOT_SUPPORTED, type PeerIdentity, type SenderRow } from '@tocsin/protocol';
import type { BusyMeter, DropReason, Telemetry } from '@tocsin/telemetry';
import { ensure } from '@tocsin/utils';
import type { CollectorConfig } from '../collector-config.ts';
import { FAILED, type ValueSink } from '../value-sink.ts';
import { AllowedSenders } from './allowed-senders.ts';
import { hostAccepts } from './encryption.ts';
import { KeyIndex } from './key-index.ts';
import { logTime } from './log-time.ts';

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
  'wrong_encryption',
]);

export interface Sender {
  readonly address: string;
  /** It is irrelevant for a user of the API, and for syslog. */
  readonly identity: PeerIdentity | 'irrelevant';
  /** An active agent fills its own items, and no trapper's. */
  readonly isAgent?: boolean;
}

/** By the place of the row. */
export type Refusals = Map<number, DropReason>;

/** Takes the rows that senders and active agents bring. */
export class SenderData {
  readonly senders = new AllowedSenders();
  readonly meter: BusyMeter;
  readonly #keys = new WeakMap<CollectionPlan, KeyIndex>();
  readonly #unresolved = new Set<string>();

  constructor(
    private readonly plans: CollectorConfig,
    private readonly sink: ValueSink,
    private readonly telemetry: Telemetry,
  ) {
    this.meter = telemetry.meter('trapper');
  }

  /** Resolves once those that are not refused are on disk. */
  async accept(rows: readonly (SenderRow | null)[], sender: Sender): Promise<Refusals> {
    const refusals: Refusals = new Map();
    this.meter.time(() => this.#takeAll(rows, rows.keys(), sender, refusals));
    const commits = [this.sink.commit()];
    const doubtful = [...refusals.keys()].filter((place) => DOUBTFUL.has(refusals.get(place)!));
    if (doubtful.length > 0) {
      const lists = [...this.#unresolved].map((text) =>
        this.senders
          .list(text)
          .resolve()
          .then(() => this.#unresolved.delete(text)),
      );
      await Promise.all([...commits, this.plans.refresh(), ...lists]);
      for (const place of doubtful) refusals.delete(place);
      this.meter.time(() => this.#takeAll(rows, doubtful, sender, refusals));
      commits.push(this.sink.commit());
    }
    for (const [place, reason] of refusals)
      this.telemetry.drops.count(reason, {
        host: textOf(rows[place]?.host),
        key: textOf(rows[place]?.key),
        source: sender.address,
      });
    await Promise.all(commits);
    return refusals;
  }

  hasKey(plan: CollectionPlan, key: string): boolean {
    return this.#keysOf(plan).placeOf(key) !== undefined;
  }

  #takeAll(rows: readonly (SenderRow | null)[], places: Iterable<number>, sender: Sender, refusals: Refusals): void {
    const latest = Date.now() / 1000 + MAX_AHEAD_SECONDS;
    let host: unknown;
    let plan: CollectionPlan | undefined;
    let keys: KeyIndex | undefined;
    let ofHost: DropReason | undefined;
    for (const place of places) {
      const row = rows[place];
      let reason: DropReason | undefined = 'malformed_row';
      if (typeof row?.host === 'string' && typeof row.key === 'string') {
        if (row.host !== host) {
          plan = this.plans.byName((host = row.host) as string);
          keys = plan && this.#keysOf(plan);
          ofHost = refusalOfHost(plan, sender);
        }
        const index = keys?.placeOf(row.key);
        reason =
          ofHost ??
          (index === undefined
            ? 'unknown_key'
            : (this.#refusal(plan!.checks[index]!, sender) ?? this.#take(row, plan!, index, latest)));
      }
      if (reason) refusals.set(place, reason);
    }
  }

  #refusal({ type, enabled, allowedSenders, settings }: Check, { address, isAgent }: Sender): DropReason | undefined {
    if (
      isAgent
        ? type !== ItemType.activeAgent
        : type !== ItemType.trapper && !(type === ItemType.HTTP && settings!.allow_traps)
    )
      return 'wrong_item_type';
    if (!enabled) return 'item_disabled';
    if (allowedSenders === '' || isAgent) return undefined;
    const isAllowed = this.senders.list(allowedSenders).allows(address);
    if (isAllowed === undefined) this.#unresolved.add(allowedSenders);
    return isAllowed ? undefined : 'sender_not_allowed';
  }

  #take(row: SenderRow, plan: CollectionPlan, index: number, latest: number): DropReason | undefined {
    const { type, settings } = plan.checks[index]!;
    if (row.lastlogsize !== undefined && type === ItemType.activeAgent)
      this.sink.positions.set(plan.itemids[index]!, [wholeNumber(row.lastlogsize) || 0, wholeNumber(row.mtime) || 0]);
    let clock: number;
    let ns: number;
    if (row.clock === undefined) ({ clock, ns } = this.sink.now());
    else {
      clock = wholeNumber(row.clock);
      ns = row.ns === undefined ? 0 : wholeNumber(row.ns);
      if (!(clock >= 0 && ns >= 0 && ns <= MAX_NS)) return 'malformed_row';
      if (clock > latest) return 'too_far_ahead';
      if (row.ns === undefined) ns = MADE_UP_NS + this.sink.nextNs(clock);
    }
    const value = row.value === null ? '' : textOf(row.value);
    if (value === undefined) return undefined;
    if (value.length > MAX_VALUE_BYTES / 3 && Buffer.byteLength(value) > MAX_VALUE_BYTES) return 'value_too_large';
    this.sink.add(plan.partition, plan.itemids[index]!, clock, ns, value, extraOf(row, value, settings?.logtimefmt));
    return undefined;
  }

  #keysOf(plan: CollectionPlan): KeyIndex {
    return ensure(this.#keys, plan, () => new KeyIndex(plan.checks));
  }
}

export function refusalOfHost(plan: CollectionPlan | undefined, { identity }: Sender): DropReason | undefined {
  if (!plan) return 'unknown_host';
  if (plan.isElsewhere) return 'wrong_proxy';
  if (!hostAccepts(plan, identity)) return 'wrong_encryption';
  return plan.enabled ? undefined : 'host_disabled';
}

function extraOf(row: SenderRow, value: string, timeMask = ''): RowExtra | undefined {
  if (value === NOT_SUPPORTED || (row.state !== undefined && wholeNumber(row.state) === 1)) return FAILED;
  if (timeMask === '' && (row.timestamp ?? row.source ?? row.severity ?? row.eventid) === undefined) return undefined;
  const log: LogFields = {
    timestamp: wholeNumber(row.timestamp) | 0 || logTime(timeMask, value),
    source: textOf(row.source)?.slice(0, 64) ?? '',
    severity: wholeNumber(row.severity) | 0,
    logeventid: wholeNumber(row.eventid) | 0,
  };
  return { log };
}

export function textOf(value: unknown): string | undefined {
  return typeof value === 'string'
    ? value
    : typeof value === 'boolean' || typeof value === 'number'
      ? String(value)
      : undefined;
}

export function wholeNumber(value: unknown): number {
  if (typeof value === 'number') return Number.isInteger(value) ? value : NaN;
  return typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : NaN;
}
