import { truncate } from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import type { QuickJSContext, QuickJSHandle, QuickJSWASMModule } from 'quickjs-emscripten-core';
import { narrowed } from './astral.ts';
import { installGlobals } from './globals.ts';
import { NATIVES, type Run } from './natives.ts';

/** What a script threw, or why it could not be compiled. */
export class ScriptError extends Error {}

/** Deeper recursion would overflow the thread's own stack before QuickJS noticed. */
const STACK_BYTES = 192 * 1024;
const MAX_MESSAGE_LENGTH = 2048;

/** One script, compiled, with globals that no other can touch. */
export class Script {
  readonly #context: QuickJSContext;
  #entry: QuickJSHandle | undefined;
  #run!: Run;
  #restore: (text: string) => string = String;

  constructor(
    module: QuickJSWASMModule,
    private readonly source: string,
  ) {
    this.#context = module.newContext();
    this.#context.runtime.setMaxStackSize(STACK_BYTES);
    const gate = this.#context.newFunction('gate', (name, json) =>
      this.#context.newString(this.#native(this.#context.getString(name), this.#context.getString(json))),
    );
    const install = this.#context.evalCode(`(${installGlobals.toString()})`).unwrap();
    this.#context.callFunction(install, this.#context.undefined, gate).unwrap().dispose();
    for (const handle of [gate, install]) handle.dispose();
    this.#context.runtime.setInterruptHandler(() => performance.now() > this.#run.deadline);
  }

  compile(run: Run): QuickJSHandle {
    this.#run = run;
    return (this.#entry ??= this.#unwrap(this.#context.evalCode(entryOf(this.source), 'script', { type: 'global' })));
  }

  /** Null if the script returns null, and undefined if it returns nothing. */
  call(value: string, run: Run): string | null | undefined {
    const [context, entry, { text, restore }] = [this.#context, this.compile(run), narrowed(value)];
    this.#restore = restore;
    // A string crosses as in C, and would end at its first zero.
    const isQuoted = text.includes('\0');
    const result = this.#unwrap(
      context
        .newString(isQuoted ? JSON.stringify(text) : text)
        .consume((given) =>
          context.callFunction(entry, context.undefined, given, isQuoted ? context.true : context.false),
        ),
    );
    return result.consume((handle) => {
      const marked = context.getString(handle);
      return marked[0] === '='
        ? restore(marked.slice(1))
        : marked[0] === '"'
          ? restore(JSON.parse(marked) as string)
          : marked === 'null'
            ? null
            : undefined;
    });
  }

  dispose(): void {
    this.#entry?.dispose();
    this.#context.dispose();
  }

  #unwrap({ value, error }: { value?: QuickJSHandle; error?: QuickJSHandle }): QuickJSHandle {
    if (!error) return value!;
    const context = this.#context;
    const message = error.consume((thrown) => {
      const stack =
        context.typeof(thrown) === 'object' && !context.sameValue(thrown, context.null)
          ? context.getProp(thrown, 'stack').consume((each) => context.getString(each))
          : '';
      const line = /\bscript:(\d+)/.exec(stack)?.[1];
      return `${truncate(context.getString(thrown), MAX_MESSAGE_LENGTH)}${line ? `, in line ${line}` : ''}`;
    });
    throw new ScriptError(this.#restore(message));
  }

  #native(name: string, json: string): string {
    try {
      return JSON.stringify({ result: NATIVES[name]!(this.#run, ...(JSON.parse(this.#restore(json)) as never[])) });
    } catch (error) {
      return JSON.stringify({ error: messageOf(error) });
    }
  }
}

/** The source keeps its line numbers. The result comes as one marked string, since each crossing costs. */
function entryOf(source: string): string {
  return `((script) => (value, isQuoted) => { const result = script(isQuoted ? JSON.parse(value) : value); if (result === null || result === undefined) return String(result); const text = String(result); return text.includes('\\0') ? JSON.stringify(text) : '=' + text; })(function (value) { ${source}\n})`;
}
