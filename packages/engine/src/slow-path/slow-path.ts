import { sleep } from '@tocsin/runtime';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import type { SlowQueueStatus } from '../messages.ts';
import { HostTurns } from './host-turns.ts';
import { saveQuarantined } from './quarantine.ts';
import { MAX_SLOW_THREADS, SlowThreads } from './slow-threads.ts';
import type { QuarantinedValue, StepJob, StepJobResult } from './step-job.ts';
import { TURN_MS } from './time-budget.ts';

/** What the slow path needs of a partition. Its calls reject when the partition has stopped. */
export interface SlowWork {
  takeStepJob(hostid: number): Promise<StepJob | undefined>;
  finishStepJob(id: number, result: StepJobResult): Promise<void>;
  evaluateWaiting(hostid: number): Promise<void>;
}

/** About a thread's start-up time. Starting many threads at once would delay the jobs that wait for them. */
const ADD_THREAD_EVERY_MS = 400;
const THREADS_PER_HOST = 2;
const MAX_PAUSE_MS = 500;
const RETRY_MS = 1000;
const ACTIVITY = 'starting a thread for slow preprocessing';

/**
 * Does the work that must not hold up other values, in turns that are shared fairly between hosts. An Engine has one.
 *
 * An engine thread puts a value in its partition's SlowQueue when the item's steps or triggers are slow, or its host has
 * had its share of the thread. Waiting steps run on separate threads. Waiting triggers need the value cache, so they run
 * on the engine thread in short turns.
 */
export class SlowPath {
  readonly #threads = new SlowThreads();
  readonly #steps = new HostTurns({
    slots: (waitingForMs) =>
      Math.min(MAX_SLOW_THREADS, Math.max(1, this.#threads.running) + Number(this.#mayAddThread(waitingForMs))),
    slotsPerHost: THREADS_PER_HOST,
  });
  readonly #triggers = new HostTurns({ slots: () => 1, slotsPerHost: 1 });
  readonly #stepsMeter: BusyMeter;
  readonly #triggersMeter: BusyMeter;
  #threadAddedAt = -Infinity;

  constructor(
    private readonly telemetry: Telemetry,
    private readonly quarantineFolder: string,
  ) {
    this.#stepsMeter = telemetry.meter('slow preprocessing', MAX_SLOW_THREADS);
    this.#triggersMeter = telemetry.meter('slow evaluation');
  }

  /** How much of the slow threads' capacity is in use. */
  get busyRatio(): number {
    return this.#stepsMeter.ratio;
  }

  /** Gives each host that has waiting values its next turn. A partition calls this after every round. */
  schedule(work: SlowWork, { hosts }: SlowQueueStatus): void {
    // A partition that has stopped reports its own failure, and its next owner finds the values in the checkpoint.
    for (const [hostid, ms] of hosts.steps)
      this.#steps.schedule(hostid, ms, () => this.#stepsMeter.hold(() => this.#runSteps(work, hostid)).catch(() => {}));
    for (const [hostid, ms] of hosts.triggers)
      this.#triggers.schedule(hostid, ms, () =>
        this.#triggersMeter.hold(() => evaluate(work, hostid, ms)).catch(() => {}),
      );
    this.#steps.dispatch();
    this.#triggers.dispatch();
  }

  quarantine(value: QuarantinedValue): Promise<void> {
    return saveQuarantined(this.quarantineFolder, value, this.telemetry.log);
  }

  stop(): Promise<void> {
    return this.#threads.stop();
  }

  #mayAddThread(waitingForMs: number): boolean {
    return Math.min(waitingForMs, performance.now() - this.#threadAddedAt) > ADD_THREAD_EVERY_MS;
  }

  async #runSteps(work: SlowWork, hostid: number): Promise<void> {
    const job = await work.takeStepJob(hostid);
    if (!job) return;
    const threadsBefore = this.#threads.running;
    const running = this.#threads.run(job);
    if (this.#threads.running > threadsBefore) this.#threadAddedAt = performance.now();
    let result: StepJobResult = { items: [] };
    try {
      result = await running;
      this.telemetry.succeeded(ACTIVITY);
    } catch (error) {
      this.telemetry.failed(ACTIVITY, error);
      await sleep(RETRY_MS);
    }
    await work.finishStepJob(job.id, result);
  }
}

/** Pauses first for as long as the turn should take, so that waiting triggers get at most half of a thread. */
async function evaluate(work: SlowWork, hostid: number, expectedMs: number): Promise<void> {
  await sleep(Math.min(MAX_PAUSE_MS, Math.max(TURN_MS, expectedMs)));
  await work.evaluateWaiting(hostid);
}
