/** The rounding error of `sum = a + b` (Knuth's TwoSum). */
export function roundingError(a: number, b: number, sum: number): number {
  const roundedB = sum - a;
  return a - (sum - roundedB) + (b - roundedB);
}

/** The exact sum, rounded once (Shewchuk's method), so that the order of the terms does not matter. */
export function exactSum(terms: Iterable<number>): number {
  // Non-overlapping partial sums, smallest first.
  const parts: number[] = [];
  for (let carry of terms) {
    let kept = 0;
    for (const part of parts) {
      const error = roundingError(carry, part, carry + part);
      if (error !== 0) parts[kept++] = error;
      carry += part;
    }
    if (!Number.isFinite(carry)) return carry;
    parts.length = kept;
    parts.push(carry);
  }

  let sum = parts.pop() ?? 0;
  let error = 0;
  while (error === 0 && parts.length > 0) {
    const part = parts.pop()!;
    error = roundingError(sum, part, sum + part);
    sum += part;
  }
  // Corrects a round-half-to-even tie that the smaller partial sums would have decided the other way.
  const needsCorrection = Math.sign(parts.at(-1) ?? 0) === Math.sign(error) && sum + 2 * error - sum === 2 * error;
  return needsCorrection ? sum + 2 * error : sum;
}
