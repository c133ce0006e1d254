/** Resolves after `ms`, or at once when the signal aborts. */
export async function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  await new Wakeup().wait(ms, signal);
}

/** A timer may fire this much too early. */
const TIMER_SLACK_MS = 2;

/** The time to the next multiple of a period. Timers that are aligned this way wake an idle process together. */
export function untilNext(periodMs: number): number {
  return periodMs && Math.ceil(periodMs - ((performance.now() + TIMER_SLACK_MS) % periodMs)) + TIMER_SLACK_MS;
}

/** Like `setInterval`, but aligned by `untilNext`, and without keeping the process alive. Returns a stop function. */
export function every(periodMs: number, work: () => void): () => void {
  let timer: NodeJS.Timeout;
  const arm = (): void => {
    timer = setTimeout(() => {
      arm();
      work();
    }, untilNext(periodMs)).unref();
  };
  arm();
  return () => clearTimeout(timer);
}

/** Rejects if `work` takes longer than `ms`. The work itself continues. */
export async function withTimeout<T>(ms: number, what: string, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} took longer than ${ms / 1000} s`)), ms);
  });
  try {
    return await Promise.race([work, timeout]);
  } finally {
    clearTimeout(timer);
  }
}

/** Wakes one waiter. A notification that arrives while nobody waits ends the next wait at once. */
export class Wakeup {
  #isPending = false;
  #wake: ((isNotified: boolean) => void) | undefined;

  readonly notify = (): void => {
    if (this.#wake) this.#wake(true);
    else this.#isPending = true;
  };

  /** Resolves with true if notified, and with false if the time ran out or the signal aborted. */
  wait(ms: number, signal?: AbortSignal): Promise<boolean> {
    if (this.#isPending || signal?.aborted) {
      this.#isPending = false;
      return Promise.resolve(!signal?.aborted);
    }
    return new Promise((resolve) => {
      const wake = (isNotified: unknown): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', wake);
        this.#wake = undefined;
        resolve(isNotified === true);
      };
      const timer = setTimeout(wake, ms);
      signal?.addEventListener('abort', wake);
      this.#wake = wake;
    });
  }
}

/** Runs tasks one at a time, in the order in which they were submitted. */
export class Mutex {
  #tail: Promise<unknown> = Promise.resolve();

  run<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.#tail.then(task);
    this.#tail = result.catch(() => {});
    return result;
  }
}

/** Wraps a task so that each call is answered by a run that began after it. Calls during one run share the next. */
export function coalesce<T>(task: () => Promise<T>, mutex = new Mutex()): () => Promise<T> {
  let upcoming: Promise<T> | undefined;
  return () =>
    (upcoming ??= mutex.run(() => {
      upcoming = undefined;
      return task();
    }));
}
