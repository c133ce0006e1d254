import { type Bus, decode, encode } from '@tocsin/bus';
import type { ClusterNode } from '@tocsin/cluster';
import type { Probe } from '@tocsin/model';
import { every } from '@tocsin/runtime';
import { range } from '@tocsin/utils';

export const PROBE_EVERY_MS = 15_000;
const SUBJECT = 'tocsin.probes';

/** On the leader: tells the servers that their probes have reached the alert queue. */
export function announceArrivals(bus: Bus, probes: readonly Probe[]): void {
  if (bus.isConnected) bus.nats.publish(SUBJECT, encode(probes));
}

interface PartitionProbes {
  /** How long the last probe that arrived has taken. */
  tookMs?: number;
  /** When the oldest probe that is still under way was sent. */
  waitingSince: number | undefined;
}

/**
 * Notices when values no longer lead to alerts. Each server sends a probe through its disk buffer, every partition and
 * the leader. The server times its own probes, so the delay grows even if there is no leader to say so.
 */
export class EndToEndProbe {
  readonly #partitions: PartitionProbes[] = [];
  #lastSentAt = 0;

  constructor(
    private readonly node: ClusterNode,
    private readonly send: (stream: number, probe: Probe) => void,
  ) {
    node.bus.telemetry.metric('probe_delay_seconds', () => Object.fromEntries(this.delays.entries()));
  }

  /** In seconds, by partition: the time of the last probe, or the age of one that has been under way for longer. */
  get delays(): number[] {
    const now = performance.now();
    return this.#partitions.map(
      ({ tookMs = 0, waitingSince = now }) => Math.round(Math.max(tookMs, now - waitingSince)) / 1000,
    );
  }

  /** Whether a probe has passed every partition since this server started. */
  get hasArrived(): boolean {
    return this.#partitions.length > 0 && this.#partitions.every(({ tookMs }) => tookMs !== undefined);
  }

  /** Sends probes until the returned function is called. */
  start(): () => void {
    const stops = [
      this.node.bus.onMessage(SUBJECT, ({ data }) => decode<Probe[]>(data).forEach((probe) => this.#arrive(probe))),
      every(PROBE_EVERY_MS, () => this.#sendToAll()),
    ];
    return () => stops.forEach((stop) => stop());
  }

  #sendToAll(): void {
    const { membership, config } = this.node;
    // An engine of an older release would take a block with a probe for a damaged one.
    if (!membership.allAreCurrent) return;
    this.#lastSentAt = Math.round(performance.now());
    for (const partition of range(config.partitions)) {
      this.send(partition % config.streams, {
        kind: 'probe',
        server: membership.id,
        partition,
        sentAt: this.#lastSentAt,
      });
      this.#partitions[partition] ??= { waitingSince: undefined };
      this.#partitions[partition].waitingSince ??= this.#lastSentAt;
    }
  }

  /** A partition keeps its order, so an earlier probe that is still missing will never come. */
  #arrive({ server, partition, sentAt }: Probe): void {
    if (server !== this.node.membership.id) return;
    const waitingSince = sentAt === this.#lastSentAt ? undefined : sentAt + PROBE_EVERY_MS;
    this.#partitions[partition] = { tookMs: performance.now() - sentAt, waitingSince };
  }
}
