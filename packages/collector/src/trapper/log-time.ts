/**
 * Parses the local time at the start of a line by a format such as `yyyyxMMxddxhhxmmxss`. Returns 0 if there is
 * none.
 */
export function parseLogTime(mask: string, line: string): number {
  const digits: Record<string, string> = { y: '', M: '', d: '', h: '', m: '', s: '' };
  for (let at = 0; at < mask.length; at++)
    if (mask[at]! in digits && /\d/.test(line[at] ?? '')) digits[mask[at]!] += line[at]!;
  const { y, M, d, h, m, s } = digits;
  if (!y || !M || !d) return 0;
  const year = Number(y) + (y.length <= 2 ? 2000 : 0);
  const seconds = new Date(year, Number(M) - 1, Number(d), Number(h), Number(m), Number(s)).getTime() / 1000;
  return seconds > 0 && seconds < 2 ** 31 ? seconds : 0;
}
