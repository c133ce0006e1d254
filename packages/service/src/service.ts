import { setMaxListeners } from 'node:events';
import { messageOf, withTimeout } from '@tocsin/runtime';
import { type Logger, Telemetry } from '@tocsin/telemetry';

/** Each component gets at least this long to drain, even when the budget is used up. */
const MIN_DRAIN_MS = 2000;

/** The lifecycle of one program: it starts, serves, and then drains its components in reverse order of their start. */
export class Service {
  readonly telemetry: Telemetry;
  phase: 'starting' | 'running' | 'draining' = 'starting';
  /** Why the service cannot go on, once it has found that. */
  failure: string | undefined;
  readonly #stopping = new AbortController();
  readonly #drains: { component: string; drain: () => unknown }[] = [];
  readonly #readinessChecks: (() => string | undefined)[] = [];

  constructor(
    readonly role: 'server' | 'worker' | 'proxy',
    log: Logger,
  ) {
    this.telemetry = new Telemetry(log, role === 'worker' ? 'dispatcher' : 'trapper');
    setMaxListeners(0, this.signal);
  }

  /** Aborts when the service is asked to stop. */
  get signal(): AbortSignal {
    return this.#stopping.signal;
  }

  /** Why the service should get no traffic now. Empty when it is ready. */
  get notReadyReasons(): string[] {
    if (this.phase !== 'running') return [this.phase];
    return this.#readinessChecks.flatMap((check) => check() ?? []);
  }

  /** Adds a readiness check, which returns the reason while the service is not ready. */
  addReadinessCheck(check: () => string | undefined): void {
    this.#readinessChecks.push(check);
  }

  /** Registers a function that stops one component at shutdown. */
  onDrain(component: string, drain: () => unknown): void {
    this.#drains.push({ component, drain });
  }

  stop(): void {
    this.#stopping.abort();
  }

  /** Stops the service with an error, so that its supervisor starts it again. */
  fail(reason: string): void {
    this.failure ??= reason;
    this.telemetry.log.fatal(reason);
    this.stop();
  }

  /** Everything that was acknowledged is already durable, so a component that cannot finish in time is abandoned. */
  async drain(budgetMs: number): Promise<void> {
    this.stop();
    this.phase = 'draining';
    const deadline = performance.now() + budgetMs;
    for (const { component, drain } of this.#drains.splice(0).reverse()) {
      const timeoutMs = Math.max(MIN_DRAIN_MS, Math.round(deadline - performance.now()));
      await withTimeout(timeoutMs, 'draining', Promise.resolve().then(drain)).catch((error: unknown) =>
        this.telemetry.log.warn({ cause: messageOf(error) }, `${component} did not drain`),
      );
    }
  }
}
