import { expect, test } from 'vitest';
import { Totals } from './differential/report.mjs';
import { forEachKind, loadKind, runBatches, shareCases } from './differential/tester.mjs';

// The tester itself. Real kinds generate and shrink the cases, and a planted rule says where the servers differ.
async function runWith(name, differs, count) {
  const kind = {
    ...(await loadKind(name)),
    deliberate: undefined,
    runner: { agrees: (testCase, observed) => testCase.expect === observed },
    observeBoth: (_, cases) => [cases.map(() => 'right'), cases.map((each) => (differs(each) ? 'wrong' : 'right'))],
  };
  const results = [];
  for await (const batch of runBatches(kind, {}, { seed: 'planted', count, maxShrunk: 10 })) results.push(...batch);
  return results;
}

async function shrunkCases(name, differs, count) {
  const shrunk = (await runWith(name, differs, count)).filter(({ outcome }) => outcome === 'disagreed').slice(0, 10);
  expect(shrunk.map(({ isSmallest }) => isSmallest)).toEqual(Array(10).fill(true));
  return shrunk.map(({ testCase }) => testCase);
}

test('a preprocessing chain shrinks to the step and the value at fault', async () => {
  const hasFraction = (value) => /^\d+\.\d+$/.test(value);
  const differs = ({ steps, values }) => steps.some(({ type }) => type === 'MULTIPLIER') && values.some(hasFraction);
  for (const testCase of await shrunkCases('preprocessing', differs, 2000))
    expect(testCase).toMatchObject({ steps: [{ type: 'MULTIPLIER' }], values: [expect.toSatisfy(hasFraction)] });
});

test('a formula shrinks to the call at fault, and loses its items', async () => {
  const differs = ({ formula, trigger }) => !trigger && formula.includes('between(');
  for (const { formula, items } of await shrunkCases('expressions', differs, 500)) {
    expect(formula).toMatch(/^between\((?:[^,]{1,3},[^,]{1,3},[^,]{1,3}|rand\(\),0,4294967295)\)$/);
    expect(items).toEqual({});
  }
});

test('a discovery rule shrinks to the row at fault', async () => {
  const differs = ({ draft }) => draft.rows.some((row) => row['{#A}'] === 'tmp');
  for (const { draft } of await shrunkCases('discovery', differs, 100))
    expect(draft).toMatchObject({ filter: undefined, overrides: [], prototypes: [{}], rows: [{ '{#A}': 'tmp' }] });
});

test('a case that differs only once agrees at the second try, and keeps its first result', async () => {
  let calls = 0;
  const [first, second] = await runWith('preprocessing', () => calls++ === 0, 2);
  expect(first).toMatchObject({ outcome: 'agreed', firstTry: { outcome: 'disagreed', observed: 'wrong' } });
  expect(second.firstTry).toBeUndefined();
});

test('a disagreement ends a row, and a deliberate difference does not', () => {
  const totals = new Totals();
  for (const outcome of ['agreed', 'disagreed', 'agreed', 'deliberate', 'agreed']) totals.add({ outcome });
  expect(totals).toMatchObject({ agreed: 3, deliberate: 1, disagreed: 1, inARow: 2 });
});

test('kinds share the cases by their speed', () => {
  expect(shareCases([{ casesPerMinute: 3000 }, { casesPerMinute: 999 }, { casesPerMinute: 1 }], 400)).toEqual([
    300, 100, 1,
  ]);
});

test('a kind that cannot share the servers runs alone', async () => {
  const kinds = [{ name: 'a', canShareServers: true }, { name: 'b' }, { name: 'c', canShareServers: true }];
  const log = [];
  await forEachKind(kinds, async ({ name }) => {
    log.push(`+${name}`);
    await Promise.resolve();
    log.push(`-${name}`);
  });
  expect(log.join(' ')).toBe('+a +c -a -c +b -b');
});
