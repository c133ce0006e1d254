import { FORMULA_SOURCE, type RowExtra } from '@tocsin/bus';
import { MADE_UP_NS, SERVER_SOURCE, type ValueBlock } from '@tocsin/bus/batch';
import { type LogFields, truncate, type Value } from '@tocsin/model';
import { convert, discoveredRows, Failure, type Outcome, textOf } from '@tocsin/preprocessing';
import type { ThreadMetrics } from '../messages.ts';
import type { CompiledItem } from './compiled.ts';
import type { DirtyTrendHours } from './dirty-trend-hours.ts';
import { CLOCK_SKEW_SECONDS } from './evaluation-context.ts';
import type { HostState, ItemState, PartitionRegistry } from './partition-registry.ts';
import type { Round } from './round.ts';
import type { RowSink } from './write-cache.ts';

const MAX_ERROR_LENGTH = 2048;

export interface Context {
  readonly step: Round;
  readonly source: string;
  /** The batch has had its say before: it only restores memory and history. */
  readonly isReplay: boolean;
  readonly now: number;
}

/** The first half of a value's way through a thread: from a collector's row to a row of history. */
export class Preprocessor {
  constructor(
    private readonly roster: PartitionRegistry,
    private readonly rows: RowSink,
    private readonly hours: DirtyTrendHours,
    private readonly figures: ThreadMetrics,
  ) {}

  take(columns: ValueBlock, context: Context): void {
    const { itemids, clocks, nanos, values, extras, revision } = columns;
    const { step, source, isReplay, now } = context;
    let item: ItemState | undefined;
    for (let row = 0; row < values.length; row++) {
      item = this.roster.itemAfter(item, itemids[row]!);
      if (!item?.owner) {
        step.drop('item_deleted', { key: `item ${itemids[row]}`, source });
        continue;
      }
      const clock = clocks[row]!;
      const sentNs = nanos[row]!;
      const host = item.owner;
      const { keptSeconds } = item.spec;
      const refusal =
        source !== host.source && !mayDeliver(host, source, revision, now)
          ? 'wrong_proxy'
          : clock === item.newestClock && storedNs(sentNs) === item.newestNs
            ? 'duplicate'
            : keptSeconds > 0 && clock < now - keptSeconds
              ? 'too_old'
              : clock >= host.pausedSince
                ? 'host_disabled'
                : undefined;
      if (refusal) {
        step.drop(refusal, { host: host.host, key: item.spec.key, source });
        continue;
      }

      const extra = extras?.get(row);
      this.#process(item, extra ? inputOf(values[row]!, extra) : values[row]!, clock, sentNs, extra?.log, context);
    }
    for (const change of isReplay ? [] : columns.observations) {
      if (change.kind === 'sighting') step.changes.push({ ...change, source });
      else if (this.roster.interfaces.get(change.interfaceid)?.source === source) step.changes.push(change);
    }
  }

  #process(
    item: ItemState,
    input: Value | Failure,
    clock: number,
    sentNs: number,
    log: LogFields | undefined,
    context: Context,
  ): void {
    const ns = storedNs(sentNs);
    const result = preprocess(item, input, clock, ns === sentNs ? ns : 0);
    const outcome = result === undefined || result instanceof Failure ? result : finish(item.spec, result);
    const isLate =
      clock < item.newestClock ||
      (clock === item.newestClock && ns < item.newestNs) ||
      clock > context.now + CLOCK_SKEW_SECONDS;
    if (!isLate && !(outcome instanceof Failure)) {
      item.newestClock = clock;
      item.newestNs = ns;
    }
    this.figures.processed++;
    // A discarded value says nothing of the item, not even that it works again.
    if (outcome === undefined) return;
    this.#accept(item, outcome, clock, ns, log, isLate, context);
    // As in Zabbix, a failed check reaches only the dependent items that ask for it, and a failed step none.
    if (!item.dependents || (result instanceof Failure && !(input instanceof Failure))) return;
    for (const dependent of item.dependents) {
      if (!(result instanceof Failure) || dependent.spec.chain.rescues)
        this.#process(dependent, result!, clock, sentNs, log, context);
    }
  }

  #accept(
    item: ItemState,
    outcome: Value | Failure,
    clock: number,
    ns: number,
    log: LogFields | undefined,
    isLate: boolean,
    { step, isReplay, now }: Context,
  ): void {
    const { keptSeconds, trendSeconds, reports } = item.spec;
    const failed = outcome instanceof Failure;
    if (failed) this.figures.failed++;
    else if (keptSeconds > 0 || item.isRead || item.lentTo) {
      this.rows.add(item, clock, ns, outcome, log, isLate, now);
      if (trendSeconds > 0) this.hours.touch(item.owner!, clock);
    }
    if (item.lentTo) step.lend(item, clock, ns, outcome, log && { log });
    if (isReplay) return;
    const error = failed ? truncate(outcome.reason, MAX_ERROR_LENGTH) || 'The check failed.' : '';
    if (error !== item.error) step.setError(item, error);
    if (item.isRead) step.arrivals.add(item, clock, ns, outcome, log);
    else item.supported = !failed;
    if (!reports || failed) return;
    const value = Buffer.from(String(outcome)).toString();
    if (reports === 'inventory' && (isLate || !item.owner!.fillsInventory || value === item.inventoried)) return;
    if (reports === 'inventory') item.inventoried = value;
    step.changes.push({ kind: reports, itemid: item.id, clock, value });
  }
}

const storedNs = (sent: number): number => (sent < MADE_UP_NS ? sent : sent - MADE_UP_NS);

/** Servers may send for any host, as they answer the items that are about its proxy. */
function mayDeliver({ handovers }: HostState, source: string, revision: number, now: number): boolean {
  return (
    source === SERVER_SOURCE ||
    source === FORMULA_SOURCE ||
    handovers.some((each) => each.source === source && revision < each.revision && now < each.until)
  );
}

function inputOf(text: string, { failed, isNumber }: RowExtra): Value | Failure {
  return failed ? new Failure(text) : isNumber && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** The value as it is stored, or for a discovery rule whole. */
function finish({ reports, valueType }: CompiledItem, result: Value): Value | Failure {
  if (reports !== 'rows') return convert(valueType, result);
  const rows = discoveredRows(textOf(result));
  return rows instanceof Failure ? rows : textOf(result);
}

function preprocess({ spec, memory }: ItemState, input: Value | Failure, clock: number, ns: number): Outcome {
  try {
    return spec.fault === undefined ? spec.chain.run(input, clock, ns, memory) : new Failure(spec.fault);
  } catch (error) {
    return new Failure(`Preprocessing broke down: ${String(error)}`);
  }
}
