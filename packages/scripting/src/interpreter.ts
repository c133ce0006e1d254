import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSSyncVariant,
  type QuickJSWASMModule,
} from 'quickjs-emscripten-core';

declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer } };

/** QuickJS cannot measure its own memory when built for WebAssembly, so the limit is that of the whole instance. */
export const MEMORY_LIMIT_BYTES = 256 * 1024 * 1024;
const INITIAL_MEMORY_BYTES = 16 * 1024 * 1024;
const PAGE_BYTES = 65_536;

/** One WebAssembly instance of QuickJS. */
export interface Interpreter {
  readonly module: QuickJSWASMModule;
  readonly memory: { readonly buffer: ArrayBuffer };
}

export async function loadInterpreter(): Promise<Interpreter> {
  const { default: variant } = (await import('@jitl/quickjs-wasmfile-release-sync')) as unknown as {
    default: QuickJSSyncVariant;
  };
  const memory = new WebAssembly.Memory({
    initial: INITIAL_MEMORY_BYTES / PAGE_BYTES,
    maximum: MEMORY_LIMIT_BYTES / PAGE_BYTES,
  });
  const quiet = { printErr() {} } as never;
  return {
    module: await newQuickJSWASMModuleFromVariant(newVariant(variant, { wasmMemory: memory, emscriptenModule: quiet })),
    memory,
  };
}
