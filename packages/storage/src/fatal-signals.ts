const SIGNALS = ['SIGABRT', 'SIGBUS', 'SIGFPE', 'SIGILL', 'SIGSEGV', 'SIGSYS', 'SIGTRAP', 'SIGTSTP'] as const;

const ignore = (): void => {};

/**
 * Embedded ClickHouse catches the signals of a crash, and then keeps the process alive without that thread. A process that
 * has crashed must end, so that it is started again. Node.js restores a signal's default when its last listener goes.
 */
export function restoreFatalSignals(): void {
  for (const signal of SIGNALS) process.on(signal, ignore).off(signal, ignore);
}
