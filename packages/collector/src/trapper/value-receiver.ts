import { GENERATED_NS, type RowExtra } from '@tocsin/bus/batch';
import { type Check, type CollectionPlan, DAY, ItemType, type LogFields, MAX_NS, MAX_VALUE_BYTES } from '@tocsin/model';
import { NOT_SUPPORTED, PAGE, type SenderRow } from '@tocsin/protocol';
import { TimeSlices } from '@tocsin/runtime';
import type { DropReason, Telemetry } from '@tocsin/telemetry';
import { getOrCreate, slices } from '@tocsin/utils';
import type { ValueOrder } from '../cluster/value-order.ts';
import type { CollectorConfig } from '../collector-config.ts';
import type { ActiveItemQueue } from '../scheduler/active-item-queue.ts';
import { FAILED, type ValueSink } from '../value-sink.ts';
import { AllowedSenders } from './allowed-senders.ts';
import { toInteger, toText } from './fields.ts';
import { KeyIndex } from './key-index.ts';
import { parseLogTime } from './log-time.ts';
import { countRefusals, type Refusals } from './refusals.ts';
import { hostRefusal, type Sender } from './sender.ts';

const MAX_AHEAD_SECONDS = 30 * DAY;
/**
 * An agent sends a few values every few seconds, so its reply can wait for a shared sync. One that sends this many,
 * half of its default buffer, is catching up with a log, and is answered at once.
 */
const AGENT_BACKLOG_ROWS = 50;
const MAX_LOG_SOURCE_LENGTH = 64;
/** UTF-8 needs at most this many bytes for one UTF-16 code unit, so shorter strings need not be measured. */
const MAX_BYTES_PER_CHARACTER = 3;

/** Rows refused for these reasons are tried again after refreshing the configuration and resolving DNS names. */
const RETRYABLE = new Set<DropReason>([
  'unknown_host',
  'unknown_key',
  'wrong_item_type',
  'wrong_proxy',
  'host_disabled',
  'item_disabled',
  'sender_not_allowed',
  'wrong_encryption',
]);

export type Rows = readonly (SenderRow | null)[];

/**
 * Validates the values that senders, active agents, syslog and the API push, and adds them to the ValueSink.
 * Every refused value is counted with its reason.
 */
export class ValueReceiver {
  readonly allowedSenders = new AllowedSenders();
  readonly #keyIndexes = new WeakMap<CollectionPlan, KeyIndex>();
  readonly #unresolvedLists = new Set<string>();

  constructor(
    private readonly config: CollectorConfig,
    private readonly sink: ValueSink,
    private readonly activeItems: ActiveItemQueue,
    private readonly telemetry: Telemetry,
    /** Absent on a proxy, whose senders have nowhere else to go. */
    private readonly order: ValueOrder | undefined,
  ) {}

  /** Resolves once the accepted rows are on disk. */
  async accept(rows: Rows, sender: Sender): Promise<Refusals> {
    const refusals: Refusals = new Map();
    await this.acceptPages(slices(rows, PAGE.rows), sender, (index, reason) => refusals.set(index, reason));
    return refusals;
  }

  /**
   * Writes one page after the other to disk, and lets other work run in between. Resolves with the number of refused
   * rows. `onRefused` gets a row's index in the whole request.
   */
  async acceptPages(
    pages: Iterable<Rows>,
    sender: Sender,
    onRefused?: (index: number, reason: DropReason) => void,
  ): Promise<number> {
    // One refresh is enough: it brings all that was configured before the request came.
    let refreshed: Promise<void> | undefined;
    const refreshConfig = (): Promise<void> => (refreshed ??= this.config.refresh());
    const hostids = this.order?.isAtRisk && !sender.isOneWay ? new Set<number>() : undefined;
    let rowsBefore = 0;
    let refusedCount = 0;
    for (const rows of pages) {
      if (rowsBefore > 0) await new TimeSlices().pause();
      const refusals = await this.#acceptPage(rows, sender, refreshConfig, hostids);
      if (onRefused) for (const [index, reason] of refusals) onRefused(rowsBefore + index, reason);
      rowsBefore += rows.length;
      refusedCount += refusals.size;
    }
    if (hostids) await this.order!.beforeReply(hostids, !canWait(sender, rowsBefore));
    return refusedCount;
  }

  hasKey(plan: CollectionPlan, key: string): boolean {
    return this.#keyIndexOf(plan).indexOf(key) !== undefined;
  }

  /** The hosts of the rows are added to `hostids`. */
  async #acceptPage(
    rows: Rows,
    sender: Sender,
    refreshConfig: () => Promise<void>,
    hostids?: Set<number>,
  ): Promise<Refusals> {
    const refusals: Refusals = new Map();
    this.#addRows(rows, rows.keys(), sender, refusals, hostids);
    const commits = [canWait(sender, rows.length) ? this.sink.commitLater() : this.sink.commit()];
    const retryable = [...refusals.keys()].filter((index) => RETRYABLE.has(refusals.get(index)!));
    if (retryable.length > 0) {
      const lists = [...this.#unresolvedLists].map((text) =>
        this.allowedSenders
          .list(text)
          .resolve()
          .then(() => this.#unresolvedLists.delete(text)),
      );
      await Promise.all([...commits, refreshConfig(), ...lists]);
      for (const index of retryable) refusals.delete(index);
      this.#addRows(rows, retryable, sender, refusals, hostids);
      commits.push(this.sink.commit());
    }
    if (refusals.size > 0) countRefusals(this.telemetry.drops, rows, refusals, sender.address);
    await Promise.all(commits);
    return refusals;
  }

  #addRows(rows: Rows, indexes: Iterable<number>, sender: Sender, refusals: Refusals, hostids?: Set<number>): void {
    const maxClock = Date.now() / 1000 + MAX_AHEAD_SECONDS;
    // Rows of one host usually come together, so the host is looked up only when it changes.
    let host: string | undefined;
    let plan: CollectionPlan | undefined;
    let keys: KeyIndex | undefined;
    let hostReason: DropReason | undefined;
    for (const rowIndex of indexes) {
      const row = rows[rowIndex];
      if (typeof row?.host !== 'string' || typeof row.key !== 'string') {
        refusals.set(rowIndex, 'malformed_row');
        continue;
      }
      if (row.host !== host) {
        host = row.host;
        plan = this.config.planByName(host);
        keys = plan && this.#keyIndexOf(plan);
        hostReason = hostRefusal(plan, sender);
        if (!hostReason) hostids?.add(plan!.hostid);
      }
      const checkIndex = keys?.indexOf(row.key);
      if (hostReason || checkIndex === undefined) {
        refusals.set(rowIndex, hostReason ?? 'unknown_key');
        continue;
      }
      const reason =
        this.#itemRefusal(plan!.checks[checkIndex]!, sender) ??
        this.#addRow(row, plan!, checkIndex, maxClock, sender.session);
      if (reason) refusals.set(rowIndex, reason);
    }
  }

  #itemRefusal(
    { type, enabled, allowedSenders, settings }: Check,
    { address, isAgent }: Sender,
  ): DropReason | undefined {
    const isRightType = isAgent
      ? type === ItemType.activeAgent
      : type === ItemType.trapper || (type === ItemType.HTTP && settings!.allow_traps);
    if (!isRightType) return 'wrong_item_type';
    if (!enabled) return 'item_disabled';
    if (allowedSenders === '' || isAgent) return undefined;
    const isAllowed = this.allowedSenders.list(allowedSenders).allows(address);
    if (isAllowed === undefined) this.#unresolvedLists.add(allowedSenders);
    return isAllowed ? undefined : 'sender_not_allowed';
  }

  #addRow(
    row: SenderRow,
    plan: CollectionPlan,
    index: number,
    maxClock: number,
    session?: number,
  ): DropReason | undefined {
    const { type, key, settings } = plan.checks[index]!;
    const itemid = plan.itemids[index]!;
    const hasLogPosition = row.lastlogsize !== undefined && type === ItemType.activeAgent;
    const id = session === undefined ? 0 : idOf(row);
    if (hasLogPosition) {
      const lastlogsize = toInteger(row.lastlogsize) || 0;
      this.sink.positions.set(itemid, lastlogsize, toInteger(row.mtime) || 0, id > 0 ? session! : 0, id);
    }
    let clock: number;
    let ns: number;
    if (row.clock === undefined) ({ clock, ns } = this.sink.now());
    else {
      clock = toInteger(row.clock);
      ns = row.ns === undefined ? 0 : toInteger(row.ns);
      if (!(clock >= 0 && ns >= 0 && ns <= MAX_NS)) return 'malformed_row';
      if (clock > maxClock) return 'too_far_ahead';
      if (row.ns === undefined) ns = GENERATED_NS + this.sink.nextNs(clock);
    }
    const value = row.value === null ? '' : toText(row.value);
    if (plan.noDataSince !== undefined && clock >= plan.noDataSince) {
      // As in Zabbix, the sender is told that the value was processed: it has done nothing wrong.
      if (value !== undefined) this.telemetry.drops.count('host_disabled', { host: plan.host, key });
      return undefined;
    }
    if (value === undefined) {
      // The agent has read the log and found no matching line, so an earlier error is over.
      if (hasLogPosition && toInteger(row.state) !== 1) this.sink.markSupported(plan.partition, itemid);
      return undefined;
    }
    if (isTooLarge(value)) return 'value_too_large';
    const extra = extraOf(row, value, settings?.logtimefmt);
    if (type === ItemType.activeAgent) this.activeItems.received(plan, index, extra === FAILED);
    if (id > 0 && this.order) this.sink.identifyNext(plan.partition, plan.hostid, session!, id);
    this.sink.add(plan.partition, itemid, clock, ns, value, extra);
    return undefined;
  }

  #keyIndexOf(plan: CollectionPlan): KeyIndex {
    return getOrCreate(this.#keyIndexes, plan, () => new KeyIndex(plan.checks));
  }
}

function canWait({ isAgent }: Sender, rowCount: number): boolean {
  return isAgent === true && rowCount < AGENT_BACKLOG_ROWS;
}

/** The row's id in its agent's session, or 0. */
function idOf(row: SenderRow): number {
  const id = toInteger(row.id);
  return Number.isSafeInteger(id) && id > 0 ? id : 0;
}

function isTooLarge(value: string): boolean {
  if (value.length <= MAX_VALUE_BYTES / MAX_BYTES_PER_CHARACTER) return false;
  return value.length > MAX_VALUE_BYTES || Buffer.byteLength(value) > MAX_VALUE_BYTES;
}

/** What a row holds besides its value: the mark of an unsupported item, or the fields of a log entry. */
function extraOf(row: SenderRow, value: string, timeMask = ''): RowExtra | undefined {
  if (value === NOT_SUPPORTED || (row.state !== undefined && toInteger(row.state) === 1)) return FAILED;
  if (timeMask === '' && (row.timestamp ?? row.source ?? row.severity ?? row.eventid) === undefined) return undefined;
  const log: LogFields = {
    timestamp: toInteger(row.timestamp) | 0 || parseLogTime(timeMask, value),
    source: toText(row.source)?.slice(0, MAX_LOG_SOURCE_LENGTH) ?? '',
    severity: toInteger(row.severity) | 0,
    logeventid: toInteger(row.eventid) | 0,
  };
  return { log };
}
