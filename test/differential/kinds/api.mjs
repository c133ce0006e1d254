// Calls of the API on a fixture that has every kind of configuration object. The parts are in ../api.
import { generateRead, shrinkRead } from '../api/reads.mjs';
import { generateWrite, shrinkWrite } from '../api/writes.mjs';

export { deliberate } from '../api/deliberate.mjs';

// No suite of the conformance runner shares a fixture between cases, so these cases fit in no book.
export const suite = '../../differential/api/runner';
export const forBook = () => undefined;
export const batchSize = 1000;

/** A write takes about ten times as long as a read. */
const WRITE_SHARE = 0.15;

export function generate(random, count) {
  const fixture = random.integer(1, 1e6);
  return Array.from({ length: count }, () => ({
    fixture,
    ...(random.chance(WRITE_SHARE) ? generateWrite(random) : generateRead(random)),
  }));
}

export const shrink = (testCase) => (testCase.writes ? shrinkWrite(testCase) : shrinkRead(testCase));
