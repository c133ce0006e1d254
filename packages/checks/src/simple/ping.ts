import { runProgram, sleep } from '@tocsin/runtime';
import { ensure } from '@tocsin/utils';

export interface PingSettings {
  readonly count: number;
  readonly intervalMs: number;
  readonly bytes: number;
  readonly timeoutMs: number;
}

export const USUAL_PING: PingSettings = { count: 3, intervalMs: 1000, bytes: 56, timeoutMs: 500 };
const GATHER_MS = 50;
const MAX_TARGETS = 256;

/** Pings through fping, as raw sockets need rights that only that has. Targets that come together share one run. */
export class Pinger {
  readonly #gathering = new Map<string, { targets: Set<string>; output: Promise<string> }>();

  /** The time of each reply, in milliseconds. */
  async ping(target: string, settings: PingSettings): Promise<number[]> {
    const name = JSON.stringify(settings);
    if (this.#gathering.get(name)?.targets.size === MAX_TARGETS) this.#gathering.delete(name);
    const run = ensure(this.#gathering, name, () => {
      const targets = new Set<string>();
      const output = sleep(GATHER_MS).then(() => {
        if (this.#gathering.get(name)?.targets === targets) this.#gathering.delete(name);
        return fping([...targets], settings);
      });
      return { targets, output };
    });
    run.targets.add(target);
    const lines = (await run.output).split('\n');
    const times = lines.map((line) => /^(\S+) +: ([\d. -]+)$/.exec(line)).find((found) => found?.[1] === target)?.[2];
    if (times === undefined) throw new Error(`cannot ping: ${lines.find((line) => line.includes(target)) ?? lines[0]}`);
    return times.split(' ').map(Number).filter(Number.isFinite);
  }
}

async function fping(
  targets: readonly string[],
  { count, intervalMs, bytes, timeoutMs }: PingSettings,
): Promise<string> {
  const flags = ['-q', '-C', count, '-p', intervalMs, '-b', bytes, '-t', timeoutMs, '-i', 1].map(String);
  return (
    await runProgram('fping', [...flags, '--', ...targets], count * (intervalMs + targets.length) + timeoutMs + 10_000)
  ).output;
}
