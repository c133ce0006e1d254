import { readFileSync } from 'node:fs';

export async function measureSeconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

export const percentile = (numbers, fraction) =>
  numbers.toSorted((a, b) => a - b)[Math.floor((numbers.length - 1) * fraction)];

export function residentMegabytes(pid) {
  return Math.round(Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024);
}

/** CPU time of a process and its children. The child of a standalone server is NATS. */
export function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
  return children.reduce((total, child) => total + cpuSeconds(child), (Number(fields[11]) + Number(fields[12])) / 100);
}
