import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { NoRespondersError } from '@nats-io/transport-node';
import { every, Wakeup } from '@tocsin/runtime';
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
  /** The ids of the alerts that a former leader is still sending or recording. */
  readonly alertsUnderWay?: readonly number[];
  /** The member's CLUSTER_PROTOCOL. Absent in version 1. */
  readonly protocol?: number;
}

/** WIRE FORMAT: the first release sends only `member` and `isLast`. */
interface HeartbeatMessage {
  readonly member: Member;
  /** The sender is leaving, or has not joined yet. Either way it does not count as a member. */
  readonly isLast: boolean;
  /** By the sender's `performance.now()`. */
  readonly sentAt?: number;
  /** The members that the sender knows. */
  readonly peers?: readonly string[];
  /** The sender runs the leader's jobs, or is still stopping them. */
  readonly isLeading?: boolean;
}

interface KnownMember extends HeartbeatMessage {
  readonly lastSeenBeat: number;
  readonly lastSeenAt: number;
  /** It counts this member as alive, and has said so since this member's lease last ran out. */
  knowsThisMember: boolean;
}

/** A member with version 1 knows nothing of bundles, probes, slow queues, flushes before a read, or split partitions. */
const CLUSTER_PROTOCOL = 3;
const SUBJECT = 'tocsin.members';
const BEAT_MS = 1000;
const LEASE_BEATS = 5;
const LEASE_MS = LEASE_BEATS * BEAT_MS;
/** A beat counts only if this long has passed since the last one. */
const MIN_BEAT_GAP_MS = 0.5 * BEAT_MS;

/**
 * Tracks the live servers and workers, from which the leader and the partition assignment follow.
 *
 * Each member sends a heartbeat with its partitions once a second. A lease is counted in this member's own heartbeats
 * that came back, so being paused or cut off never makes the others look dead. Leases only decide who works; journals
 * fence off a member that wrongly believes it still does.
 */
export class Membership {
  readonly id = `${hostname()}-${randomBytes(4).toString('hex')}`;
  #isLeading = false;
  #beats = 0;
  #lastBeatAt = -Infinity;
  /** Until then, no other member can take this one for dead. */
  #leaseEndsAt = 0;
  #stopBeating: (() => void) | undefined;
  #describe!: () => Omit<Member, 'id'>;
  #lastFingerprint = '';
  readonly #known = new Map<string, KnownMember>();
  readonly #heard = new Wakeup();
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

  /**
   * The leader is the oldest server that is not draining. It waits while another server may still be leading: until that
   * one says that it has stopped, and after a pause of its own until it has heard the others again.
   */
  get isLeader(): boolean {
    if (this.servers[0]?.id !== this.id) return false;
    const hasLease = performance.now() < this.#leaseEndsAt;
    return [...this.#known.values()]
      .filter(({ member }) => member.role === 'server' && member.id !== this.id)
      .every(({ isLeading, knowsThisMember }) => hasLease && knowsThisMember && !isLeading);
  }

  /** Whether this member has told the others that it runs the leader's jobs. */
  get isLeading(): boolean {
    return this.#isLeading;
  }

  setLeading(isLeading: boolean): void {
    this.#isLeading = isLeading;
    this.sendHeartbeat();
  }

  /** Calls the listener when a member joins, leaves, drains, or claims or releases a partition, and when `isLeader` changes. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Hears the others first, and only then becomes a member. Rejects if the signal aborts. */
  async join(signal: AbortSignal, describe: () => Omit<Member, 'id'>): Promise<void> {
    this.#describe = describe;
    await this.#hearOthers(signal);
    // A slow start, or a clock that is behind, must not make a newcomer the oldest, and so the leader.
    const startedAt = Math.max(describe().startedAt, ...this.members.map((member) => member.startedAt + 0.001));
    this.#describe = () => ({ ...describe(), startedAt });
    this.#stopBeating = every(BEAT_MS, () => {
      this.#notifyIfChanged();
      this.sendHeartbeat();
    });
    this.bus.onConnectionChange(() => this.sendHeartbeat());
    this.sendHeartbeat();
    await this.#waitUntil(() => this.#known.has(this.id), signal);
  }

  sendHeartbeat(isLast = false): void {
    if (this.#stopBeating) this.#publish(isLast);
  }

  leave(): void {
    this.sendHeartbeat(true);
    this.#stopBeating?.();
    this.#stopBeating = undefined;
  }

  /**
   * Members answer any heartbeat of a stranger, so a last one serves as a roll call. That is over when NATS says that
   * nobody listens, when all whom some member knows have been heard, or after a whole lease.
   */
  async #hearOthers(signal: AbortSignal): Promise<void> {
    let isAlone = false;
    // This goes out before the subscription, which would count as a listener. No member replies to the request itself.
    this.bus.nats.request(SUBJECT, this.#encodeHeartbeat(true), { timeout: LEASE_MS }).catch((error: Error) => {
      isAlone = error.cause instanceof NoRespondersError;
      this.#heard.notify();
    });
    this.bus.onMessage(SUBJECT, ({ data }) => this.#onHeartbeat(decode<HeartbeatMessage>(data)));
    const hasHeardAll = (): boolean =>
      [...this.#known.values()].some(({ peers }) => peers?.every((id) => this.#known.has(id)));
    const stopCalling = every(BEAT_MS, () => this.#publish(true));
    await this.#waitUntil(() => isAlone || hasHeardAll() || this.#beats > LEASE_BEATS, signal).finally(stopCalling);
  }

  async #waitUntil(isDone: () => boolean, signal: AbortSignal): Promise<void> {
    while (!isDone()) {
      signal.throwIfAborted();
      await this.#heard.wait(BEAT_MS, signal);
    }
  }

  #publish(isLast: boolean): void {
    const { nats, isConnected } = this.bus;
    if (isConnected && !nats.isClosed()) nats.publish(SUBJECT, this.#encodeHeartbeat(isLast));
  }

  #encodeHeartbeat(isLast: boolean): Uint8Array {
    return encode({
      member: { ...this.#describe(), id: this.id, protocol: CLUSTER_PROTOCOL },
      isLast,
      sentAt: performance.now(),
      peers: [...this.#known.keys()],
      isLeading: this.#isLeading,
    } satisfies HeartbeatMessage);
  }

  #onHeartbeat(heartbeat: HeartbeatMessage): void {
    const { member, isLast, sentAt, peers } = heartbeat;
    const known = this.#known.get(member.id);
    // A NATS node that wakes from a pause delivers heartbeats that newer ones have overtaken.
    if (sentAt !== undefined && sentAt < (known?.sentAt ?? 0)) return;
    if (member.id === this.id) {
      if (!isLast) this.#renewLease(sentAt!);
      this.#countBeat();
    }
    if (isLast) this.#known.delete(member.id);
    else {
      const seen = { lastSeenBeat: this.#beats, lastSeenAt: performance.now() };
      this.#known.set(member.id, { ...heartbeat, ...seen, knowsThisMember: peers?.includes(this.id) ?? true });
    }
    if (!known && member.id !== this.id) this.sendHeartbeat();
    this.#heard.notify();
    this.#notifyIfChanged();
  }

  #renewLease(sentAt: number): void {
    // The others may have gone on without this member, so what they have said so far is out of date.
    if (performance.now() >= this.#leaseEndsAt) for (const known of this.#known.values()) known.knowsThisMember = false;
    this.#leaseEndsAt = sentAt + LEASE_MS;
  }

  #countBeat(): void {
    const now = performance.now();
    // Extra heartbeats, and a burst of delayed ones, must not age the other members' leases.
    if (now - this.#lastBeatAt < MIN_BEAT_GAP_MS) return;
    this.#lastBeatAt = now;
    this.#beats++;
    for (const [id, { lastSeenBeat, lastSeenAt }] of this.#known)
      if (this.#beats - lastSeenBeat >= LEASE_BEATS && now - lastSeenAt >= LEASE_MS) this.#known.delete(id);
  }

  #notifyIfChanged(): void {
    const members = this.members.map(({ id, partitions, isDraining }) => `${id} ${partitions.join()} ${isDraining}`);
    const fingerprint = [this.isLeader, ...members].join();
    if (fingerprint === this.#lastFingerprint) return;
    this.#lastFingerprint = fingerprint;
    for (const listener of this.#listeners) listener();
  }
}
