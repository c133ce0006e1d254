import { randomUUID } from 'node:crypto';
import {
  CALCULATED_SOURCE,
  decodeBatch,
  decodeValueBlock,
  ENGINE_SOURCE,
  FormatError,
  NewerFormatError,
  Reassembler,
  SERVER_SOURCE,
  type ValueBlock,
} from '@tocsin/bus/batch';
import { convert, Failure } from '@tocsin/preprocessing';
import { sum } from '@tocsin/utils';
import type { PartitionSnapshot, PublishedState } from '../checkpoint.ts';
import type {
  SlowQueueStatus,
  BatchReferences,
  LoadResult,
  PackedBatches,
  PartitionProgress,
  RollUp,
  RoundResult,
} from '../messages.ts';
import type { PartitionId } from '../partition-id.ts';
import { joinPlans, type PlanPart, type PlanSlice } from '../plans/plan-parts.ts';
import { SlowQueue } from '../slow-path/slow-queue.ts';
import type { StepJob, StepJobResult } from '../slow-path/step-job.ts';
import { StepJobs } from '../slow-path/step-jobs.ts';
import { AgentSessions } from './agent-sessions.ts';
import { compileItem, compileTrigger } from './compiled.ts';
import { DirtyTrendHours } from './dirty-trend-hours.ts';
import { EvaluationContext } from './evaluation-context.ts';
import { type Evaluation, Evaluator } from './evaluator.ts';
import { PartitionRegistry } from './partition-registry.ts';
import { type BatchContext, Preprocessor } from './preprocessor.ts';
import { Round } from './round.ts';
import { copyOfStepState } from './steps.ts';
import type { ThreadContext } from './thread-context.ts';
import { TimerEvaluation } from './timer-evaluation.ts';
import { ValueEvaluation } from './value-evaluation.ts';

/** The value blocks that one batch has completed. */
interface DecodedBatch {
  readonly sequence: number;
  readonly source: string;
  readonly blocks: readonly ValueBlock[];
}

const NO_HOSTS: ReadonlySet<number> = new Set();

/**
 * One partition's state and all computing on its values. A Partition does no I/O: a PartitionConsumer drives it through
 * the ThreadApi, or a Simulation does.
 *
 * Work comes in rounds. A round starts with `preprocess` (new batches), `tick` (timers), or `finishStepJob` or
 * `evaluateWaiting` (the slow path). It continues with `evaluate`, which pauses whenever history must be loaded. History
 * rows go to the thread's WriteCache; state changes, forwards and drops are returned in the RoundResult.
 */
export class Partition {
  readonly #registry: PartitionRegistry;
  readonly #reassembler: Reassembler;
  readonly #agentSessions: AgentSessions;
  readonly #dirtyTrendHours: DirtyTrendHours;
  readonly #preprocessor: Preprocessor;
  readonly #context: EvaluationContext;
  readonly #values: ValueEvaluation;
  readonly #timers: TimerEvaluation;
  readonly #slowQueue: SlowQueue;
  readonly #stepJobs: StepJobs;
  /** The epoch of resyncs, calculated values and the slow path. These are not replayed, so each owner uses a new epoch. */
  readonly #epoch = randomUUID();
  readonly #planParts: PlanPart[] = [];
  #forwardSequence = 0;
  #position: number;
  #publishedThrough = 0;
  #isOpen = false;
  #round = new Round();
  #revision = 0;
  #received: DecodedBatch[] = [];
  #evaluation: Evaluation | undefined;

  constructor(
    readonly id: PartitionId,
    private readonly thread: ThreadContext,
    private initialSnapshot: PartitionSnapshot | undefined,
  ) {
    const { cache, metrics, now, guard } = thread;
    this.#position = initialSnapshot?.position ?? 0;
    this.#registry = new PartitionRegistry(cache);
    this.#reassembler = new Reassembler(initialSnapshot?.senders ?? [], (source) =>
      this.#round.drop('batch_unreadable', { source }),
    );
    this.#agentSessions = new AgentSessions(initialSnapshot?.agentSessions ?? [], this.#registry.hosts);
    this.#dirtyTrendHours = new DirtyTrendHours(initialSnapshot?.dirtyTrendHours ?? []);
    this.#slowQueue = new SlowQueue(metrics);
    this.#preprocessor = new Preprocessor(id, this.#registry, this.#slowQueue, this.#dirtyTrendHours, thread);
    this.#stepJobs = new StepJobs(this.#slowQueue, this.#registry, this.#preprocessor);
    this.#context = new EvaluationContext(cache, metrics, now(), (item) => this.#slowQueue.holds(item));
    const evaluator = new Evaluator(this.#context, guard);
    this.#values = new ValueEvaluation(this.#registry, this.#slowQueue, this.#context, evaluator, thread);
    this.#timers = new TimerEvaluation(this.#registry, evaluator, thread);
  }

  get hasTimers(): boolean {
    const { timed, hosts } = this.#registry;
    return timed.size > 0 || [...hosts.values()].some(({ calculatedItems }) => calculatedItems.length > 0);
  }

  /** Keeps a part of a large plan for `applyPlans`, which will then find it compiled. */
  addPlanPart(part: PlanPart): void {
    part.items.forEach(compileItem);
    for (const { spec } of part.triggers) compileTrigger(spec);
    this.#planParts.push(part);
  }

  /** Applies new host plans. Partitions that newly import an item are told to read its past values from history. */
  applyPlans(plans: PlanSlice, revision: number): void {
    const now = this.thread.now();
    this.#revision = revision;
    for (const [hostid, plan] of joinPlans(plans, this.#planParts.splice(0))) {
      for (const item of this.#registry.update(hostid, plan, this.#isOpen ? now : 0, now)) {
        this.#round.forwardValue(item, 0, 0, item.error === '' ? '' : new Failure(item.error), { resync: true });
      }
    }
    this.#round.sealForwards(this.#epoch, ++this.#forwardSequence, revision);
    const { slowSteps } = this.#slowQueue;
    for (const itemid of slowSteps.keys()) if (!this.#registry.items.get(itemid)?.isCollected) slowSteps.delete(itemid);
  }

  /** Restores the state of items and triggers from the checkpoint. Call this once the first plans are applied. */
  open(published: PublishedState): void {
    const { through, triggers, itemErrors } = published;
    for (const [itemid, signature, stepState] of this.initialSnapshot?.stepStates ?? []) {
      const item = this.#registry.items.get(itemid);
      if (item?.spec.signature === signature) item.stepState = stepState;
    }
    for (const [itemid, error] of itemErrors) {
      const item = this.#registry.items.get(itemid);
      if (!item) continue;
      Object.assign(item, { error, supported: error === '' });
      if (item.forwardedTo && error !== '') this.#round.forwardValue(item, 0, 0, new Failure(error), { resync: true });
    }
    this.#round.sealForwards(this.#epoch, ++this.#forwardSequence, 0);
    for (const [triggerid, lastResult] of triggers) {
      const trigger = this.#registry.triggers.get(triggerid);
      if (trigger) Object.assign(trigger, { lastResult, hasProblem: lastResult === 'problem' });
    }
    const hostOf = (itemid: number): number => this.#registry.items.get(itemid)?.host.hostid ?? 0;
    this.#slowQueue.restore(this.initialSnapshot?.slowQueue, published, hostOf);
    this.initialSnapshot = undefined;
    this.#publishedThrough = through;
    this.#isOpen = true;
  }

  /** Decodes batches. Returns the configuration revision that the plans must have reached before `preprocess`. */
  receive({ buffer, batches }: PackedBatches): number {
    let offset = 0;
    this.#received = batches.map(({ sequence, source, length }) => {
      const bytes = new Uint8Array(buffer, offset, length);
      offset += length;
      const encodedBlocks = this.#unlessDamaged(source, () => this.#reassembler.accept(source, decodeBatch(bytes)));
      const blocks = encodedBlocks.flatMap((encoded) => this.#unlessDamaged(source, () => [decodeValueBlock(encoded)]));
      return { sequence, source, blocks };
    });
    return this.#received
      .flatMap(({ blocks }) => blocks)
      .reduce((newest, { revision }) => Math.max(newest, revision), 0);
  }

  /** Finds the hosts whose plans would decide what happens to the received batches. */
  findReferences(): Omit<BatchReferences, 'revision'> {
    return this.#registry.findReferences(this.#received.flatMap(({ blocks }) => blocks));
  }

  /** Starts a round: preprocesses the received batches, and produces their history rows. */
  preprocess(received: readonly DecodedBatch[] = this.#received.splice(0)): void {
    const round = this.#round;
    const now = this.thread.now();
    let revision = 0;
    let row = 0;
    for (const [index, { sequence, source, blocks }] of received.entries()) {
      const batch = {
        round,
        source,
        now,
        sequence,
        row,
        isReplay: sequence <= this.#publishedThrough,
        hasWaited: false,
      };
      for (const block of blocks) {
        const resentRows = source === SERVER_SOURCE ? this.#agentSessions.findResent(block.agentRows) : undefined;
        if (source === ENGINE_SOURCE) this.#acceptForwarded(block, batch);
        else this.#preprocessor.processBlock(block, batch, resentRows);
      }
      revision = Math.max(revision, blocks.at(-1)?.revision ?? 0);
      row = batch.row;
      // The sequence numbers the forwards, so the batches of a bundle are sealed together.
      if (received[index + 1]?.sequence === sequence) continue;
      round.sealForwards(`partition ${this.id.number}`, sequence, revision);
      revision = 0;
      row = 0;
      this.#position = sequence;
    }
    this.#evaluation = this.#values.ofRound(round);
  }

  get slowQueueStatus(): SlowQueueStatus | undefined {
    return this.#slowQueue.status;
  }

  takeStepJob(hostid: number): StepJob | undefined {
    return this.#stepJobs.take(hostid, this.#round);
  }

  /** Starts a round with the values that a slow thread has preprocessed. */
  finishStepJob(id: number, result: StepJobResult): void {
    this.#stepJobs.finish(id, result, this.#round, this.thread.now());
    this.#round.sealForwards(this.#epoch, ++this.#forwardSequence, this.#revision);
    this.#evaluation = this.#values.ofRound(this.#round);
  }

  /** Starts a round that gives a host's waiting triggers one turn. */
  evaluateWaiting(hostid: number): void {
    this.#evaluation = this.#values.ofWaiting(hostid, this.#round);
  }

  hostsWithDueCalculatedItems(): number[] {
    const nowMs = this.thread.now() * 1000;
    return [...this.#registry.hosts.values()]
      .filter(({ calculatedItems }) => calculatedItems.some(({ dueMs }) => dueMs <= nowMs))
      .map(({ hostid }) => hostid);
  }

  /** Starts a round for the time-based triggers and the calculated items. Those of stale hosts wait for a later tick. */
  tick(watermark: PartitionProgress, staleHostids = NO_HOSTS): void {
    this.#context.progress = watermark;
    this.#evaluation = this.#evaluateTimers(staleHostids);
  }

  /**
   * Continues the round until it ends or has to wait for history. If history is unavailable, the round ends without it:
   * the values that need it go to the slow path, and the timers wait for a later tick.
   */
  evaluate(loaded: readonly LoadResult[] | 'unavailable' = []): RoundResult {
    const { metrics, now } = this.thread;
    this.#context.now = now();
    if (loaded === 'unavailable') this.#context.mayLoad = false;
    else this.#context.fill(loaded);
    if (this.#evaluation!.next().done) return this.#endRound();
    const requests = this.#context.misses.take();
    metrics.cacheMisses += sum(requests, (request) => ('itemids' in request ? request.itemids.length : 1));
    return { requests, changes: [], forwards: [], drops: [], quarantined: [] };
  }

  /** A copy, which later rounds do not change. */
  snapshot(): PartitionSnapshot {
    const stateful = [...this.#registry.items.values()].filter(({ stepState }) => stepState.length > 0);
    return {
      position: this.#position,
      senders: structuredClone(this.#reassembler.state),
      stepStates: stateful.map(({ id, spec, stepState }) => [id, spec.signature, copyOfStepState(stepState)]),
      dirtyTrendHours: this.#dirtyTrendHours.state,
      slowQueue: this.#slowQueue.stored,
      agentSessions: this.#agentSessions.snapshot(),
    };
  }

  publishedState(): PublishedState {
    const { triggers, items } = this.#registry;
    return {
      through: this.#publishedThrough,
      triggers: [...triggers.values()]
        .filter(({ lastResult }) => lastResult)
        .map(({ id, lastResult }) => [id, lastResult!]),
      itemErrors: [...items.values()].filter(({ error }) => error !== '').map(({ id, error }) => [id, error]),
      resumePoints: this.#slowQueue.resumePoints,
    };
  }

  beginRollUp(): RollUp[] {
    return this.#dirtyTrendHours.begin(this.#registry.hosts, this.thread.now());
  }

  finishRollUp(): void {
    this.#dirtyTrendHours.finish();
  }

  close(): void {
    for (const item of this.#registry.items.values()) this.thread.cache.evict(item);
    this.#slowQueue.close();
  }

  /** Drops a damaged batch. Data of a newer format is an error instead, because an upgrade will read it. */
  #unlessDamaged<T>(source: string, read: () => T[]): T[] {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FormatError) || error instanceof NewerFormatError) throw error;
      this.#round.drop('batch_unreadable', { source });
      return [];
    }
  }

  /** Accepts forwarded values, which their own partition has already preprocessed and stored. */
  #acceptForwarded({ itemids, clocks, nanos, values, extras }: ValueBlock, batch: BatchContext): void {
    values.forEach((value, row) => {
      const position = { sequence: batch.sequence, row: batch.row++ };
      const item = this.#registry.items.get(itemids[row]!);
      if (!item || item.owner) return;
      const { failed, resync, log } = extras?.get(row) ?? {};
      item.error = failed ? value : '';
      if (resync) this.thread.cache.evict(item);
      const isUnevaluated = this.#slowQueue.triggers.resumes(item.id, position) || !batch.isReplay;
      if (resync || !isUnevaluated) item.supported = !failed;
      else {
        const result = failed ? new Failure(item.error) : convert(item.valueType, value);
        batch.round.values.add(item, clocks[row]!, nanos[row]!, result, log, position);
      }
    });
  }

  /** Calculated values go through the partition's own stream, so they are as durable as any other, and replay alike. */
  *#evaluateTimers(staleHostids: ReadonlySet<number>): Evaluation {
    yield* this.#timers.triggers(staleHostids, this.#round.changes);
    const block = yield* this.#timers.calculatedItems(staleHostids);
    if (!block) return;
    const epoch = `formulas ${this.#epoch}`;
    this.#round.forward(
      CALCULATED_SOURCE,
      this.id.stream,
      epoch,
      ++this.#forwardSequence,
      block.encode(this.#revision),
    );
  }

  #endRound(): RoundResult {
    const { cache, now } = this.thread;
    const round = this.#round;
    this.#context.endRound();
    cache.enforceLimit();
    if (this.#position >= this.#publishedThrough) this.#slowQueue.endReplayIfDone();
    this.#publishedThrough = Math.max(this.#publishedThrough, this.#position);
    this.#slowQueue.shed(now(), ({ itemid }, count) => {
      const item = this.#registry.items.get(itemid);
      round.drop('too_slow', { host: item?.host.host, key: item?.spec.key }, count);
      // History has the values that the triggers skip, and the cache must not have a gap.
      if (item) cache.evict(item);
    });
    this.#round = new Round();
    return round.result(this.#slowQueue.status);
  }
}
