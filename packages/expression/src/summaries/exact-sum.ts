/** What rounding took from `sum`, which is `a + b`. */
export function roundingError(a: number, b: number, sum: number): number {
  const share = sum - a;
  return a - (sum - share) + (b - share);
}

/** The true sum, rounded once, by Shewchuk's method. So it does not depend on the order of the terms. */
export function exactSum(terms: Iterable<number>): number {
  // Smallest first, and without a bit in common.
  const parts: number[] = [];
  for (let carried of terms) {
    let kept = 0;
    for (const part of parts) {
      const error = roundingError(carried, part, carried + part);
      if (error !== 0) parts[kept++] = error;
      carried += part;
    }
    if (!Number.isFinite(carried)) return carried;
    parts.length = kept;
    parts.push(carried);
  }

  let sum = parts.pop() ?? 0;
  let error = 0;
  while (error === 0 && parts.length > 0) {
    const part = parts.pop()!;
    error = roundingError(sum, part, sum + part);
    sum += part;
  }
  // A tie was broken to even, though the smaller parts tip it.
  const isTipped = Math.sign(parts.at(-1) ?? 0) === Math.sign(error) && sum + 2 * error - sum === 2 * error;
  return isTipped ? sum + 2 * error : sum;
}
