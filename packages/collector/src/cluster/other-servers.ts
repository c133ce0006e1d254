import { type Bus, decode, encode, type Membership } from '@tocsin/bus';
import { withTimeout } from '@tocsin/runtime';
import { getOrCreate, slices } from '@tocsin/utils';
import type { ItemPosition } from '../buffer/log-positions.ts';
import type { NsCounter } from '../buffer/timestamp-allocator.ts';

/** WIRE FORMAT: an agent's last heartbeat. It has an age and not a time, so that the servers' clocks may differ. */
export type SharedHeartbeat = readonly [hostid: number, ageMs: number, validMs: number, takesCommands: boolean];

/** WIRE FORMAT: by topic, an entry of the lists that servers send each other. */
interface Topics {
  /** The sender has started or reconnected, and may have missed messages. */
  hello: true;
  heartbeats: SharedHeartbeat;
  positions: ItemPosition;
  counters: NsCounter;
  /** A host for which the sender has received values. */
  received: number;
  /** A host whose agent was refused its list of checks. */
  refused: number;
  /** An agent's host name, and a checksum of its autoregistration data. */
  registered: readonly [host: string, hash: number];
}
type Topic = keyof Topics;
type Message = readonly [from: string, topic: Topic, entries: readonly unknown[]];

const SUBJECT = 'tocsin.collectors';
/** So that a message stays below the 1 MB that NATS allows by default. */
const MAX_ENTRIES = 2000;
const GATHER_MS = 50;
const PING_TIMEOUT_MS = 1000;
/** After an outage, the other servers get this long to reconnect and say what they have heard. */
const RECONNECT_GRACE_MS = 5000;

/**
 * Agents and senders may reach a different server with each request, so a server's collector tells the others what it
 * has learned from them. These messages are not stored, and are lost while NATS is down.
 */
export class OtherServers {
  /** Whether another server is running. */
  exist = false;
  /** Stays true, because a server that has lost its lease may only be paused, and will then read its messages. */
  #haveExisted = false;
  #outOfTouchAt = -Infinity;
  readonly #listeners = new Map<Topic, (entries: readonly never[]) => void>();
  readonly #gathered = new Map<Topic, Topics[Topic][]>();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly bus: Bus,
    private readonly membership: Membership,
  ) {}

  /** Call this once the listeners are set. Returns a function that stops it. */
  start(): () => void {
    const { bus, membership } = this;
    this.onChange((_, count) => {
      this.exist = count > 1;
      this.#haveExisted ||= this.exist;
    });
    const stopListening = bus.onMessage(SUBJECT, ({ data }) => {
      const [from, topic, entries] = decode<Message>(data);
      if (from === membership.id) return;
      this.#haveExisted = true;
      this.#listeners.get(topic)?.(entries as never[]);
    });
    const stopWatching = bus.onConnectionChange(() => {
      this.#outOfTouchAt = performance.now();
      this.#publish('hello', [true]);
      // The others have missed this server's messages too.
      this.#listeners.get('hello')?.([]);
    });
    this.#publish('hello', [true]);
    return () => {
      this.#sendGathered();
      this.#haveExisted = false;
      stopListening();
      stopWatching();
    };
  }

  /** Sets the one listener of a topic. */
  on<T extends Topic>(topic: T, listener: (entries: readonly Topics[T][]) => void): void {
    this.#listeners.set(topic, listener);
  }

  /** Calls the listener with this server's index among all servers, and their number. */
  onChange(listener: (index: number, count: number) => void): void {
    const { membership } = this;
    membership.onChange(() => {
      const ids = membership.members.filter(({ role }) => role === 'server').map(({ id }) => id);
      if (!ids.includes(membership.id)) ids.push(membership.id);
      listener(ids.indexOf(membership.id), ids.length);
    });
  }

  tell<T extends Topic>(topic: T, entries: readonly Topics[T][]): void {
    if (this.#haveExisted) this.#publish(topic, entries);
  }

  /** Like `tell`, after a short delay in which the entries of many connections gather. */
  tellSoon<T extends Topic>(topic: T, entry: Topics[T]): void {
    if (!this.#haveExisted) return;
    getOrCreate(this.#gathered, topic, () => []).push(entry);
    this.#timer ??= setTimeout(() => this.#sendGathered(), GATHER_MS);
  }

  /** Whether all that the others have sent has arrived, so that their silence means something. */
  async areInTouch(): Promise<boolean> {
    if (!this.#haveExisted) return true;
    if (!this.bus.isConnected) return false;
    // NATS answers a ping after the messages that were waiting, as they do while this process is paused.
    await withTimeout(PING_TIMEOUT_MS, 'NATS', this.bus.nats.flush()).catch(() => {
      this.#outOfTouchAt = performance.now();
    });
    return performance.now() > this.#outOfTouchAt + RECONNECT_GRACE_MS;
  }

  #sendGathered(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const [topic, entries] of this.#gathered) this.#publish(topic, entries);
    this.#gathered.clear();
  }

  #publish(topic: Topic, entries: readonly unknown[]): void {
    if (!this.bus.isConnected || this.bus.nats.isClosed()) return;
    for (const part of slices(entries, MAX_ENTRIES))
      this.bus.nats.publish(SUBJECT, encode([this.membership.id, topic, part] satisfies Message));
  }
}
