import { createContext, Script } from 'node:vm';

const context = createContext({ work: undefined });
const callWork = new Script('work()');

/**
 * Runs `work`, and has V8 end it with an error after `timeoutMs`, wherever it is. Whatever the work was changing is then
 * in doubt. Node.js starts a watchdog thread for each call, which costs about 0.1 ms.
 */
export function withHardTimeout<T>(timeoutMs: number, work: () => T): T {
  context.work = work;
  try {
    return callWork.runInContext(context, { timeout: Math.ceil(timeoutMs), displayErrors: false }) as T;
  } finally {
    context.work = undefined;
  }
}
