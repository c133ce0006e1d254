import type { ConfigStore } from '@tocsin/config';
import {
  DAY,
  type EvaluationDetails,
  InvalidInput,
  MINUTE,
  type StateChange,
  type Timestamp,
  type Trigger,
  type TriggerEvaluated,
} from '@tocsin/model';
import type { ItemValues } from '@tocsin/storage';
import { groupBy, range } from '@tocsin/utils';
import { buildTriggerPlan, nonSecretMacros } from '../plans/expression-plans.ts';
import { itemOfHost } from '../plans/item-specs.ts';
import type { HostPlan } from '../plans/types.ts';
import { compileTrigger } from '../thread/compiled.ts';
import type { HistoryReader } from './history-reader.ts';
import { type Sample, Simulation } from './simulation.ts';

/** A problem that the trigger would have raised. */
interface SimulatedProblem extends Timestamp {
  /** 0 if it was still open at the end. */
  r_clock: number;
  readonly itemValues: TriggerEvaluated['itemValues'];
  readonly evidence: EvaluationDetails | undefined;
}

interface BacktestResult {
  readonly problems: SimulatedProblem[];
  /** How many values were replayed. */
  values: number;
  /** Each time that the expression could not be evaluated for a new reason. */
  readonly errors: { readonly clock: number; readonly error: string }[];
}

const MAX_VALUES = 5_000_000;
const MAX_RESULTS = 10_000;
const TIMER_SECONDS = 30;
/** History is replayed in intervals that are short enough for the value cache to treat each as the present. */
const INTERVAL_SECONDS = 30 * MINUTE;
const TIMER_INTERVALS_PER_YIELD = 100;

/** Replays stored history through a trigger, which need not be saved. Nothing is changed. */
export async function backtest(
  config: ConfigStore,
  reader: HistoryReader,
  trigger: Trigger,
  from: number,
  till: number,
): Promise<BacktestResult> {
  const plan = replayPlan(config, trigger);
  const simulation = new Simulation([plan], reader, config, from);
  const { isTimed } = compileTrigger(plan.triggers[0]!.spec);
  const result: BacktestResult = { problems: [], values: 0, errors: [] };
  const ranges = Array.from(
    groupBy(plan.itemids.keys(), (index) => plan.items[index]!.valueType),
    ([valueType, indexes]) => ({
      valueType,
      itemids: indexes.map((index) => plan.itemids[index]!),
    }),
  );

  for (let day = from; day <= till; day += DAY) {
    const dayEnd = Math.min(till, day + DAY - 1);
    const stored = await Promise.all(
      ranges.map((itemRange) => reader.history.between({ ...itemRange, from: day, till: dayEnd })),
    );
    const samples = stored
      .flat()
      .flatMap(samplesOf)
      .sort((a, b) => a.clock - b.clock || a.ns - b.ns);
    result.values += samples.length;
    if (result.values > MAX_VALUES) throw new InvalidInput(`the range holds over ${MAX_VALUES} values; shorten it`);
    const intervalSeconds = isTimed ? TIMER_SECONDS : INTERVAL_SECONDS;
    const byInterval = groupBy(samples, ({ clock }) => Math.floor((clock - day) / intervalSeconds));
    for (const interval of range(Math.ceil((dayEnd + 1 - day) / intervalSeconds))) {
      simulation.now = Math.min(dayEnd, day + (interval + 1) * intervalSeconds - 1);
      if (byInterval.has(interval)) recordChanges(result, await simulation.process(byInterval.get(interval)!));
      if (isTimed) recordChanges(result, await simulation.tick());
      // Yield to the event loop: a backtest shares the main thread with the API and the trapper.
      if (!isTimed || interval % TIMER_INTERVALS_PER_YIELD === 0) await new Promise(setImmediate);
    }
  }
  return result;
}

function samplesOf({ itemid, clocks, nanos, values, logs }: ItemValues): Sample[] {
  return values.map((value, index) => ({
    itemid,
    clock: clocks[index]!,
    ns: nanos[index]!,
    value: String(value),
    extra: logs && { log: logs[index] },
  }));
}

function recordChanges({ problems, errors }: BacktestResult, changes: readonly StateChange[]): void {
  for (const change of changes) {
    if (change.kind === 'trigger-error' && errors.length < MAX_RESULTS)
      errors.push({ clock: change.clock, error: change.error });
    if (change.kind !== 'trigger') continue;
    const { verdict, clock, ns, itemValues, evidence } = change;
    const open = problems.at(-1)?.r_clock === 0 ? problems.at(-1) : undefined;
    if (verdict === 'ok' && open) open.r_clock = clock;
    if (verdict === 'problem' && !open) problems.push({ clock, ns, r_clock: 0, itemValues, evidence });
  }
  if (problems.length > MAX_RESULTS)
    throw new InvalidInput(`the trigger would have raised over ${MAX_RESULTS} problems; shorten the range`);
}

/** A plan that puts all of the trigger's items on one host. They have no steps: history is already preprocessed. */
function replayPlan(config: ConfigStore, trigger: Trigger): HostPlan {
  const items = trigger.items.map((itemid) => itemOfHost(config, itemid));
  const hostids = [...new Set(items.map(({ host }) => host.hostid))];
  return {
    ...items[0]!.host,
    enabled: true,
    formerCollectors: [],
    interfaceids: [],
    itemids: trigger.items,
    items: items.map(({ spec: { key, valueType }, host }) => ({
      key,
      valueType,
      ownerName: host.host,
      enabled: true,
      steps: [],
      historySeconds: 0,
      trendSeconds: 0,
    })),
    triggers: [buildTriggerPlan(config, trigger.id, trigger, trigger.items, nonSecretMacros(config, hostids))],
    dependents: [],
    fillsInventory: false,
    noDataMaintenanceSince: Infinity,
    calculatedItems: [],
    remoteItems: [],
    forwardedItems: new Map(),
  };
}
