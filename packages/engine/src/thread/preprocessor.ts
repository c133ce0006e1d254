import { CALCULATED_SOURCE, type RowExtra } from '@tocsin/bus';
import { GENERATED_NS, SERVER_SOURCE, type ValueBlock } from '@tocsin/bus/batch';
import { type LogFields, truncate, type Value } from '@tocsin/model';
import { convert, Failure, parseLldRows, type StepResult, textOf } from '@tocsin/preprocessing';
import type { DropReason } from '@tocsin/telemetry';
import type { ThreadMetrics } from '../messages.ts';
import type { CompiledItem } from './compiled.ts';
import type { DirtyTrendHours } from './dirty-trend-hours.ts';
import { CLOCK_SKEW_SECONDS } from './evaluation-context.ts';
import type { PartitionRegistry } from './partition-registry.ts';
import type { Round } from './round.ts';
import type { HostState, ItemState } from './state.ts';
import type { RowSink } from './write-cache.ts';

const MAX_ERROR_LENGTH = 2048;

/** What all values of one batch have in common. */
export interface BatchContext {
  readonly round: Round;
  /** The name of the collector that sent the batch. */
  readonly source: string;
  /** The batch's state changes are already published, so it only restores step state and history. */
  readonly isReplay: boolean;
  readonly now: number;
}

/**
 * The first half of a value's path through a thread. For each value of a block, the Preprocessor checks that the value
 * is acceptable, runs the item's steps and those of its dependent items, and adds a history row. Values that triggers
 * read are left in the Round for the Evaluator.
 */
export class Preprocessor {
  constructor(
    private readonly registry: PartitionRegistry,
    private readonly rows: RowSink,
    private readonly dirtyTrendHours: DirtyTrendHours,
    private readonly metrics: ThreadMetrics,
  ) {}

  processBlock(block: ValueBlock, context: BatchContext): void {
    const { itemids, clocks, nanos, values, extras, revision } = block;
    const { round, source, isReplay } = context;
    let item: ItemState | undefined;
    for (let row = 0; row < values.length; row++) {
      item = this.registry.itemAfter(item, itemids[row]!);
      if (!item?.owner) {
        round.drop('item_deleted', { key: `item ${itemids[row]}`, source });
        continue;
      }
      const clock = clocks[row]!;
      const sentNs = nanos[row]!;
      const host = item.owner;
      const dropReason = dropReasonOf(item, clock, sentNs, revision, context);
      if (dropReason) {
        round.drop(dropReason, { host: host.host, key: item.spec.key, source });
        continue;
      }

      const extra = extras?.get(row);
      this.#processValue(item, extra ? inputOf(values[row]!, extra) : values[row]!, clock, sentNs, extra?.log, context);
    }
    // Blocks also carry what collectors observe: interface availability, network discovery and autoregistration.
    for (const change of isReplay ? [] : block.observations) {
      if (change.kind === 'sighting') round.changes.push({ ...change, source });
      else if (this.registry.interfaces.get(change.interfaceid)?.source === source) round.changes.push(change);
    }
  }

  #processValue(
    item: ItemState,
    input: Value | Failure,
    clock: number,
    sentNs: number,
    log: LogFields | undefined,
    context: BatchContext,
  ): void {
    const ns = storedNs(sentNs);
    const result = runSteps(item, input, clock, ns === sentNs ? ns : 0);
    const output = result === undefined || result instanceof Failure ? result : toStoredValue(item.spec, result);
    const isOutOfOrder =
      clock < item.newestClock ||
      (clock === item.newestClock && ns < item.newestNs) ||
      clock > context.now + CLOCK_SKEW_SECONDS;
    if (!isOutOfOrder && !(output instanceof Failure)) {
      item.newestClock = clock;
      item.newestNs = ns;
    }
    this.metrics.processed++;
    // A discarded value says nothing about the item, not even that the item is supported again.
    if (output === undefined) return;
    this.#accept(item, output, clock, ns, log, isOutOfOrder, context);
    // As in Zabbix, a failed check reaches only the dependent items that handle errors, and a failed step none.
    if (!item.dependents || (result instanceof Failure && !(input instanceof Failure))) return;
    for (const dependent of item.dependents) {
      if (!(result instanceof Failure) || dependent.spec.chain.handlesCheckErrors)
        this.#processValue(dependent, result!, clock, sentNs, log, context);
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
    { round, isReplay, now }: BatchContext,
  ): void {
    const { retentionSeconds, trendSeconds, configValueKind } = item.spec;
    const failed = output instanceof Failure;
    if (failed) this.metrics.failed++;
    else if (retentionSeconds > 0 || item.isUsedInExpression || item.forwardedTo) {
      this.rows.add(item, clock, ns, output, log, isOutOfOrder, now);
      if (trendSeconds > 0) this.dirtyTrendHours.markDirty(item.owner!, clock);
    }
    if (item.forwardedTo) round.forwardValue(item, clock, ns, output, log && { log });
    if (isReplay) return;
    const error = failed ? truncate(output.reason, MAX_ERROR_LENGTH) || 'The check failed.' : '';
    if (error !== item.error) round.setError(item, error);
    if (item.isUsedInExpression) round.values.add(item, clock, ns, output, log);
    else item.supported = !failed;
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
  if (clock === item.newestClock && storedNs(sentNs) === item.newestNs) return 'duplicate';
  if (retentionSeconds > 0 && clock < now - retentionSeconds) return 'too_old';
  return clock >= host.noDataMaintenanceSince ? 'host_disabled' : undefined;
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

function inputOf(text: string, { failed, isNumber }: RowExtra): Value | Failure {
  if (failed) return new Failure(text);
  return isNumber && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Converts a result to the item's value type. An LLD rule's result is only validated, and stays whole. */
function toStoredValue({ configValueKind, valueType }: CompiledItem, result: Value): Value | Failure {
  if (configValueKind !== 'rows') return convert(valueType, result);
  const rows = parseLldRows(textOf(result));
  return rows instanceof Failure ? rows : textOf(result);
}

function runSteps({ spec, stepState }: ItemState, input: Value | Failure, clock: number, ns: number): StepResult {
  try {
    return spec.configError === undefined ? spec.chain.run(input, clock, ns, stepState) : new Failure(spec.configError);
  } catch (error) {
    return new Failure(`Preprocessing failed unexpectedly: ${String(error)}`);
  }
}
