/** Resolves after the time, or at once when the signal aborts. */
export async function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  await new Wakeup().wait(ms, signal);
}

/** A timer may fire this much before its time. */
const TIMER_SLACK_MS = 2;

/** The time to the next multiple of a period. Timers that keep to these wake an idle process once, and not each by itself. */
export function untilNext(periodMs: number): number {
  return periodMs && Math.ceil(periodMs - ((performance.now() + TIMER_SLACK_MS) % periodMs)) + TIMER_SLACK_MS;
}

/** Like `setInterval`, but at the multiples of the period, and without keeping the process alive. Returns what ends it. */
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

/** Rejects if `work` takes longer; the work itself goes on. */
export async function withTimeout<T>(ms: number, what: string, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} took longer than ${ms / 1000} s`)), ms);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Wakes one sleeper. A ring that finds nobody asleep cuts the next sleep short. */
export class Wakeup {
  #rung = false;
  #wake: ((isRung: boolean) => void) | undefined;

  readonly notify = (): void => {
    if (this.#wake) this.#wake(true);
    else this.#rung = true;
  };

  /** True if it was rung, and false if the time ran out or the signal aborted. */
  wait(ms: number, signal?: AbortSignal): Promise<boolean> {
    if (this.#rung || signal?.aborted) {
      this.#rung = false;
      return Promise.resolve(!signal?.aborted);
    }
    return new Promise((resolve) => {
      const wake = (isRung: unknown): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', wake);
        this.#wake = undefined;
        resolve(isRung === true);
      };
      const timer = setTimeout(wake, ms);
      signal?.addEventListener('abort', wake);
      this.#wake = wake;
    });
  }
}

/** Runs tasks one at a time, in the order of asking. */
export class Mutex {
  #tail: Promise<unknown> = Promise.resolve();

  run<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.#tail.then(task);
    this.#tail = result.catch(() => {});
    return result;
  }
}

/** Each call is answered by a run that began after it. Calls that come during one run share the next. */
export function coalesce<T>(task: () => Promise<T>, mutex = new Mutex()): () => Promise<T> {
  let upcoming: Promise<T> | undefined;
  return () =>
    (upcoming ??= mutex.run(() => {
      upcoming = undefined;
      return task();
    }));
}
