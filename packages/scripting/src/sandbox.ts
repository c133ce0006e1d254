import { randomUUID } from 'node:crypto';
import { messageOf } from '@tocsin/runtime';
import { type Interpreter, loadInterpreter, MEMORY_LIMIT_BYTES } from './interpreter.ts';
import type { Run } from './natives.ts';
import { Script, ScriptError } from './script.ts';

export interface ScriptJob {
  readonly source: string;
  readonly value: string;
  readonly timeoutMs: number;
  readonly verifiesTls?: boolean;
}

/** A script that returns null has the value null, and one that returns nothing has none. */
export type ScriptResult = { readonly log: readonly string[] } & (
  { readonly value?: string | null } | { readonly error: string; readonly isOverrun?: boolean }
);

const MAX_SCRIPTS = 300;

/** Runs users' JavaScript on this thread, and blocks it meanwhile. */
export class Sandbox {
  #interpreter: Interpreter;
  /** Loading takes an `await`, and a broken interpreter must be replaced without one. */
  #spare: Interpreter | 'loading' | undefined;
  readonly #scripts = new Map<string, Script>();
  readonly #id = randomUUID();
  #runs = 0;

  private constructor(interpreter: Interpreter) {
    this.#interpreter = interpreter;
  }

  static async open(): Promise<Sandbox> {
    return new Sandbox(await loadInterpreter());
  }

  run(job: ScriptJob): ScriptResult {
    return this.#attempt(job, (script, run) => script.call(job.value, run));
  }

  syntaxError(source: string): string | undefined {
    const result = this.#attempt({ source, value: '', timeoutMs: 1000 }, (script, run) => void script.compile(run));
    return 'error' in result ? result.error : undefined;
  }

  #attempt(
    { source, timeoutMs, verifiesTls = false }: ScriptJob,
    work: (script: Script, run: Run) => string | null | undefined,
  ): ScriptResult {
    const log: string[] = [];
    let deadline = Infinity;
    this.#keepSpare();
    try {
      const script = this.#script(source);
      deadline = performance.now() + timeoutMs;
      return { log, value: work(script, { id: `${this.#id} ${++this.#runs}`, deadline, verifiesTls, log }) };
    } catch (error) {
      const isFull =
        this.#interpreter.memory.buffer.byteLength > 0.9 * MEMORY_LIMIT_BYTES &&
        (!(error instanceof ScriptError) || /^(null|)$|out of memory/.test(error.message));
      if (isFull || !(error instanceof ScriptError)) this.#recover(source, error instanceof ScriptError);
      if (isFull)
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
    if (this.#scripts.size === MAX_SCRIPTS) this.#drop(this.#scripts.keys().next().value!);
    this.#scripts.set(source, (script = new Script(this.#interpreter.module, source)));
    return script;
  }

  #drop(source: string): void {
    const script = this.#scripts.get(source);
    this.#scripts.delete(source);
    script?.dispose();
  }

  /** Memory never shrinks, and after a trap nothing in it can be trusted, so a fresh interpreter is best. */
  #recover(source: string, isIntact: boolean): void {
    if (typeof this.#spare === 'object') {
      [this.#interpreter, this.#spare] = [this.#spare, undefined];
      this.#scripts.clear();
      return this.#keepSpare();
    }
    try {
      if (isIntact) this.#drop(source);
    } catch {
      // What it held is freed with the interpreter, at the next recovery.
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
