import { readdirSync, readFileSync } from 'node:fs';

const TICKS_PER_SECOND = 100;

/** Empty for a process that has just ended. */
function readProc(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** The CPU seconds, proportional memory and bytes written so far by these processes and their descendants. */
export function costOf(pids) {
  const statOf = (pid) =>
    readProc(pid, 'stat')
      .replace(/^.*\) /s, '')
      .split(' ');
  const stats = new Map(
    readdirSync('/proc')
      .filter(Number)
      .map((pid) => [pid, statOf(pid)]),
  );
  const tree = new Set(pids);
  for (const parent of tree) for (const [pid, stat] of stats) if (stat[1] === parent) tree.add(pid);
  const total = (read) => [...tree].reduce((sum, pid) => sum + (read(pid) || 0), 0);
  const ticksOf = (pid) =>
    stats
      .get(pid)
      ?.slice(11, 15)
      .reduce((sum, field) => sum + Number(field), 0);
  return {
    cpu: total(ticksOf) / TICKS_PER_SECOND,
    memory: total((pid) => /^Pss:\s+(\d+)/m.exec(readProc(pid, 'smaps_rollup'))?.[1] * 1024),
    written: total((pid) => Number(/^write_bytes: (\d+)/m.exec(readProc(pid, 'io'))?.[1])),
  };
}
