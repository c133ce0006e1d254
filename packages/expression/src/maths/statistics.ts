export type Numbers = Float64Array;

export function total(numbers: Numbers, termOf = (number: number): number => number): number {
  return numbers.reduce((sum, number) => sum + termOf(number), 0);
}

export function mean(numbers: Numbers): number {
  return total(numbers) / numbers.length;
}

/** The central moment of the given order. */
export function moment(numbers: Numbers, power: number): number {
  const centre = mean(numbers);
  return total(numbers, (number) => (number - centre) ** power) / numbers.length;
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
    return median(numbers.map((number) => Math.abs(number - centre)));
  },
  stddevpop: (numbers: Numbers): number => Math.sqrt(moment(numbers, 2)),
  stddevsamp: (numbers: Numbers): number => Math.sqrt(sampleVariance(numbers)),
};
