import { FORMULA_SOURCE, type RowExtra } from '@tocsin/bus';
import { type Columns, SERVER_SOURCE } from '@tocsin/bus/batch';
import { truncate, type Value } from '@tocsin/model';
import { Failure, type Outcome } from '@tocsin/preprocessing';
import type { ThreadFigures } from '../messages.ts';
import type { HostState, ItemState, Roster } from './roster.ts';
import type { Step } from './step.ts';
import type { TouchedHours } from './touched-hours.ts';
import type { RowSink } from './unwritten-rows.ts';
import { CLOCK_SKEW_SECONDS } from './viewpoint.ts';

const MAX_ERROR_LENGTH = 2048;

export interface Context {
  readonly step: Step;
  readonly source: string;
  /** The batch has had its say before: it only restores memory and history. */
  readonly isReplay: boolean;
  readonly now: number;
}

/** The first half of a value's way through a thread: from a collector's row to a row of history. */
export class Preprocessor {
  constructor(
    private readonly roster: Roster,
    private readonly rows: RowSink,
    private readonly hours: TouchedHours,
    private readonly figures: ThreadFigures,
  ) {}

  take(columns: Columns, context: Context): void {
    const { itemids, clocks, nanos, values, extras, revision } = columns;
    const { step, source, isReplay, now } = context;
    for (let row = 0; row < values.length; row++) {
      const item = this.roster.items.get(itemids[row]!);
      const host = item?.owner;
      if (!host) {
        step.drop('item_deleted', { key: `item ${itemids[row]}`, source });
        continue;
      }
      const clock = clocks[row]!;
      const ns = nanos[row]!;
      const { historySeconds, trendSeconds } = item.spec;
      const keptSeconds = Math.max(historySeconds, trendSeconds);
      const refusal =
        source !== host.source && !mayDeliver(host, source, revision, now)
          ? 'wrong_proxy'
          : clock === item.newestClock && ns === item.newestNs
            ? 'duplicate'
            : keptSeconds > 0 && clock < now - keptSeconds
              ? 'too_old'
              : undefined;
      if (refusal) {
        step.drop(refusal, { host: host.host, key: item.spec.key, source });
        continue;
      }

      const extra = extras?.get(row);
      const outcome = preprocess(item, extra ? inputOf(values[row]!, extra) : values[row]!, clock, ns);
      const failed = outcome instanceof Failure;
      const isLate =
        clock < item.newestClock ||
        (clock === item.newestClock && ns < item.newestNs) ||
        clock > now + CLOCK_SKEW_SECONDS;
      if (!isLate && !failed) {
        item.newestClock = clock;
        item.newestNs = ns;
      }
      if (failed) this.figures.failed++;
      else if (outcome !== undefined && (keptSeconds > 0 || item.isRead || item.lentTo)) {
        this.rows.add(item, clock, ns, outcome, extra?.log, isLate, now);
        if (trendSeconds > 0) this.hours.touch(host, clock);
      }
      if (item.lentTo && outcome !== undefined) step.lend(item, clock, ns, outcome, extra?.log && { log: extra.log });
      if (isReplay) continue;
      const error = failed ? truncate(outcome.reason, MAX_ERROR_LENGTH) || 'The check failed.' : '';
      if (error !== item.error) step.setError(item, error);
      if (item.isRead) step.arrivals.add(item, clock, ns, outcome, extra?.log);
      else item.supported = !failed;
    }
    this.figures.processed += values.length;

    for (const change of isReplay ? [] : columns.availability) {
      if (this.roster.interfaces.get(change.interfaceid)?.source === source) step.changes.push(change);
    }
  }
}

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

function preprocess({ spec, memory }: ItemState, input: Value | Failure, clock: number, ns: number): Outcome {
  try {
    return spec.fault === undefined ? spec.chain.run(input, clock, ns, memory) : new Failure(spec.fault);
  } catch (error) {
    return new Failure(`Preprocessing broke down: ${String(error)}`);
  }
}
