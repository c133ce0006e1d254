import type { Bus } from '@tocsin/bus';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { type DiskBuffer, isBefore } from '../buffer/disk-buffer.ts';
import { Lane, type LaneDeps } from './lane.ts';
import { SendWindow } from './send-window.ts';
import { WaitingReplies } from './waiting-replies.ts';

const ACTIVITY = 'shipping values';

/**
 * Publishes the disk buffer to JetStream as Batches, by partition and in order. A record is released only when JetStream
 * has acknowledged all of it.
 *
 * Usually one Lane, the main one, ships every partition. A partition whose stream fails, or that has far more to send
 * than the others, is left to a lane of its own, which reads the same buffer at its own pace. It returns to the main
 * lane when it has caught up. On a proxy, the main lane hands small amounts to a server's Relay, which shares syncs.
 */
export class Shipper {
  /** The number of values that have been released since the start. */
  shipped = 0;
  /** The write time of the newest released record, in Unix seconds. */
  deliveredThrough = 0;
  readonly #main: Lane;
  readonly #lanes = new Set<Lane>();
  /** The partitions that are not in the main lane. */
  readonly #laneByPartition = new Map<number, Lane>();
  readonly #laneDeps: LaneDeps;
  readonly #meter: BusyMeter;
  readonly #waitingReplies = new WaitingReplies();

  constructor(
    private readonly buffer: DiskBuffer,
    bus: Bus,
    source: string,
    private readonly telemetry: Telemetry,
    /** Resolves after the BufferWriter's next periodic write. */
    nextTick: () => Promise<void>,
  ) {
    this.#meter = telemetry.meter('data sender');
    this.#laneDeps = {
      buffer,
      bus,
      source,
      log: telemetry.log,
      nextTick,
      laneOf: (partition) => this.#laneByPartition.get(partition) ?? this.#main,
      split: (lane, partitions) => this.#split(lane, partitions),
      onChange: (lane) => this.#update(lane),
    };
    this.#main = new Lane(this.#laneDeps, { position: buffer.cursor, writtenAt: 0 }, new SendWindow(), true);
    this.#lanes.add(this.#main);
    bus.onConnectionChange(this.wake);
  }

  readonly wake = (): void => {
    for (const lane of this.#lanes) lane.wake();
  };

  /**
   * Resolves when JetStream has all that is on disk now, or when that is not soon to be expected. With `isUrgent`, it is
   * sent before the next tick.
   */
  waitUntilShipped(isUrgent: boolean): Promise<void> | undefined {
    const { cursor, end } = this.buffer;
    if (!this.#laneDeps.bus.isConnected || !isBefore(cursor, end)) return undefined;
    const shipped = this.#waitingReplies.wait(end);
    if (shipped && isUrgent) for (const lane of this.#lanes) lane.hurry();
    return shipped;
  }

  async stop(): Promise<void> {
    // A lane may still split while it stops.
    for (const lane of this.#lanes) await lane.stop();
    this.telemetry.failures.delete(ACTIVITY);
  }

  #split(lane: Lane, partitions: readonly number[]): boolean {
    if (!this.#lanes.has(lane)) return false;
    if (lane !== this.#main && this.#partitionsOf(lane).length === partitions.length) return false;
    const newLane = new Lane(this.#laneDeps, lane.progress, lane.window.copy(), false);
    this.#lanes.add(newLane);
    for (const partition of partitions) this.#laneByPartition.set(partition, newLane);
    this.telemetry.log.debug({ partitions }, 'these partitions are shipped apart until they have caught up');
    return true;
  }

  #partitionsOf(lane: Lane): number[] {
    return [...this.#laneByPartition.keys()].filter((partition) => this.#laneByPartition.get(partition) === lane);
  }

  #update(changed: Lane): void {
    if (changed !== this.#main && changed.isIdle && this.#main.canTakeOver(changed)) {
      for (const partition of this.#partitionsOf(changed)) this.#laneByPartition.delete(partition);
      this.#lanes.delete(changed);
      void changed.stop();
    }
    const lanes = [...this.#lanes];
    this.#meter.slotsInUse = Math.max(...lanes.map(({ windowInUse }) => windowInUse));
    const failing = lanes.find(({ error }) => error !== undefined);
    if (failing) this.telemetry.failed(ACTIVITY, failing.error);
    else this.telemetry.succeeded(ACTIVITY);
    this.#release(lanes.reduce((a, b) => (isBefore(b.progress.position, a.progress.position) ? b : a)));
    this.#waitingReplies.shippedThrough(this.buffer.cursor);
  }

  #release({ progress }: Lane): void {
    this.deliveredThrough = Math.max(this.deliveredThrough, progress.writtenAt);
    if (!isBefore(this.buffer.cursor, progress.position)) return;
    const valuesBefore = this.buffer.values;
    this.buffer.release(progress.position);
    this.shipped += valuesBefore - this.buffer.values;
  }
}
