import { type Numbers, total } from './statistics.ts';

const ROUNDS = 2;

const toOddWindow = (number: number): number => Math.max(3, Math.ceil(number) | 1);

/**
 * The remainder of a series after STL decomposition (Cleveland et al., 1990), with the windows that the paper
 * advises and without its outer loop.
 */
export function stlRemainder(values: Numbers, period: number, seasonWindow = 10 * values.length + 1): Numbers {
  const trendWindow = toOddWindow((1.5 * period) / (1 - 1.5 / seasonWindow));
  let trend: Numbers = new Float64Array(values.length);
  let season = trend;
  for (let round = 0; round < ROUNDS; round++) {
    const cycles = smoothCycles(subtract(values, trend), period, toOddWindow(seasonWindow));
    const drift = loess([period, period, 3].reduce(movingAverage, cycles), toOddWindow(period), 1);
    season = subtract(cycles.subarray(period, -period), drift);
    trend = loess(subtract(values, season), trendWindow, 1);
  }
  return subtract(subtract(values, season), trend);
}

function subtract(a: Numbers, b: Numbers): Numbers {
  return a.map((value, index) => value - b[index]!);
}

function movingAverage(values: Numbers, length: number): Numbers {
  return values.slice(length - 1).map((_, index) => total(values.subarray(index, index + length)) / length);
}

/**
 * Smooths each cycle-subseries (the values at one phase of the season), and extends it by a season at both ends.
 */
function smoothCycles(values: Numbers, period: number, window: number): Numbers {
  const smoothed = new Float64Array(values.length + 2 * period);
  for (let phase = 0; phase < period; phase++) {
    const cycle = Float64Array.from(
      { length: Math.ceil((values.length - phase) / period) },
      (_, cycleIndex) => values[cycleIndex * period + phase]!,
    );
    const extended = [
      estimate(cycle, -1, window, 0),
      ...loess(cycle, window, 0),
      estimate(cycle, cycle.length, window, 0),
    ];
    extended.forEach((value, cycleIndex) => (smoothed[cycleIndex * period + phase] = value));
  }
  return smoothed;
}

/** LOESS smoothing. For speed it estimates one point per tenth of the window, and interpolates between them. */
function loess(values: Numbers, window: number, degree: 0 | 1): Numbers {
  const smoothed = new Float64Array(values.length).fill(estimate(values, 0, window, degree));
  for (let from = 0, till; from < values.length - 1; from = till) {
    till = Math.min(values.length - 1, from + Math.ceil(window / 10));
    const slope = (estimate(values, till, window, degree) - smoothed[from]!) / (till - from);
    for (let index = from + 1; index <= till; index++) smoothed[index] = smoothed[index - 1]! + slope;
  }
  return smoothed;
}

/** A constant or a line through the values nearest to `at`, with tricube weights. */
function estimate(values: Numbers, at: number, window: number, degree: 0 | 1): number {
  const first = Math.max(0, Math.min(at - (window >> 1), values.length - window));
  const near = values.subarray(first, first + window);
  const reach = Math.max(at - first, first + near.length - 1 - at) + ((window - near.length) >> 1);
  const weights = near.map((_, index) => Math.max(0, 1 - Math.abs((first + index - at) / reach) ** 3) ** 3);
  const weighted = (termOf: (index: number) => number): number =>
    weights.reduce((sum, weight, index) => sum + weight * termOf(index), 0) / total(weights);
  const centre = weighted((index) => index);
  const level = weighted((index) => near[index]!);
  const spread = degree === 0 ? 0 : weighted((index) => (index - centre) ** 2);
  return spread < 1e-9
    ? level
    : level + (weighted((index) => (index - centre) * near[index]!) / spread) * (at - first - centre);
}
