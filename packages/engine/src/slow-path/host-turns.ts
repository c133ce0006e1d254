interface HostTurnsOptions {
  /** How many tasks may run at once, given how long tasks have been waiting without a break. */
  slots(waitingForMs: number): number;
  readonly slotsPerHost: number;
}

interface HostAccount {
  /** The time that the host has been given, as of `at`. */
  usedMs: number;
  at: number;
  running: number;
  next: { readonly expectedMs: number; readonly run: () => Promise<void> } | undefined;
}

/** The time that a host has been given counts half after this long. */
const HALF_LIFE_MS = 30_000;
/** While tasks wait, `slots` is asked again this often. */
const RECHECK_MS = 100;

const usedMsAt = ({ usedMs, at }: HostAccount, now: number): number => usedMs * 0.5 ** ((now - at) / HALF_LIFE_MS);

/** Runs hosts' tasks in a few slots. The next is that of the host which will then have had the least time. */
export class HostTurns {
  readonly #hosts = new Map<number, HostAccount>();
  #running = 0;
  #waitingSince: number | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly options: HostTurnsOptions) {}

  /** Replaces the host's waiting task, if it has one. `run` must not reject. */
  schedule(hostid: number, expectedMs: number, run: () => Promise<void>): void {
    const account = this.#hosts.get(hostid) ?? { usedMs: 0, at: 0, running: 0, next: undefined };
    account.next = { expectedMs, run };
    this.#hosts.set(hostid, account);
  }

  /** Starts tasks in the free slots. Call it after a series of `schedule` calls. */
  dispatch(): void {
    const now = performance.now();
    for (let account = this.#nextAccount(now); account; account = this.#nextAccount(now)) {
      this.#waitingSince ??= now;
      if (this.#running >= this.options.slots(now - this.#waitingSince)) {
        this.#timer ??= setInterval(() => this.dispatch(), RECHECK_MS).unref();
        return;
      }
      void this.#run(account);
    }
    this.#waitingSince = undefined;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #nextAccount(now: number): HostAccount | undefined {
    let best: HostAccount | undefined;
    let leastMs = Infinity;
    for (const [hostid, account] of this.#hosts) {
      const { next, running } = account;
      const usedMs = usedMsAt(account, now);
      if (!next && running === 0 && usedMs < 1) this.#hosts.delete(hostid);
      if (!next || running >= this.options.slotsPerHost) continue;
      const ms = usedMs + next.expectedMs * (1 + running);
      if (ms >= leastMs) continue;
      best = account;
      leastMs = ms;
    }
    return best;
  }

  async #run(account: HostAccount): Promise<void> {
    const { run } = account.next!;
    const start = performance.now();
    account.next = undefined;
    account.running++;
    this.#running++;
    await run();
    const now = performance.now();
    account.usedMs = usedMsAt(account, now) + now - start;
    account.at = now;
    account.running--;
    this.#running--;
    this.dispatch();
  }
}
