/** Reads the time at the start of a line by a mask such as `yyyyxMMxddxhhxmmxss`, in the local zone. 0 if it has none. */
export function logTime(mask: string, line: string): number {
  const digits: Record<string, string> = { y: '', M: '', d: '', h: '', m: '', s: '' };
  for (let at = 0; at < mask.length; at++)
    if (mask[at]! in digits && /\d/.test(line[at] ?? '')) digits[mask[at]!] += line[at]!;
  const { y, M, d, h, m, s } = digits;
  if (!y || !M || !d) return 0;
  const seconds =
    new Date(
      Number(y) + (y.length <= 2 ? 2000 : 0),
      Number(M) - 1,
      Number(d),
      Number(h),
      Number(m),
      Number(s),
    ).getTime() / 1000;
  return seconds > 0 && seconds < 2 ** 31 ? seconds : 0;
}
