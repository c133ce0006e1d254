import { availableParallelism } from 'node:os';
import type { BusyMeter, ProcessType } from './busy.ts';

interface Meters {
  /** Adds one process of a type. */
  meter(type: ProcessType): BusyMeter;
  /** The busy time so far of all processes of a type. */
  busySeconds(type: ProcessType): number;
}

/** The time that the main thread has not been idle, including system calls and garbage collection. */
export const mainThreadSeconds = (): number => performance.eventLoopUtilization().active / 1000;

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/**
 * Makes all of the service's CPU time show in a busy rate. The main thread is one process of `mainType`, and engine
 * threads time themselves. Whatever else the operating system reports goes to `other threads`, which has one process
 * for each core. Returns a function to call once a second.
 */
export function meterThreads(meters: Meters, mainType: 'trapper' | 'dispatcher'): () => void {
  const main = meters.meter(mainType);
  const others = Array.from({ length: availableParallelism() }, () => meters.meter('other threads'));
  const unexplainedSeconds = (): number =>
    cpuSeconds() - main.seconds - meters.busySeconds('preprocessing') - meters.busySeconds('evaluation');
  let previous = 0;
  return () => {
    main.add(mainThreadSeconds() - main.seconds);
    // An engine thread reports its time when a call ends, which may be a second after the time was used. So one
    // second's excess is carried over, but no more: a thread that waits for a core is busy without using CPU.
    const unexplained = unexplainedSeconds();
    const added = Math.max(0, unexplained - previous);
    previous = Math.min(previous + added, unexplained + 1);
    for (const meter of others) meter.add(added / others.length);
  };
}
