import { once } from 'node:events';
import { DAY, InvalidInput, MINUTE, type StateChange } from '@tocsin/model';
import type { ItemValues } from '@tocsin/storage';
import { groupBy, range } from '@tocsin/utils';
import { compileTrigger } from '../thread/compiled.ts';
import type { BacktestJob, BacktestOutcome, BacktestRead, BacktestResult } from './backtest-messages.ts';
import { type Sample, SimulatedPartition } from './simulated-partition.ts';

const MAX_VALUES = 5_000_000;
const MAX_RESULTS = 10_000;
const TIMER_SECONDS = 30;
/** History is replayed in intervals that are short enough for the value cache to treat each as the present. */
const INTERVAL_SECONDS = 30 * MINUTE;

export default async function runBacktest(job: BacktestJob): Promise<BacktestOutcome> {
  try {
    return await replay(job);
  } catch (error) {
    if (error instanceof InvalidInput) return { refusal: error.reason };
    throw error;
  }
}

async function replay(job: BacktestJob): Promise<BacktestResult> {
  const { plan, from, till } = job;
  const simulation = new SimulatedPartition([plan], (requests, now) => read(job, { requests, now }), from);
  const { isTimed } = compileTrigger(plan.triggers[0]!.spec);
  const intervalSeconds = isTimed ? TIMER_SECONDS : INTERVAL_SECONDS;
  const result: BacktestResult = { problems: [], values: 0, errors: [] };

  let spanSeconds = DAY;
  for (let start = from; start <= till;) {
    const end = Math.min(till, start + spanSeconds - 1);
    const samples = await readSamples(job, start, end);
    if (!samples) {
      if (spanSeconds === TIMER_SECONDS)
        throw new InvalidInput(`the items have too many values within ${TIMER_SECONDS} s`);
      spanSeconds = Math.ceil(spanSeconds / TIMER_SECONDS / 4) * TIMER_SECONDS;
      continue;
    }
    result.values += samples.length;
    if (result.values > MAX_VALUES) throw new InvalidInput(`the range holds over ${MAX_VALUES} values; shorten it`);
    const byInterval = groupBy(samples, ({ clock }) => Math.floor((clock - start) / intervalSeconds));
    for (const interval of range(Math.ceil((end + 1 - start) / intervalSeconds))) {
      simulation.now = Math.min(end, start + (interval + 1) * intervalSeconds - 1);
      if (byInterval.has(interval)) recordChanges(result, await simulation.process(byInterval.get(interval)!));
      if (isTimed) recordChanges(result, await simulation.tick());
    }
    start = end + 1;
  }
  return result;
}

async function read<Answer>({ port }: BacktestJob, what: BacktestRead): Promise<Answer> {
  port.postMessage(what);
  // An undefined message would arrive as null.
  const [{ answer }] = (await once(port, 'message')) as [{ answer: Answer }];
  return answer;
}

/** The values of the trigger's items in order, or undefined if they are too many to read at once. */
async function readSamples(job: BacktestJob, from: number, till: number): Promise<Sample[] | undefined> {
  const { items, itemids } = job.plan;
  const ranges = Array.from(
    groupBy(itemids.keys(), (index) => items[index]!.valueType),
    ([valueType, indexes]) => ({ valueType, itemids: indexes.map((index) => itemids[index]!), from, till }),
  );
  const stored = await read<ItemValues[] | undefined>(job, { ranges });
  return stored?.flatMap(samplesOf).sort((a, b) => a.clock - b.clock || a.ns - b.ns);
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
