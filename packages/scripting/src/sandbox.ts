import { randomUUID } from 'node:crypto';
import { messageOf } from '@tocsin/runtime';
import { LRUCache } from 'lru-cache';
import { withHardTimeout } from './hard-timeout.ts';
import { type Interpreter, loadInterpreter, MEMORY_LIMIT_BYTES } from './interpreter.ts';
import type { ScriptRun } from './natives.ts';
import { Script, ScriptError } from './script.ts';

export interface ScriptJob {
  readonly source: string;
  readonly value: string;
  readonly timeoutMs: number;
  readonly verifiesTls?: boolean;
  /** If false, a script that sleeps or sends a request ends at once, as one that is out of time. */
  readonly mayBlock?: boolean;
  /** The highest level of `Zabbix.log` to keep. By default, every level is kept. */
  readonly logLevel?: number;
}

/** `value` is null if the script returns null, and absent if it returns nothing. */
export type ScriptResult = { readonly log: readonly string[] } & (
  { readonly value?: string | null } | { readonly error: string; readonly isOverrun?: boolean }
);

const MAX_SCRIPTS = 300;
/** Without memory for an error object, QuickJS throws null or an empty message. */
const OUT_OF_MEMORY = /^(null|)$|out of memory/;

/**
 * QuickJS checks the time only between a script's own instructions, so a few slow built-in calls can overrun by minutes.
 * A hard timeout ends those, but costs more than a small script does. So a script that has kept its time for
 * `trustedAfterRuns` runs goes without one on short values.
 */
const HARD_TIMEOUT = { trustedAfterRuns: 20, shortValueLength: 16_384, graceMs: 40, graceWhenBlockingMs: 1500 };

/** Runs users' JavaScript synchronously on this thread, with limits on time and memory. */
export class Sandbox {
  #interpreter!: Interpreter;
  /** The interpreter's memory cannot be trusted, and there was no spare to replace it. */
  #isDamaged = false;
  /** Loading takes an `await`, and a broken interpreter must be replaced without one. */
  #spare: Interpreter | undefined;
  #loadingSpare: Promise<void> | undefined;
  readonly #scripts = new LRUCache<string, Script>({
    max: MAX_SCRIPTS,
    // Only evicted scripts are disposed here. After a failure, `#recover` decides whether that is safe.
    disposeAfter(script, _source, reason) {
      if (reason === 'evict') script.dispose();
    },
  });
  readonly #id = randomUUID();
  #runs = 0;
  #running: ScriptRun | undefined;
  #wasRefusedMemory = false;

  private constructor() {}

  static async open(): Promise<Sandbox> {
    const sandbox = new Sandbox();
    sandbox.#interpreter = await sandbox.#loadInterpreter();
    return sandbox;
  }

  run(job: ScriptJob): ScriptResult {
    return this.#runWithLimits(job, (script, run) => script.call(job.value, run));
  }

  syntaxError(source: string): string | undefined {
    const result = this.#runWithLimits({ source, value: '', timeoutMs: 1000 }, (script, run) => {
      script.compile(run);
      return undefined;
    });
    return 'error' in result ? result.error : undefined;
  }

  /** Resolves when a damaged interpreter can be replaced. */
  async ready(): Promise<void> {
    if (this.#isDamaged) await this.#loadingSpare;
  }

  #runWithLimits(job: ScriptJob, work: (script: Script, run: ScriptRun) => string | null | undefined): ScriptResult {
    const { source, timeoutMs, verifiesTls = false, mayBlock = true, logLevel } = job;
    const run = { id: `${this.#id} ${++this.#runs}`, deadline: Infinity, mayBlock, verifiesTls, logLevel, log: [] };
    const { log } = run;
    this.#keepSpare();
    if (this.#isDamaged && !this.#switchToSpare() && !mayBlock)
      return { log, error: 'the interpreter is being replaced', isOverrun: true };
    try {
      const script = this.#script(source);
      run.deadline = performance.now() + timeoutMs;
      const value = this.#runScript(script, job, run, work);
      // The script has caught the error of an interrupted call, so its result is not the true one.
      if (run.deadline === 0) throw new ScriptError('interrupted');
      return { log, value };
    } catch (error) {
      const isNearLimit = this.#interpreter.memory.buffer.byteLength > 0.9 * MEMORY_LIMIT_BYTES;
      const isOutOfMemory = isNearLimit && (!(error instanceof ScriptError) || OUT_OF_MEMORY.test(error.message));
      if (isOutOfMemory || this.#wasRefusedMemory || !(error instanceof ScriptError))
        this.#recover(source, error instanceof ScriptError);
      if (isOutOfMemory)
        return {
          log,
          error: `the script needs more than ${MEMORY_LIMIT_BYTES / 2 ** 20} MB of memory`,
          isOverrun: true,
        };
      if (performance.now() > run.deadline)
        return { log, error: `the script took longer than ${Math.round(timeoutMs) / 1000} s`, isOverrun: true };
      return { log, error: messageOf(error) };
    }
  }

  #runScript<T>(script: Script, job: ScriptJob, run: ScriptRun, work: (script: Script, run: ScriptRun) => T): T {
    const { trustedAfterRuns, shortValueLength, graceMs, graceWhenBlockingMs } = HARD_TIMEOUT;
    const isTrusted = script.runsInTime >= trustedAfterRuns && job.value.length <= shortValueLength;
    this.#running = run;
    this.#wasRefusedMemory = false;
    try {
      // A hard timeout inside libxml2 would damage it for every item, and it cannot be replaced.
      if (isTrusted || job.source.includes('XML.')) return work(script, run);
      return withHardTimeout(job.timeoutMs + (run.mayBlock ? graceWhenBlockingMs : graceMs), () => work(script, run));
    } finally {
      this.#running = undefined;
      script.runsInTime = performance.now() > run.deadline ? 0 : script.runsInTime + 1;
    }
  }

  /** A script that is out of time gets no more memory, which ends most loops of slow built-in calls. */
  #loadInterpreter(): Promise<Interpreter> {
    return loadInterpreter(() => {
      const isOutOfTime = performance.now() > (this.#running?.deadline ?? Infinity);
      this.#wasRefusedMemory ||= isOutOfTime;
      return !isOutOfTime;
    });
  }

  #script(source: string): Script {
    let script = this.#scripts.get(source);
    if (script) return script;
    script = new Script(this.#interpreter.module, source);
    this.#scripts.set(source, script);
    return script;
  }

  #drop(source: string): void {
    const script = this.#scripts.get(source);
    this.#scripts.delete(source);
    script?.dispose();
  }

  /**
   * Switches to the spare interpreter if there is one: WebAssembly memory never shrinks, and cannot be trusted after
   * a trap.
   */
  #recover(source: string, isIntact: boolean): void {
    if (this.#switchToSpare()) return;
    this.#isDamaged = true;
    try {
      if (isIntact) this.#drop(source);
    } catch {
      // The script's memory is freed with the interpreter, at the next recovery.
    }
    this.#scripts.delete(source);
  }

  #switchToSpare(): boolean {
    if (!this.#spare) return false;
    this.#interpreter = this.#spare;
    this.#isDamaged = false;
    this.#spare = undefined;
    this.#loadingSpare = undefined;
    this.#scripts.clear();
    this.#keepSpare();
    return true;
  }

  #keepSpare(): void {
    this.#loadingSpare ??= this.#loadInterpreter().then(
      (spare) => {
        this.#spare = spare;
      },
      () => {
        this.#loadingSpare = undefined;
      },
    );
  }
}
