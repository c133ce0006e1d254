import { setMaxListeners } from 'node:events';
import { messageOf, withTimeout } from '@tocsin/runtime';
import { type Logger, Telemetry } from '@tocsin/telemetry';

const LEAST_STEP_MS = 2000;

/** The life of one program: it starts, serves, and drains its parts in the reverse order of their start. */
export class Service {
  readonly telemetry: Telemetry;
  phase: 'starting' | 'running' | 'draining' = 'starting';
  readonly #stopping = new AbortController();
  readonly #drains: { part: string; drain: () => unknown }[] = [];
  readonly #requirements: (() => string | undefined)[] = [];

  constructor(
    readonly role: 'server' | 'worker' | 'proxy',
    log: Logger,
  ) {
    this.telemetry = new Telemetry(log);
    setMaxListeners(0, this.signal);
  }

  /** Aborts when the service is told to stop. */
  get signal(): AbortSignal {
    return this.#stopping.signal;
  }

  /** Why the service should get no traffic now. */
  get notReadyReasons(): string[] {
    if (this.phase !== 'running') return [this.phase];
    return this.#requirements.flatMap((unmet) => unmet() ?? []);
  }

  requires(unmet: () => string | undefined): void {
    this.#requirements.push(unmet);
  }

  onDrain(part: string, drain: () => unknown): void {
    this.#drains.push({ part, drain });
  }

  stop(): void {
    this.#stopping.abort();
  }

  /** All that was acknowledged is durable already, so a part that cannot finish in time is left behind. */
  async drain(budgetMs: number): Promise<void> {
    this.stop();
    this.phase = 'draining';
    const deadline = performance.now() + budgetMs;
    for (const { part, drain } of this.#drains.splice(0).reverse()) {
      const allowed = Math.max(LEAST_STEP_MS, Math.round(deadline - performance.now()));
      await withTimeout(allowed, 'it', Promise.resolve().then(drain)).catch((error: unknown) =>
        this.telemetry.log.warn({ cause: messageOf(error) }, `${part} did not drain`),
      );
    }
  }
}
