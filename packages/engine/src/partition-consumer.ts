import { setMaxListeners } from 'node:events';
import { type Bus, JournalConflict, PartitionJournal, type StoredBatch, ValueStream } from '@tocsin/bus';
import type { ReplicatedConfig } from '@tocsin/config';
import { Mutex, sleep, Wakeup } from '@tocsin/runtime';
import { BackgroundJob, retry } from '@tocsin/service';
import { Retention, type Storage } from '@tocsin/storage';
import { sum } from '@tocsin/utils';
import { type Checkpoint, withOutcomes } from './checkpoint.ts';
import type { EngineThread } from './engine-thread.ts';
import type { HistoryWriter } from './history-writer.ts';
import type { Loader } from './history/loader.ts';
import type { PackedBatches, RoundResult, Watermark } from './messages.ts';
import { Outbox } from './outbox.ts';
import { hostPlan } from './plans/host-plans.ts';

export interface PartitionConsumerDeps {
  readonly bus: Bus;
  readonly config: ReplicatedConfig;
  readonly storage: Storage;
  readonly writer: HistoryWriter;
  readonly loader: Loader;
  /** The horizon that will hold once all that is in the stream now has been processed. */
  horizon(): Watermark;
}

const TICK_MS = 2000;
/** Without timers, a tick only makes up for a lost notice of new values. */
const IDLE_TICK_MS = 10_000;
const CHECKPOINT_MS = 10_000;
const ROLL_UP_MS = 5000;
const HOSTS_PER_PLAN = 100;

/** One spell of owning a partition: from the claim until it is handed over, fenced off, or something breaks. */
export class PartitionConsumer {
  static #count = 0;
  /** Batches that wait, as far as is known. */
  lag = 0;
  caughtUpAt = Date.now() / 1000;
  readonly #id = ++PartitionConsumer.#count;
  readonly #stream: ValueStream;
  readonly #journal: PartitionJournal<Checkpoint>;
  readonly #outbox: Outbox;
  /** Held for each step, so that a checkpoint never sees half of one. */
  readonly #turn = new Mutex();
  readonly #wakeup = new Wakeup();
  readonly #ending = new AbortController();
  readonly #staleHosts = new Set<number>();
  #plannedRevision = 0;
  #position = 0;
  #savedPosition = 0;
  #hasUnsaved = false;
  #hasTimers = false;
  #isHandingOver = false;
  #forwarding: BackgroundJob | undefined;

  constructor(
    readonly partition: number,
    readonly thread: EngineThread,
    private readonly around: PartitionConsumerDeps,
  ) {
    this.#stream = new ValueStream(around.bus, partition);
    this.#journal = new PartitionJournal(around.bus, partition);
    this.#outbox = new Outbox(around.bus);
    setMaxListeners(0, this.#ending.signal);
  }

  /** Resolves after a handover. Rejects otherwise; the next tenure then starts from the last checkpoint. */
  async run(): Promise<void> {
    const { bus, config } = this.around;
    const { signal } = this.#ending;
    const ended = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    const unsubscribe = [
      this.#stream.onStored(this.#wakeup.notify),
      bus.onLinkChange(this.#wakeup.notify),
      config.onChange(({ hostids }) => this.#markStale(hostids)),
    ];
    const loops: BackgroundJob[] = [];
    const work = async (): Promise<void> => {
      await this.#claim();
      signal.throwIfAborted();
      const chore = (activity: string, everyMs: number, step: () => Promise<void>): BackgroundJob => {
        loops.push(new BackgroundJob(bus.telemetry, { activity, everyMs, spacingMs: Math.min(everyMs, 500) }, step));
        return loops.at(-1)!;
      };
      this.#forwarding = chore('forwarding values', 60_000, () => this.#outbox.send(this.around.writer.flush));
      chore('rolling up trends', ROLL_UP_MS, () => this.#rollUp());
      chore('saving a checkpoint', CHECKPOINT_MS, () => this.#checkpoint());
      await this.#consume();
      await this.#checkpoint();
    };
    try {
      await Promise.race([work(), ended]);
    } finally {
      this.abandon(new Error('the tenure has ended'));
      for (const undo of unsubscribe) undo();
      for (const loop of loops) void loop.stop();
      void this.thread.call('end', [this.#id]).catch(() => {});
    }
  }

  /** Stops after the step in progress, and leaves a checkpoint, so that the next owner has nothing to replay. */
  handOver(): void {
    this.#isHandingOver = true;
    this.#wakeup.notify();
  }

  abandon(reason: unknown): void {
    this.#ending.abort(reason);
  }

  async #claim(): Promise<void> {
    const { checkpoint, outcomes } = await this.#journal.claim();
    this.#position = this.#savedPosition = checkpoint?.progression.position ?? 0;
    this.#outbox.add(checkpoint?.outbox ?? []);
    await this.thread.call('begin', [this.#id, this.partition, checkpoint?.progression]);
    await this.around.config.journal.catchUp();
    this.#markStale(this.around.config.tables.host.ids());
    await this.#plan();
    await this.thread.call('open', [this.#id, withOutcomes(checkpoint?.reported, outcomes)]);
  }

  async #consume(): Promise<void> {
    let fence: { horizon: Watermark; sequence: number } | undefined;
    let fencedAt = -Infinity;
    const nextFenceAt = (): number => fencedAt + (this.#hasTimers || fence ? TICK_MS : IDLE_TICK_MS);
    let isRung = false;
    while (!this.#isHandingOver) {
      this.#ending.signal.throwIfAborted();
      if (performance.now() >= nextFenceAt()) {
        const raised = await this.#persist('reading values', () => this.#raiseFence());
        fence ??= raised;
        fencedAt = performance.now();
      }
      if (isRung || this.lag > 0) await this.#readAndProcess();
      if (this.#staleHosts.size > 0) await this.#inTurn(() => this.#plan());
      if (fence && this.#position >= fence.sequence) {
        const { horizon } = fence;
        await this.#step(() => this.thread.call('tick', [this.#id, horizon]));
        this.caughtUpAt = horizon.caughtUpAt;
        fence = undefined;
      }
      await this.around.writer.makeRoom();
      if (this.lag === 0)
        isRung = await this.#wakeup.wait(Math.ceil(nextFenceAt() - performance.now()), this.#ending.signal);
    }
  }

  /** Notes where the stream ends. Timers run only once that place is reached, so a backlog never looks like silence. */
  async #raiseFence(): Promise<{ horizon: Watermark; sequence: number }> {
    const horizon = this.around.horizon();
    const { first, last } = await this.#stream.extent();
    if (last < this.#position)
      throw new Error(`the stream of partition ${this.partition} is older than its checkpoint`);
    if (first > this.#position + 1) await this.#skipTo(first);
    this.lag = last - this.#position;
    return { horizon, sequence: last };
  }

  async #skipTo(sequence: number): Promise<void> {
    if (!(await this.#journal.isStillOwner())) throw new JournalConflict('another engine has taken the partition');
    this.around.bus.telemetry.drops.count(
      'batch_missing',
      { source: `partition ${this.partition}` },
      sequence - this.#position - 1,
    );
    this.#position = sequence - 1;
  }

  async #readAndProcess(): Promise<void> {
    const { batches, waiting } = await this.#persist('reading values', async () => {
      const read = await this.#stream.read(this.#position + 1);
      if (read.batches[0] && read.batches[0].sequence > this.#position + 1)
        await this.#skipTo(read.batches[0].sequence);
      return read;
    });
    this.lag = waiting;
    if (batches.length === 0) return;
    await this.#step(async () => {
      const delivery = pack(batches);
      if (this.#staleHosts.size === 0) this.#plannedRevision = this.around.config.revision;
      const result = await this.thread.call('deliver', [this.#id, delivery, this.#plannedRevision], [delivery.buffer]);
      this.#position = batches.at(-1)!.sequence;
      if (result !== 'outdated') return result;
      await this.#persist('reading the config journal', this.around.config.journal.catchUp);
      await this.#plan();
      return this.thread.call('process', [this.#id]);
    });
  }

  /** Sees a step through: loads what it needs, and reports what it changed. */
  #step(begin: () => Promise<RoundResult>): Promise<void> {
    const { bus, loader } = this.around;
    return this.#inTurn(async () => {
      let result = await begin();
      while (result.needs.length > 0) {
        const { needs } = result;
        const loaded = await this.#persist('reading history', () => loader.load(needs));
        result = await this.thread.call('resume', [this.#id, loaded]);
      }
      const { changes, forwards, drops } = result;
      for (const { reason, count, ...detail } of drops) bus.telemetry.drops.count(reason, detail, count);
      this.#outbox.add(forwards);
      if (forwards.length > 0) this.#forwarding?.wake();
      if (changes.length === 0) return;
      await this.#persist('reporting changes', () => this.#journal.report({ through: this.#position, changes }));
      this.#hasUnsaved = true;
    });
  }

  #markStale(hostids: Iterable<number>): void {
    for (const hostid of hostids)
      if (this.around.config.partitionOf(hostid) === this.partition) this.#staleHosts.add(hostid);
    if (this.#staleHosts.size > 0) this.#wakeup.notify();
  }

  async #plan(): Promise<void> {
    const { config } = this.around;
    while (this.#staleHosts.size > 0) {
      const hostids = [...this.#staleHosts].slice(0, HOSTS_PER_PLAN);
      for (const hostid of hostids) this.#staleHosts.delete(hostid);
      const plans = hostids.map((hostid) => [hostid, hostPlan(config, hostid)] as const);
      this.#hasTimers = await this.thread.call('plan', [this.#id, plans, config.revision]);
    }
    this.#plannedRevision = config.revision;
  }

  async #checkpoint(): Promise<void> {
    if (this.#position === this.#savedPosition && !this.#hasUnsaved) return;
    const progression = await this.#inTurn(() => this.thread.call('capture', [this.#id]));
    await this.around.writer.flush();
    await this.#inTurn(async () => {
      if (progression.position < this.#savedPosition) return;
      const reported = await this.thread.call('reported', [this.#id]);
      await this.#persist('saving a checkpoint', () =>
        this.#journal.save({ progression, reported, outbox: this.#outbox.entries }),
      );
      this.#savedPosition = progression.position;
      this.#hasUnsaved = false;
    });
    if (progression.position > 0) await this.#stream.release(progression.position);
  }

  async #rollUp(): Promise<void> {
    if (this.#position === 0) return;
    const rollUps = await this.#inTurn(() => this.thread.call('beginRollUp', [this.#id]));
    if (rollUps.length === 0) return;
    const start = performance.now();
    await this.around.writer.flush();
    for (const range of rollUps)
      await this.around.storage.trends.rollUp(range, new Retention(range.trendSeconds), Date.now() / 1000);
    await this.#inTurn(() => this.thread.call('finishRollUp', [this.#id]));
    this.#hasUnsaved = true;
    // A backlog touches the same hours again and again, and must not keep ClickHouse busy with them.
    await sleep(Math.min(60_000, 5 * (performance.now() - start)), this.#ending.signal);
  }

  /** A failure here leaves the thread's state in doubt, so it ends the tenure. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.#turn.run(async () => {
      this.#ending.signal.throwIfAborted();
      return work().catch((error: unknown) => {
        this.abandon(error);
        throw error;
      });
    });
  }

  #persist<T>(activity: string, attempt: () => Promise<T>): Promise<T> {
    return retry(this.around.bus.telemetry, activity, this.#ending.signal, () =>
      attempt().catch((error: unknown) => {
        if (error instanceof JournalConflict) this.abandon(error);
        throw error;
      }),
    );
  }
}

function pack(batches: readonly StoredBatch[]): PackedBatches {
  const all = new Uint8Array(sum(batches, ({ bytes }) => bytes.length));
  let offset = 0;
  for (const { bytes } of batches) all.set(bytes, (offset += bytes.length) - bytes.length);
  return {
    buffer: all.buffer,
    batches: batches.map(({ sequence, source, bytes }) => ({ sequence, source, length: bytes.length })),
  };
}
