import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { every, sleep } from '@tocsin/runtime';
import type { Bus } from './bus.ts';
import { decode, encode } from './codec.ts';
import type { Heartbeat, SlowItem } from './heartbeat.ts';

/** WIRE FORMAT: the heartbeat of a server or worker. */
export interface Member extends Heartbeat {
  readonly id: string;
  readonly role: 'server' | 'worker';
  readonly threads: number;
  readonly startedAt: number;
  /** The partitions whose lease the member holds. */
  readonly partitions: readonly number[];
  /** The member takes no new partitions, and is handing over those it has. */
  readonly isDraining: boolean;
  /** The items on the engine's slow path that have the most work waiting. */
  readonly slowItems?: readonly SlowItem[];
  /** The member's CLUSTER_PROTOCOL. Absent in version 1. */
  readonly protocol?: number;
}

/** WIRE FORMAT: `isLast` is set by a member that is leaving. */
interface HeartbeatMessage {
  readonly member: Member;
  readonly isLast: boolean;
}

/** A member with version 1 knows nothing of bundles, probes, slow queues, flushes before a read, or split partitions. */
const CLUSTER_PROTOCOL = 3;
const SUBJECT = 'tocsin.members';
const BEAT_MS = 1000;
const LEASE_BEATS = 7;
/** How long a joining member waits for the others to send their heartbeats. */
const JOIN_WAIT_MS = 400;
/** A beat counts only if this long has passed since the last one. */
const MIN_BEAT_GAP_MS = 0.8 * BEAT_MS;

/**
 * Tracks the live servers and workers, from which the leader and the partition assignment follow.
 *
 * Each member sends a heartbeat with its partitions once a second. A lease is counted in this member's own heartbeats
 * that came back, so being paused or cut off never makes the others look dead. Leases only decide who works; journals
 * fence off a member that wrongly believes it still does.
 */
export class Membership {
  readonly id = `${hostname()}-${randomBytes(4).toString('hex')}`;
  #hasJoined = false;
  #beats = 0;
  #lastBeatAt = 0;
  #stopBeating: (() => void) | undefined;
  #describe!: () => Omit<Member, 'id'>;
  readonly #known = new Map<string, { member: Member; lastSeenBeat: number }>();
  readonly #listeners: (() => void)[] = [];

  constructor(private readonly bus: Bus) {}

  /** The oldest member first. */
  get members(): Member[] {
    const members = [...this.#known.values()].map(({ member }) => member);
    return members.sort((a, b) => a.startedAt - b.startedAt || (a.id < b.id ? -1 : 1));
  }

  get servers(): Member[] {
    return this.members.filter(({ role, isDraining }) => role === 'server' && !isDraining);
  }

  /** False while a member with an older cluster protocol is running. */
  get allAreCurrent(): boolean {
    return [...this.#known.values()].every(({ member }) => (member.protocol ?? 1) >= CLUSTER_PROTOCOL);
  }

  /** The leader is the oldest server that is not draining. A server that has not heard the others yet cannot tell. */
  get isLeader(): boolean {
    return this.#hasJoined && this.servers[0]?.id === this.id;
  }

  /** Calls the listener when a member joins, leaves, drains, or claims or releases a partition. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Resolves once the others have had time to answer. */
  async join(describe: () => Omit<Member, 'id'>): Promise<void> {
    this.#describe = describe;
    this.bus.onMessage(SUBJECT, ({ data }) => this.#onAnnouncement(decode<HeartbeatMessage>(data)));
    this.#stopBeating = every(BEAT_MS, () => this.sendHeartbeat());
    this.sendHeartbeat();
    await sleep(JOIN_WAIT_MS);
    this.#hasJoined = true;
    for (const listener of this.#listeners) listener();
  }

  sendHeartbeat(isLast = false): void {
    if (!this.#stopBeating || !this.bus.isConnected || this.bus.nats.isClosed()) return;
    this.bus.nats.publish(
      SUBJECT,
      encode({
        member: { ...this.#describe(), id: this.id, protocol: CLUSTER_PROTOCOL },
        isLast,
      } satisfies HeartbeatMessage),
    );
  }

  leave(): void {
    this.sendHeartbeat(true);
    this.#stopBeating?.();
    this.#stopBeating = undefined;
  }

  #onAnnouncement({ member, isLast }: HeartbeatMessage): void {
    const before = this.#fingerprint();
    if (member.id === this.id) this.#countBeat();
    else if (!this.#known.has(member.id)) this.sendHeartbeat();
    if (isLast) this.#known.delete(member.id);
    else this.#known.set(member.id, { member, lastSeenBeat: this.#beats });
    if (this.#fingerprint() !== before) for (const listener of this.#listeners) listener();
  }

  #countBeat(): void {
    // Extra heartbeats, and a burst of delayed ones, must not age the other members' leases.
    if (performance.now() - this.#lastBeatAt < MIN_BEAT_GAP_MS) return;
    this.#lastBeatAt = performance.now();
    this.#beats++;
    for (const [id, { lastSeenBeat }] of this.#known)
      if (this.#beats - lastSeenBeat > LEASE_BEATS) this.#known.delete(id);
  }

  /** A string that changes whenever the listeners must be called. */
  #fingerprint(): string {
    return this.members.map(({ id, partitions, isDraining }) => `${id} ${partitions.join()} ${isDraining}`).join();
  }
}
