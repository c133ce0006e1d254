import {
  type Bus,
  decode,
  encodeBatches,
  MAX_RELAY_BYTES,
  type PartitionBatch,
  sendThroughRelay,
  SERVER_SOURCE,
  ValueStream,
} from '@tocsin/bus';
import { messageOf, untilNext, Wakeup } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { groupBy, sum } from '@tocsin/utils';
import type { BufferEntry } from './buffer/buffer-entry.ts';
import type { BufferedRecord, DiskBuffer } from './buffer/disk-buffer.ts';

const MIN_WINDOW_BYTES = 32 * 1024;
const INITIAL_WINDOW_BYTES = 512 * 1024;
const MAX_WINDOW_BYTES = 16 * 1024 * 1024;
const READS_PER_WINDOW = 4;
/** Sending more than the connection carries in this time would only delay pings and heartbeats. */
const TARGET_LATENCY_MS = 2000;
const BASE_TIMEOUT_MS = 5000;
const MAX_TIMEOUT_MS = 300_000;
/** After the relay has failed, a proxy publishes by itself for this long. */
const RELAY_RETRY_MS = 30_000;
const ACTIVITY = 'shipping values';

/** The state of sending since the last failure. A new attempt starts at the first unacknowledged record. */
interface SendAttempt {
  epoch?: string;
  inFlightBytes: number;
  /** Resolves once every batch sent so far is acknowledged or has failed. */
  acknowledged: Promise<void>;
  failure?: unknown;
  /** By partition, the sequence of the last chunk sent. */
  readonly lastSent: Map<number, number>;
  /** By partition, the stream sequence of the last batch acknowledged. */
  readonly lastStored: Map<number, number>;
}

/**
 * Reads BufferEntries from the disk buffer and publishes their chunks to JetStream as Batches, by partition and in
 * order. A window of batches is in flight at once, and a record is released only when JetStream has acknowledged it.
 * A proxy that has little to send hands its batches to a server's Relay, which shares syncs between proxies.
 */
export class Shipper {
  /** The number of values that JetStream has acknowledged since the start. */
  shipped = 0;
  /** The write time of the newest acknowledged record, in Unix seconds. */
  deliveredThrough = 0;
  #windowBytes = INITIAL_WINDOW_BYTES;
  #timeoutMs = BASE_TIMEOUT_MS;
  #relayFailedAt = -Infinity;
  readonly #wakeup = new Wakeup();
  readonly #meter: BusyMeter;
  readonly #job: BackgroundJob;
  readonly wake = this.#wakeup.notify;

  constructor(
    private readonly buffer: DiskBuffer,
    private readonly bus: Bus,
    private readonly source: string,
    private readonly telemetry: Telemetry,
    /** Resolves after the BufferWriter's next periodic write. */
    private readonly nextTick: () => Promise<void>,
  ) {
    this.#meter = telemetry.meter('data sender');
    bus.onConnectionChange(this.wake);
    this.#job = new BackgroundJob(telemetry, { activity: ACTIVITY, everyMs: 0 }, (signal) => this.#ship(signal));
  }

  stop(): Promise<void> {
    return this.#job.stop();
  }

  async #ship(signal: AbortSignal): Promise<void> {
    const attempt: SendAttempt = {
      inFlightBytes: 0,
      acknowledged: Promise.resolve(),
      lastSent: new Map(),
      lastStored: new Map(),
    };
    try {
      let position = this.buffer.cursor;
      while (!signal.aborted) {
        if (attempt.failure) throw attempt.failure;
        if (!this.bus.isConnected) {
          // Batches in flight may be lost, so the attempt ends. The bus logs the outage; a reconnect ends the wait.
          await this.#wakeup.wait(1000, signal);
          return;
        }
        const freeBytes = this.#windowBytes - attempt.inFlightBytes;
        const readBytes = Math.floor(this.#windowBytes / READS_PER_WINDOW);
        const read = freeBytes >= readBytes ? await this.buffer.read(position, readBytes) : undefined;
        if (!read) {
          await this.#wakeup.wait(untilNext(1000), signal);
          continue;
        }
        position = read.next;
        const sentBytes = await this.#send(attempt, read.records, () => this.buffer.release(read.next));
        // The next attempt sends the same records straight to JetStream.
        if (sentBytes === undefined) return;
        const hasCaughtUp = this.buffer.bytes - attempt.inFlightBytes < readBytes && sentBytes < readBytes;
        // Every batch costs a sync in JetStream and a round in an engine, so live values are sent once a tick.
        if (hasCaughtUp && sentBytes > 0) await this.nextTick();
      }
    } finally {
      attempt.failure ??= new Error('the attempt has ended');
      this.#meter.slotsInUse = 0;
    }
  }

  /**
   * Sends the records, and resolves with their size in bytes, or with undefined if the relay has failed. It waits for
   * the relay, but not for JetStream.
   */
  async #send(
    attempt: SendAttempt,
    records: readonly BufferedRecord[],
    release: () => void,
  ): Promise<number | undefined> {
    const entries = records.map(({ payload }) => decode<BufferEntry>(payload));
    const epoch = entries[0]?.epoch ?? attempt.epoch;
    if (epoch !== attempt.epoch) {
      // A batch names the chunk that it `follows`, but that orders batches only within one epoch.
      await attempt.acknowledged;
      if (attempt.failure) throw attempt.failure;
      attempt.lastSent.clear();
      attempt.epoch = epoch;
    }

    const sentAt = performance.now();
    const byPartition = groupBy(
      entries.flatMap(({ pieces }) => pieces),
      ([partition]) => partition,
    );
    const batches = [...byPartition].flatMap(([partition, partitionChunks]) => {
      const chunks = partitionChunks.map(([, chunk]) => chunk);
      const encoded = encodeBatches({ epoch: epoch!, follows: attempt.lastSent.get(partition) ?? 0, chunks });
      const [lastSequence] = chunks.at(-1)!;
      attempt.lastSent.set(partition, lastSequence);
      return encoded.map((batch): PartitionBatch => [partition, batch]);
    });

    const bytes = sum(records, ({ payload }) => payload.length);
    // Nothing else is in flight while the relay has batches, or it could overtake them.
    const isRelayed = this.#hasRelay && attempt.inFlightBytes === 0 && bytes <= MAX_RELAY_BYTES;
    this.#addInFlight(attempt, bytes);
    if (isRelayed && !(await this.#relay(batches))) return undefined;
    const acks = (isRelayed ? [] : batches).map(async ([partition, batch]) => ({
      partition,
      stored: await new ValueStream(this.bus, partition).publish(this.source, batch, this.#timeoutMs),
    }));
    attempt.acknowledged = Promise.all([Promise.all(acks), attempt.acknowledged])
      .then(([results]) => {
        if (attempt.failure) return;
        for (const { partition, stored } of results) {
          if (stored < (attempt.lastStored.get(partition) ?? 0)) throw new Error('batches were stored out of order');
          attempt.lastStored.set(partition, stored);
        }
        release();
        this.shipped += sum(records, ({ values }) => values);
        this.deliveredThrough = records.at(-1)?.writtenAt ?? this.deliveredThrough;
        this.#adaptWindow(performance.now() - sentAt, attempt.inFlightBytes, bytes);
        this.#addInFlight(attempt, -bytes);
        if (attempt.inFlightBytes === 0) attempt.lastSent.clear();
        this.telemetry.succeeded(ACTIVITY);
      })
      .catch((error: unknown) => {
        if (attempt.failure) return;
        attempt.failure = error;
        this.#adaptWindow(performance.now() - sentAt, 0, this.#windowBytes);
      })
      .finally(this.wake);
    return bytes;
  }

  get #hasRelay(): boolean {
    return this.source !== SERVER_SOURCE && performance.now() - this.#relayFailedAt > RELAY_RETRY_MS;
  }

  /** Resolves with whether the relay has stored the batches. Sending them again does no harm: engines skip repeats. */
  async #relay(batches: readonly PartitionBatch[]): Promise<boolean> {
    try {
      await sendThroughRelay(this.bus, this.source, batches);
      return true;
    } catch (error) {
      this.#relayFailedAt = performance.now();
      this.telemetry.log.debug(
        { cause: messageOf(error) },
        'no server relays values, so they go straight to JetStream',
      );
      return false;
    }
  }

  #addInFlight(attempt: SendAttempt, change: number): void {
    attempt.inFlightBytes += change;
    this.#meter.slotsInUse = attempt.inFlightBytes / this.#windowBytes;
  }

  /** Widens the window while it is well used and acknowledgements are fast, and narrows it when they are slow. */
  #adaptWindow(latencyMs: number, inFlightBytes: number, bytes: number): void {
    const isInUse = inFlightBytes >= this.#windowBytes / 2 || bytes >= this.#windowBytes / READS_PER_WINDOW / 2;
    let change = 0;
    if (latencyMs > TARGET_LATENCY_MS) change = -bytes / 2;
    else if (isInUse) change = bytes;
    this.#windowBytes = Math.round(Math.max(MIN_WINDOW_BYTES, Math.min(MAX_WINDOW_BYTES, this.#windowBytes + change)));
    this.#timeoutMs = Math.round(Math.min(MAX_TIMEOUT_MS, BASE_TIMEOUT_MS + 2 * latencyMs));
  }
}
