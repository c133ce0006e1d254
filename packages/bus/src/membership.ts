import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { every, sleep } from '@tocsin/runtime';
import type { Bus } from './bus.ts';
import { decode, encode } from './codec.ts';
import type { Heartbeat } from './heartbeat.ts';

export interface Member extends Heartbeat {
  readonly id: string;
  readonly role: 'server' | 'worker';
  readonly threads: number;
  readonly startedAt: number;
  /** The partitions that it holds the lease of. */
  readonly partitions: readonly number[];
  /** It takes no new work, and is handing over what it has. */
  readonly isDraining: boolean;
}

interface Announcement {
  readonly member: Member;
  readonly isLast: boolean;
}

const SUBJECT = 'tocsin.members';
const BEAT_MS = 1000;
const LEASE_BEATS = 7;
const GREETING_MS = 400;

/**
 * The live servers and workers. Each announces itself, and the partitions it holds, once a second. A lease is
 * counted in this member's own announcements that came back, so being paused or cut off never makes the others
 * look dead. Leases only decide who works; journals fence off a member that wrongly thinks it still does.
 */
export class Membership {
  readonly id = `${hostname()}-${randomBytes(4).toString('hex')}`;
  #beats = 0;
  #lastBeatAt = 0;
  #stopBeating: (() => void) | undefined;
  #describe!: () => Omit<Member, 'id'>;
  readonly #known = new Map<string, { member: Member; heardAt: number }>();
  readonly #listeners: (() => void)[] = [];

  constructor(private readonly bus: Bus) {}

  /** Longest-serving first. */
  get members(): Member[] {
    const members = [...this.#known.values()].map(({ member }) => member);
    return members.sort((a, b) => a.startedAt - b.startedAt || (a.id < b.id ? -1 : 1));
  }

  get servers(): Member[] {
    return this.members.filter(({ role, isDraining }) => role === 'server' && !isDraining);
  }

  get isLeader(): boolean {
    return this.servers[0]?.id === this.id;
  }

  /** Called when a member comes, goes, drains, or takes or gives up a partition. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Resolves once the others have had time to answer. */
  async join(describe: () => Omit<Member, 'id'>): Promise<void> {
    this.#describe = describe;
    this.bus.onMessage(SUBJECT, ({ data }) => this.#hear(decode<Announcement>(data)));
    this.#stopBeating = every(BEAT_MS, () => this.announce());
    this.announce();
    await sleep(GREETING_MS);
  }

  announce(isLast = false): void {
    if (!this.#stopBeating || !this.bus.isConnected || this.bus.nats.isClosed()) return;
    this.bus.nats.publish(
      SUBJECT,
      encode({ member: { ...this.#describe(), id: this.id }, isLast } satisfies Announcement),
    );
  }

  leave(): void {
    this.announce(true);
    this.#stopBeating?.();
    this.#stopBeating = undefined;
  }

  #hear({ member, isLast }: Announcement): void {
    const before = this.#outline();
    if (member.id === this.id) this.#beat();
    else if (!this.#known.has(member.id)) this.announce();
    if (isLast) this.#known.delete(member.id);
    else this.#known.set(member.id, { member, heardAt: this.#beats });
    if (this.#outline() !== before) for (const listener of this.#listeners) listener();
  }

  #beat(): void {
    // Announcements out of turn, and a burst of delayed ones, must not age the others' leases.
    if (performance.now() - this.#lastBeatAt < 0.8 * BEAT_MS) return;
    this.#lastBeatAt = performance.now();
    this.#beats++;
    for (const [id, { heardAt }] of this.#known) if (this.#beats - heardAt > LEASE_BEATS) this.#known.delete(id);
  }

  #outline(): string {
    return this.members.map(({ id, partitions, isDraining }) => `${id} ${partitions.join()} ${isDraining}`).join();
  }
}
