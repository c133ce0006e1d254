import { setImmediate as nextIteration } from 'node:timers/promises';
import { FairQueue, TimeSlices } from '@tocsin/runtime';
import type { Requester } from '@tocsin/storage';
import { ApiError, serverIsBusy } from '../errors.ts';

const MIB = 1024 * 1024;
const MAX_REPLY_BYTES = 512 * MIB;
/** A request whose reply grows past this is a large one. */
const SMALL_REPLY_BYTES = 4 * MIB;
/** While the replies of all small requests hold this much together, only a tiny one still counts as small. */
const MAX_SMALL_TOTAL_BYTES = 64 * MIB;
const TINY_REPLY_BYTES = 256 * 1024;
const MAX_READ_SECONDS = 600;
const TURN_MS = 5;

/** What the requests of one server share. */
export class SharedCapacity {
  /** One place is kept from each user, so that nobody can make another wait. */
  readonly largeRequests = new FairQueue<number>({
    capacity: 3,
    capacityPerOwner: 2,
    maxWaitingPerOwner: 200,
    whenFull: serverIsBusy,
  });
  smallReplyBytes = 0;
  readonly #slices = new TimeSlices();
  #turnEnd: number | undefined;
  #lastWaiter = Promise.resolve();

  /** Whether requests have used their part of this turn of the event loop. Many short ones count like one long one. */
  get isTurnOver(): boolean {
    if (this.#turnEnd === undefined) {
      this.#turnEnd = performance.now() + TURN_MS;
      setImmediate(() => (this.#turnEnd = undefined));
    }
    return performance.now() >= this.#turnEnd;
  }

  /** Wakes one waiter in each turn. Most of them have little to do, so several share one time slice. */
  nextTurn(): Promise<void> {
    this.#lastWaiter = this.#lastWaiter.then(async () => {
      await nextIteration();
      if (this.#slices.isDue) await this.#slices.pause();
    });
    return this.#lastWaiter;
  }
}

/**
 * The time and memory that one HTTP request uses, until its reply is sent. Code that only reads calls
 * `if (work.isDue) await work.pause()` between its steps, which is where it waits for its turn or is stopped. Code that
 * writes must not be stopped halfway, and uses TimeSlices instead.
 */
export class Work implements Requester {
  /** The user of the current call, or 0 before a login. */
  userid = 0;
  readonly #slices = new TimeSlices();
  readonly #deadline = performance.now() + MAX_READ_SECONDS * 1000;
  #replyBytes = 0;
  #admission: Promise<void> | undefined;
  #leaveLargeRequests: (() => void) | undefined;

  /** `signal` aborts when the client has gone. */
  constructor(
    private readonly shared: SharedCapacity,
    readonly signal: AbortSignal,
  ) {}

  get isLarge(): boolean {
    return this.#leaveLargeRequests !== undefined;
  }

  /** The memory that the reply holds so far. */
  get replyBytes(): number {
    return this.#replyBytes;
  }

  set replyBytes(bytes: number) {
    if (!this.isLarge) this.shared.smallReplyBytes += bytes - this.#replyBytes;
    this.#replyBytes = bytes;
  }

  get isTurnOver(): boolean {
    return this.shared.isTurnOver;
  }

  get isDue(): boolean {
    return this.isTurnOver || this.#isOverAllowance;
  }

  async pause(): Promise<void> {
    await this.checkReplySize();
    await this.#slices.pause();
    this.signal.throwIfAborted();
    if (performance.now() > this.#deadline)
      throw new ApiError('application', `The request took over ${MAX_READ_SECONDS} s. Add a filter or a limit.`);
  }

  /** Lets other work run, if requests have had their part of this turn. It never stops the request. */
  async takeTurn(): Promise<void> {
    if (this.isTurnOver) await this.shared.nextTurn();
  }

  /** Throws if the reply is too large, and waits for admission if it has become a large one. */
  async checkReplySize(): Promise<void> {
    if (this.#replyBytes > MAX_REPLY_BYTES)
      throw new ApiError(
        'application',
        `The reply would have more than ${MAX_REPLY_BYTES} bytes. Add a filter or a limit.`,
      );
    if (this.#isOverAllowance) await this.admitAsLarge();
  }

  admitAsLarge(): Promise<void> {
    this.#admission ??= this.shared.largeRequests.acquire(this.userid, this.signal).then((leave) => {
      this.shared.smallReplyBytes -= this.#replyBytes;
      this.#leaveLargeRequests = leave;
    });
    return this.#admission;
  }

  end(): void {
    this.replyBytes = 0;
    this.#leaveLargeRequests?.();
  }

  get #isOverAllowance(): boolean {
    if (this.isLarge) return this.#replyBytes > MAX_REPLY_BYTES;
    const isCrowded = this.shared.smallReplyBytes > MAX_SMALL_TOTAL_BYTES;
    return this.#replyBytes > (isCrowded ? TINY_REPLY_BYTES : SMALL_REPLY_BYTES);
  }
}
