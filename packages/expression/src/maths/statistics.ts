export type Numbers = Float64Array;

export function total(numbers: Numbers, termOf = (each: number): number => each): number {
  return numbers.reduce((sum, each) => sum + termOf(each), 0);
}

export function mean(numbers: Numbers): number {
  return total(numbers) / numbers.length;
}

/** The mean of a power of the distances from the mean. */
export function moment(numbers: Numbers, power: number): number {
  const centre = mean(numbers);
  return total(numbers, (each) => (each - centre) ** power) / numbers.length;
}

export function sampleVariance(numbers: Numbers): number {
  return (moment(numbers, 2) * numbers.length) / (numbers.length - 1);
}

export function median(numbers: Numbers): number {
  const sorted = numbers.toSorted();
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

export const DEVIATIONS = {
  mad: (numbers: Numbers): number => {
    const centre = median(numbers);
    return median(numbers.map((each) => Math.abs(each - centre)));
  },
  stddevpop: (numbers: Numbers): number => Math.sqrt(moment(numbers, 2)),
  stddevsamp: (numbers: Numbers): number => Math.sqrt(sampleVariance(numbers)),
};
