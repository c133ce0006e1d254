import { randomUUID } from 'node:crypto';
import { messageOf } from '@tocsin/runtime';
import { LRUCache } from 'lru-cache';
import { type Interpreter, loadInterpreter, MEMORY_LIMIT_BYTES } from './interpreter.ts';
import type { ScriptRun } from './natives.ts';
import { Script, ScriptError } from './script.ts';

export interface ScriptJob {
  readonly source: string;
  readonly value: string;
  readonly timeoutMs: number;
  readonly verifiesTls?: boolean;
}

/** `value` is null if the script returns null, and absent if it returns nothing. */
export type ScriptResult = { readonly log: readonly string[] } & (
  { readonly value?: string | null } | { readonly error: string; readonly isOverrun?: boolean }
);

const MAX_SCRIPTS = 300;
/** Without memory for an error object, QuickJS throws null or an empty message. */
const OUT_OF_MEMORY = /^(null|)$|out of memory/;

/** Runs users' JavaScript synchronously on this thread, with limits on time and memory. */
export class Sandbox {
  #interpreter: Interpreter;
  /** Loading takes an `await`, and a broken interpreter must be replaced without one. */
  #spare: Interpreter | 'loading' | undefined;
  readonly #scripts = new LRUCache<string, Script>({
    max: MAX_SCRIPTS,
    // Only evicted scripts are disposed here. After a failure, `#recover` decides whether that is safe.
    disposeAfter(script, _source, reason) {
      if (reason === 'evict') script.dispose();
    },
  });
  readonly #id = randomUUID();
  #runs = 0;

  private constructor(interpreter: Interpreter) {
    this.#interpreter = interpreter;
  }

  static async open(): Promise<Sandbox> {
    return new Sandbox(await loadInterpreter());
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

  #runWithLimits(
    { source, timeoutMs, verifiesTls = false }: ScriptJob,
    work: (script: Script, run: ScriptRun) => string | null | undefined,
  ): ScriptResult {
    const log: string[] = [];
    let deadline = Infinity;
    this.#keepSpare();
    try {
      const script = this.#script(source);
      deadline = performance.now() + timeoutMs;
      return { log, value: work(script, { id: `${this.#id} ${++this.#runs}`, deadline, verifiesTls, log }) };
    } catch (error) {
      const isNearLimit = this.#interpreter.memory.buffer.byteLength > 0.9 * MEMORY_LIMIT_BYTES;
      const isOutOfMemory = isNearLimit && (!(error instanceof ScriptError) || OUT_OF_MEMORY.test(error.message));
      if (isOutOfMemory || !(error instanceof ScriptError)) this.#recover(source, error instanceof ScriptError);
      if (isOutOfMemory)
        return {
          log,
          error: `the script needs more than ${MEMORY_LIMIT_BYTES / 2 ** 20} MB of memory`,
          isOverrun: true,
        };
      if (performance.now() > deadline)
        return { log, error: `the script took longer than ${Math.round(timeoutMs) / 1000} s`, isOverrun: true };
      return { log, error: messageOf(error) };
    }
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
    if (typeof this.#spare === 'object') {
      this.#interpreter = this.#spare;
      this.#spare = undefined;
      this.#scripts.clear();
      return this.#keepSpare();
    }
    try {
      if (isIntact) this.#drop(source);
    } catch {
      // The script's memory is freed with the interpreter, at the next recovery.
    }
    this.#scripts.delete(source);
  }

  #keepSpare(): void {
    if (this.#spare) return;
    this.#spare = 'loading';
    loadInterpreter().then(
      (spare) => (this.#spare = spare),
      () => (this.#spare = undefined),
    );
  }
}
