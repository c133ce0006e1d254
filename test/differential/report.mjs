// Counts and describes the results of a run.
import { toBookLine } from './tester.mjs';

export class Totals {
  agreed = 0;
  agreedAtSecondTry = 0;
  deliberate = 0;
  disagreed = 0;
  /** The cases that agreed since the last disagreement. A deliberate difference neither counts nor ends the row. */
  inARow = 0;
  reasons = new Map();

  add({ outcome, reason, firstTry }) {
    this[outcome]++;
    if (outcome === 'deliberate') this.reasons.set(reason, (this.reasons.get(reason) ?? 0) + 1);
    if (outcome === 'disagreed') this.inARow = 0;
    if (outcome === 'agreed') this.inARow++;
    if (outcome === 'agreed' && firstTry) this.agreedAtSecondTry++;
  }

  toString() {
    return (
      `${this.agreed} agreed (${this.agreedAtSecondTry} at the second try), ` +
      `${this.deliberate} differ on purpose, ${this.disagreed} disagreed`
    );
  }
}

function bothResults(kind, { testCase, observed }) {
  const [wanted, got] = kind.runner.differences?.(testCase, observed) ?? [testCase.expect, observed];
  return `  Zabbix ${JSON.stringify(wanted)}\n  Tocsin ${JSON.stringify(got)}`;
}

export function describeDisagreement(kind, result) {
  const note = result.isSmallest ? '\n  No simpler variant disagrees.' : '';
  return `DISAGREE ${toBookLine(result.testCase)}\n${bothResults(kind, result)}${note}`;
}

/** For a case that disagreed only once. The race may be Tocsin's, so it is shown. */
export function describeFirstTry(kind, { firstTry }) {
  return `AT FIRST ${firstTry.testCase.name}\n${bothResults(kind, firstTry)}`;
}
