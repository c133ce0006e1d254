import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSSyncVariant,
  type QuickJSWASMModule,
} from 'quickjs-emscripten-core';

interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => Memory };

/** QuickJS cannot measure its own memory when built for WebAssembly, so the limit is that of the whole instance. */
export const MEMORY_LIMIT_BYTES = 256 * 1024 * 1024;
const INITIAL_MEMORY_BYTES = 16 * 1024 * 1024;
const PAGE_BYTES = 65_536;

/** One WebAssembly instance of QuickJS. */
export interface Interpreter {
  readonly module: QuickJSWASMModule;
  readonly memory: Memory;
}

/** `mayGrow` is asked whenever QuickJS needs more memory. If it says no, the allocation fails. */
export async function loadInterpreter(mayGrow: () => boolean): Promise<Interpreter> {
  const { default: variant } = (await import('@jitl/quickjs-wasmfile-release-sync')) as unknown as {
    default: QuickJSSyncVariant;
  };
  const memory = new WebAssembly.Memory({
    initial: INITIAL_MEMORY_BYTES / PAGE_BYTES,
    maximum: MEMORY_LIMIT_BYTES / PAGE_BYTES,
  });
  const grow = memory.grow.bind(memory);
  memory.grow = (pages) => {
    if (!mayGrow()) throw new RangeError('the memory may not grow');
    return grow(pages);
  };
  const quiet = { printErr() {} } as never;
  return {
    module: await newQuickJSWASMModuleFromVariant(newVariant(variant, { wasmMemory: memory, emscriptenModule: quiet })),
    memory,
  };
}
