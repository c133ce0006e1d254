import { CALCULATED_SOURCE, GENERATED_NS, type RowExtra, SERVER_SOURCE, type ValueBlock } from '@tocsin/bus/batch';
import { type AvailabilityChanged, type LogFields, type Probe, truncate, type Value } from '@tocsin/model';
import { Failure, type StepResult } from '@tocsin/preprocessing';
import type { DropReason } from '@tocsin/telemetry';
import { isFirstOfStream, type PartitionId } from '../partition-id.ts';
import { type SlowQueue, inputOf, toWaitingValue } from '../slow-path/slow-queue.ts';
import type { QueueEntry } from '../slow-path/item-queues.ts';
import { expectedMsOf } from '../slow-path/time-budget.ts';
import type { Position, WaitingValue } from '../slow-path/waiting-values.ts';
import type { DirtyTrendHours } from './dirty-trend-hours.ts';
import { CLOCK_SKEW_SECONDS } from './evaluation-context.ts';
import type { PartitionRegistry } from './partition-registry.ts';
import { QuickSteps } from './quick-steps.ts';
import type { Round } from './round.ts';
import type { HostState, ItemState } from './state.ts';
import { runSteps, toStoredValue } from './steps.ts';
import type { ThreadContext } from './thread-context.ts';

const MAX_ERROR_LENGTH = 2048;

/** Where a value comes from, and where its results go. */
interface ValueContext extends Position {
  readonly round: Round;
  /** The value's state changes are already published, so it only restores step state and history. */
  readonly isReplay: boolean;
  /** The value has waited on the slow path. */
  readonly hasWaited: boolean;
  readonly now: number;
}

/** The context of one batch's values. `row` counts up from value to value. */
export interface BatchContext extends ValueContext {
  /** The name of the collector that sent the batch. */
  readonly source: string;
  row: number;
}

/**
 * The first half of a value's path through a thread. For each value of a block, the Preprocessor checks that the value
 * is acceptable, runs the item's steps and those of its dependent items, and adds a history row. Values that triggers
 * read are left in the Round for the Evaluator. Values whose steps cannot run quickly are left in the SlowQueue.
 */
export class Preprocessor {
  readonly #quickSteps: QuickSteps | undefined;
  /** The last value that was left waiting. A master's other dependent items share it. */
  #lastWaiting: { readonly input: Value | Failure; readonly waiting: WaitingValue } | undefined;

  constructor(
    private readonly partition: PartitionId,
    private readonly registry: PartitionRegistry,
    private readonly slowQueue: SlowQueue,
    private readonly dirtyTrendHours: DirtyTrendHours,
    private readonly thread: ThreadContext,
  ) {
    this.#quickSteps = thread.guard && new QuickSteps(thread.guard, slowQueue);
  }

  processBlock(block: ValueBlock, context: BatchContext, resentRows?: ReadonlySet<number>): void {
    const { itemids, clocks, nanos, values, extras, revision } = block;
    const { round, source, isReplay } = context;
    let item: ItemState | undefined;
    for (let row = 0; row < values.length; row++, context.row++) {
      item = this.registry.itemAfter(item, itemids[row]!);
      if (!item?.owner) {
        round.skipUnknownItem(itemids[row]!, source);
        continue;
      }
      const clock = clocks[row]!;
      const sentNs = nanos[row]!;
      const host = item.owner;
      const dropReason = resentRows?.has(row) ? 'resent' : dropReasonOf(item, clock, sentNs, revision, context);
      if (dropReason) {
        round.drop(dropReason, { host: host.host, key: item.spec.key, source });
        continue;
      }

      const extra = extras?.get(row);
      this.#processValue(
        item,
        extra ? parseInput(values[row]!, extra) : values[row]!,
        clock,
        sentNs,
        extra?.log,
        context,
      );
    }
    this.#lastWaiting = undefined;
    if (!isReplay && block.supportedItems.length > 0) this.#clearErrors(block, context);
    // Blocks also carry what collectors observe: interface availability, network discovery, autoregistration and probes.
    for (const change of isReplay ? [] : block.observations) {
      if (change.kind !== 'sighting' && source === this.#expectedSourceOf(change)) round.changes.push(change);
      else if (change.kind === 'sighting' && isFirstOfStream(this.partition)) round.changes.push({ ...change, source });
    }
  }

  /** Ends the errors of items that an agent has checked without a value, unless the block has a later row for them. */
  #clearErrors({ supportedItems, itemids }: ValueBlock, { round, source }: BatchContext): void {
    let lastRows: Map<number, number> | undefined;
    for (const [itemid, rowsBefore] of supportedItems) {
      const item = this.registry.items.get(itemid);
      if (!item?.error || item.owner?.source !== source || item.spec.configError !== undefined) continue;
      lastRows ??= new Map(Array.from(itemids, (id, row) => [id, row]));
      if ((lastRows.get(itemid) ?? -1) >= rowsBefore) continue;
      round.setError(item, '');
      item.supported = true;
    }
  }

  /** Undefined if the report is for another partition. */
  #expectedSourceOf(report: AvailabilityChanged | Probe): string | undefined {
    if (report.kind !== 'probe') return this.registry.interfaces.get(report.interfaceid)?.source;
    // A partition that has yet to split stands in for its parts.
    return report.partition % this.partition.partitions === this.partition.number ? SERVER_SOURCE : undefined;
  }

  /** Takes over a value whose steps have run on the slow path. */
  finishWaiting(
    item: ItemState,
    { waiting, isReplay }: QueueEntry,
    result: StepResult,
    output: StepResult,
    { round, now }: Pick<ValueContext, 'round' | 'now'>,
  ): void {
    const { sequence, row, clock, ns, log } = waiting;
    const context = { round, now, sequence, row, isReplay, hasWaited: true };
    // The same value may have come twice while the first was still waiting.
    if (isDuplicate(item, clock, ns)) round.drop('duplicate', { host: item.host.host, key: item.spec.key });
    else this.#finishValue(item, inputOf(waiting), result, output, clock, ns, log, context);
    this.#lastWaiting = undefined;
  }

  #processValue(
    item: ItemState,
    input: Value | Failure,
    clock: number,
    sentNs: number,
    log: LogFields | undefined,
    inherited: ValueContext,
  ): void {
    const { spec } = item;
    const context = this.slowQueue.steps.resumes(item.id, inherited) ? { ...inherited, isReplay: false } : inherited;
    let result: StepResult = input;
    let output: StepResult;
    if (this.slowQueue.steps.has(item.id)) return this.#wait(item, input, clock, sentNs, log, context);
    if (spec.configError !== undefined) {
      result = new Failure(spec.configError);
      output = result;
    } else if (spec.hasSteps && this.#quickSteps?.isEnabled) {
      const outcome = this.#quickSteps.run(item, input, clock, sentNs);
      if (!outcome) return this.#wait(item, input, clock, sentNs, log, context);
      ({ result, output } = outcome);
    } else {
      if (spec.hasSteps) result = runSteps(spec.chain, input, clock, sentNs, item.stepState);
      output = toStoredValue(spec, result);
    }
    this.#finishValue(item, input, result, output, clock, sentNs, log, context);
  }

  #wait(
    item: ItemState,
    input: Value | Failure,
    clock: number,
    sentNs: number,
    log: LogFields | undefined,
    context: ValueContext,
  ): void {
    const last = this.#lastWaiting;
    const isShared =
      last?.waiting.sequence === context.sequence && last.waiting.row === context.row && last.input === input;
    const waiting = isShared ? last.waiting : toWaitingValue(context, clock, sentNs, input, log);
    this.#lastWaiting = { input, waiting };
    const { steps, slowSteps } = this.slowQueue;
    const expectedMs = slowSteps.get(item.id) ?? expectedMsOf(item.spec);
    steps.add(item.id, item.owner!.hostid, { waiting, isReplay: context.isReplay }, expectedMs);
  }

  /** `result` is what the steps have returned, and `output` is that in the item's value type. */
  #finishValue(
    item: ItemState,
    input: Value | Failure,
    result: StepResult,
    output: StepResult,
    clock: number,
    sentNs: number,
    log: LogFields | undefined,
    context: ValueContext,
  ): void {
    const ns = storedNs(sentNs);
    const isOutOfOrder =
      clock < item.newestClock ||
      (clock === item.newestClock && ns < item.newestNs) ||
      clock > context.now + CLOCK_SKEW_SECONDS;
    if (!isOutOfOrder && !(output instanceof Failure)) {
      item.newestClock = clock;
      item.newestNs = ns;
    }
    this.thread.metrics.processed++;
    // A discarded value says nothing about the item, not even that the item is supported again.
    if (output === undefined) return;
    this.#accept(item, output, clock, ns, log, isOutOfOrder, context);
    // As in Zabbix, a failed check reaches only the dependent items that handle errors, and a failed step none.
    if (!item.dependents || result === undefined || (result instanceof Failure && !(input instanceof Failure))) return;
    for (const dependent of item.dependents) {
      if (!(result instanceof Failure) || dependent.spec.quickChain.handlesCheckErrors)
        this.#processValue(dependent, result, clock, sentNs, log, context);
    }
  }

  /** Hands a preprocessed value or failure to history, other partitions, triggers and the leader. */
  #accept(
    item: ItemState,
    output: Value | Failure,
    clock: number,
    ns: number,
    log: LogFields | undefined,
    isOutOfOrder: boolean,
    context: ValueContext,
  ): void {
    const { round, isReplay, hasWaited, now } = context;
    const { retentionSeconds, trendSeconds, configValueKind, valueType } = item.spec;
    const failed = output instanceof Failure;
    if (failed) this.thread.metrics.failed++;
    else if (retentionSeconds > 0 || item.isUsedInExpression || item.forwardedTo) {
      this.thread.rows.add(item, clock, ns, output, log, isOutOfOrder, now);
      if (trendSeconds > 0) this.dirtyTrendHours.markDirty(item.owner!, clock);
    }
    // A replay streams its values again, because a crash has lost those that were waiting to be sent.
    if ((this.thread.streamedTypes ?? 0) & (1 << valueType) && !failed && configValueKind !== 'rows')
      round.streamed.push({ itemid: item.id, valueType, clock, ns, value: output, log });
    // The journal has the forward of such a value. But caches may have been loaded while history still lacked it.
    const isLateReplay = isReplay && hasWaited;
    if (isLateReplay) this.thread.cache.evict(item);
    if (item.forwardedTo) round.forwardValue(item, clock, ns, output, isLateReplay ? { resync: true } : log && { log });
    const isUnevaluated = this.slowQueue.triggers.resumes(item.id, context) || !isReplay;
    if (item.isUsedInExpression && isUnevaluated) round.values.add(item, clock, ns, output, log, context);
    if (isReplay) return;
    const error = failed ? truncate(output.reason, MAX_ERROR_LENGTH) || 'The check failed.' : '';
    if (error !== item.error) round.setError(item, error);
    if (!item.isUsedInExpression) item.supported = !failed;
    if (!configValueKind || failed) return;
    // A copy, because a slice would keep the whole text of its block alive.
    const value = Buffer.from(String(output)).toString();
    if (
      configValueKind === 'inventory' &&
      (isOutOfOrder || !item.owner!.fillsInventory || value === item.inventoryValue)
    )
      return;
    if (configValueKind === 'inventory') item.inventoryValue = value;
    round.changes.push({ kind: configValueKind, itemid: item.id, clock, value });
  }
}

/** Removes the mark from an `ns` that the collector generated. */
const storedNs = (sent: number): number => (sent < GENERATED_NS ? sent : sent - GENERATED_NS);

const isDuplicate = (item: ItemState, clock: number, sentNs: number): boolean =>
  clock === item.newestClock && storedNs(sentNs) === item.newestNs;

/** Why a value of an item of this partition must be dropped, or undefined to accept the value. */
function dropReasonOf(
  item: ItemState,
  clock: number,
  sentNs: number,
  revision: number,
  { source, now }: BatchContext,
): DropReason | undefined {
  const host = item.owner!;
  const { retentionSeconds } = item.spec;
  if (source !== host.source && !mayDeliver(host, source, revision, now)) return 'wrong_proxy';
  if (isDuplicate(item, clock, sentNs)) return 'duplicate';
  if (retentionSeconds > 0 && clock < now - retentionSeconds) return 'too_old';
  return clock >= host.noDataMaintenanceSince && !item.spec.isInternal ? 'host_disabled' : undefined;
}

/**
 * Whether a collector other than the host's own may send its values. Servers always may, because they collect
 * `zabbix[proxy,…]` items even for a proxy's hosts. So may a former collector, for what it collected before the move.
 */
function mayDeliver({ formerCollectors }: HostState, source: string, revision: number, now: number): boolean {
  return (
    source === SERVER_SOURCE ||
    source === CALCULATED_SOURCE ||
    formerCollectors.some((former) => former.source === source && revision < former.revision && now < former.until)
  );
}

function parseInput(text: string, { failed, isNumber }: RowExtra): Value | Failure {
  if (failed) return new Failure(text);
  return isNumber && Number.isFinite(Number(text)) ? Number(text) : text;
}
