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
import type { HostPlan } from '../messages.ts';
import { openMacros, triggerPlan } from '../plans/expression-plans.ts';
import { itemOfHost } from '../plans/item-specs.ts';
import { compileTrigger } from '../thread/compiled.ts';
import type { HistoryReader } from './history-reader.ts';
import { type Sample, Simulation } from './simulation.ts';

export interface WouldBeProblem extends Timestamp {
  /** 0 if it was still open at the end. */
  r_clock: number;
  readonly itemValues: TriggerEvaluated['itemValues'];
  readonly evidence: EvaluationDetails | undefined;
}

export interface Backtest {
  readonly problems: WouldBeProblem[];
  values: number;
  /** Each time that the expression could not be evaluated for a new reason. */
  readonly errors: { readonly clock: number; readonly error: string }[];
}

const MAX_VALUES = 5_000_000;
const MAX_FINDINGS = 10_000;
const TIMER_SECONDS = 30;
/** Short enough for the value cache to take each stride as the present. */
const STRIDE_SECONDS = 30 * MINUTE;

/** Replays stored history through a trigger, which need not exist, and changes nothing. */
export async function backtest(
  config: ConfigStore,
  past: HistoryReader,
  trigger: Trigger,
  from: number,
  till: number,
): Promise<Backtest> {
  const plan = replayPlan(config, trigger);
  const simulation = new Simulation([plan], past, config, from);
  const { isTimed } = compileTrigger(plan.triggers[0]!.spec);
  const outcome: Backtest = { problems: [], values: 0, errors: [] };
  const ranges = Array.from(
    groupBy(plan.itemids.keys(), (place) => plan.items[place]!.valueType),
    ([valueType, places]) => ({
      valueType,
      itemids: places.map((place) => plan.itemids[place]!),
    }),
  );

  for (let day = from; day <= till; day += DAY) {
    const dayEnd = Math.min(till, day + DAY - 1);
    const stored = await Promise.all(ranges.map((each) => past.history.between({ ...each, from: day, till: dayEnd })));
    const samples = stored
      .flat()
      .flatMap(samplesOf)
      .sort((a, b) => a.clock - b.clock || a.ns - b.ns);
    if ((outcome.values += samples.length) > MAX_VALUES)
      throw new InvalidInput(`the range holds over ${MAX_VALUES} values; shorten it`);
    const stride = isTimed ? TIMER_SECONDS : STRIDE_SECONDS;
    const byStride = groupBy(samples, ({ clock }) => Math.floor((clock - day) / stride));
    for (const step of range(Math.ceil((dayEnd + 1 - day) / stride))) {
      simulation.now = Math.min(dayEnd, day + (step + 1) * stride - 1);
      if (byStride.has(step)) note(outcome, await simulation.take(byStride.get(step)!));
      if (isTimed) note(outcome, await simulation.tick());
      // This shares a thread with the API and the trapper.
      if (!isTimed || step % 100 === 0) await new Promise(setImmediate);
    }
  }
  return outcome;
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

function note({ problems, errors }: Backtest, changes: readonly StateChange[]): void {
  for (const change of changes) {
    if (change.kind === 'trigger-error' && errors.length < MAX_FINDINGS)
      errors.push({ clock: change.clock, error: change.error });
    if (change.kind !== 'trigger') continue;
    const { verdict, clock, ns, itemValues, evidence } = change;
    const open = problems.at(-1)?.r_clock === 0 ? problems.at(-1) : undefined;
    if (verdict === 'ok' && open) open.r_clock = clock;
    if (verdict === 'problem' && !open) problems.push({ clock, ns, r_clock: 0, itemValues, evidence });
  }
  if (problems.length > MAX_FINDINGS)
    throw new InvalidInput(`it would have raised over ${MAX_FINDINGS} problems; shorten the range`);
}

/** All its items as those of one host, and without preprocessing, since history has been through that. */
function replayPlan(config: ConfigStore, trigger: Trigger): HostPlan {
  const items = trigger.items.map((itemid) => itemOfHost(config, itemid));
  const hostids = [...new Set(items.map(({ host }) => host.hostid))];
  return {
    ...items[0]!.host,
    enabled: true,
    handovers: [],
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
    triggers: [triggerPlan(config, trigger.id, trigger, trigger.items, openMacros(config, hostids))],
    dependents: [],
    fillsInventory: false,
    pausedSince: Infinity,
    formulas: [],
    imported: [],
    exported: new Map(),
  };
}
