import { type Bus, decode, encodeBatches, ValueStream } from '@tocsin/bus';
import { sleep, untilNext, Wakeup } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { groupBy, sum } from '@tocsin/utils';
import type { BufferEntry } from './buffer/buffer-writer.ts';
import type { BufferedRecord, DiskBuffer } from './buffer/disk-buffer.ts';

const MIN_WINDOW_BYTES = 32 * 1024;
const FIRST_WINDOW_BYTES = 512 * 1024;
const MAX_WINDOW_BYTES = 16 * 1024 * 1024;
const ROUNDS_PER_WINDOW = 4;
/** More in flight than the link carries in this time would only delay pings and reports. */
const TARGET_LATENCY_MS = 2000;
const BASE_TIMEOUT_MS = 5000;
const MAX_TIMEOUT_MS = 300_000;
/** Every batch costs JetStream a sync and an engine a step. So live values gather for a spell, and a flood for several. */
const GATHERING = { spellMs: 100, mostSpells: 3, floodPerSpell: 5000 };
const ACTIVITY = 'shipping values';

/** One unbroken run of sending. After any failure, a new one starts from the first unacknowledged record. */
interface Run {
  epoch?: string;
  inFlightBytes: number;
  acknowledged: Promise<void>;
  failure?: unknown;
  readonly lastSent: Map<number, number>;
  readonly lastStored: Map<number, number>;
}

/** Sends the disk buffer to JetStream in order, without waiting for each answer, and frees what is acknowledged. */
export class Shipper {
  shipped = 0;
  /** When the newest record that JetStream has was written. */
  deliveredThrough = 0;
  #windowBytes = FIRST_WINDOW_BYTES;
  #timeoutMs = BASE_TIMEOUT_MS;
  readonly #wakeup = new Wakeup();
  readonly #meter: BusyMeter;
  readonly #loop: BackgroundJob;
  readonly wake = this.#wakeup.notify;

  constructor(
    private readonly buffer: DiskBuffer,
    private readonly bus: Bus,
    private readonly source: string,
    private readonly telemetry: Telemetry,
  ) {
    this.#meter = telemetry.meter('data sender');
    bus.onLinkChange(this.wake);
    this.#loop = new BackgroundJob(telemetry, { activity: ACTIVITY, everyMs: 0 }, (signal) => this.#ship(signal));
  }

  stop(): Promise<void> {
    return this.#loop.stop();
  }

  async #ship(signal: AbortSignal): Promise<void> {
    const run: Run = { inFlightBytes: 0, acknowledged: Promise.resolve(), lastSent: new Map(), lastStored: new Map() };
    try {
      for (let position = this.buffer.cursor; !signal.aborted;) {
        if (run.failure) throw run.failure;
        // What is in flight may be lost. The bus tells the operator, and wakes this when it is back.
        if (!this.bus.isConnected) return void (await this.#wakeup.wait(1000, signal));
        const room = this.#windowBytes - run.inFlightBytes;
        const roundBytes = Math.floor(this.#windowBytes / ROUNDS_PER_WINDOW);
        const round = room >= roundBytes ? await this.buffer.read(position, roundBytes) : undefined;
        if (!round) {
          await this.#wakeup.wait(untilNext(1000), signal);
          continue;
        }
        position = round.next;
        const bytes = await this.#send(run, round.records, () => this.buffer.release(round.next));
        if (this.buffer.bytes - run.inFlightBytes < roundBytes && bytes < roundBytes) await this.#gather(signal);
      }
    } finally {
      run.failure ??= new Error('the run has ended');
      this.#meter.taken = 0;
    }
  }

  async #gather(signal: AbortSignal): Promise<void> {
    const arrived = (): number => this.shipped + this.buffer.values;
    for (let spell = 0; spell < GATHERING.mostSpells; spell++) {
      const before = arrived();
      await sleep(GATHERING.spellMs, signal);
      if (arrived() - before < GATHERING.floodPerSpell) return;
    }
  }

  async #send(run: Run, records: readonly BufferedRecord[], release: () => void): Promise<number> {
    const commits = records.map(({ payload }) => decode<BufferEntry>(payload));
    const epoch = commits[0]?.epoch ?? run.epoch;
    if (epoch !== run.epoch) {
      // `follows` keeps the order within an epoch only.
      await run.acknowledged;
      if (run.failure) throw run.failure;
      run.lastSent.clear();
      run.epoch = epoch;
    }

    const sentAt = performance.now();
    const byPartition = groupBy(
      commits.flatMap(({ pieces }) => pieces),
      ([partition]) => partition,
    );
    const answers = [...byPartition].flatMap(([partition, entries]) => {
      const pieces = entries.map(([, piece]) => piece);
      const batches = encodeBatches({ epoch: epoch!, follows: run.lastSent.get(partition) ?? 0, pieces });
      run.lastSent.set(partition, pieces.at(-1)![0]);
      const stream = new ValueStream(this.bus, partition);
      return batches.map(async (batch) => ({
        partition,
        stored: await stream.publish(this.source, batch, this.#timeoutMs),
      }));
    });

    const bytes = sum(records, ({ payload }) => payload.length);
    this.#setInFlight(run, bytes);
    run.acknowledged = Promise.all([Promise.all(answers), run.acknowledged])
      .then(([places]) => {
        if (run.failure) return;
        for (const { partition, stored } of places) {
          if (stored < (run.lastStored.get(partition) ?? 0)) throw new Error('batches overtook one another');
          run.lastStored.set(partition, stored);
        }
        release();
        this.shipped += sum(records, ({ values }) => values);
        this.deliveredThrough = records.at(-1)?.writtenAt ?? this.deliveredThrough;
        this.#adapt(performance.now() - sentAt, run.inFlightBytes, bytes);
        this.#setInFlight(run, -bytes);
        if (run.inFlightBytes === 0) run.lastSent.clear();
        this.telemetry.succeeded(ACTIVITY);
      })
      .catch((error: unknown) => {
        if (run.failure) return;
        run.failure = error;
        this.#adapt(performance.now() - sentAt, 0, this.#windowBytes);
      })
      .finally(this.wake);
    return bytes;
  }

  #setInFlight(run: Run, change: number): void {
    run.inFlightBytes += change;
    this.#meter.taken = run.inFlightBytes / this.#windowBytes;
  }

  /** Widens the window while it or its rounds are well filled and answers are quick, and narrows it when they are slow. */
  #adapt(latencyMs: number, inFlightBytes: number, bytes: number): void {
    const isInUse = inFlightBytes >= this.#windowBytes / 2 || bytes >= this.#windowBytes / ROUNDS_PER_WINDOW / 2;
    const change = latencyMs > TARGET_LATENCY_MS ? -bytes / 2 : isInUse ? bytes : 0;
    this.#windowBytes = Math.round(Math.max(MIN_WINDOW_BYTES, Math.min(MAX_WINDOW_BYTES, this.#windowBytes + change)));
    this.#timeoutMs = Math.round(Math.min(MAX_TIMEOUT_MS, BASE_TIMEOUT_MS + 2 * latencyMs));
  }
}
