// Gives the same generated cases to Zabbix and to Tocsin. A kind of case is a module in kinds/, which may keep its helpers
// in a folder beside it. It exports:
//
//   suite                          the file in ../conformance/lib that runs its cases
//   batchSize                      how many cases go to a server at once
//   generate(random, count)        that many cases in the suite's format, without `name` and `expect`
//   shrink(testCase)               optional: simpler variants of a case, the boldest first
//   deliberate(testCase, observed) optional: the reason, if Tocsin's result is meant to differ from `testCase.expect`
//   forBook(testCase)              optional: the case as it is to be saved, or undefined if it holds only today
//   record(zabbix, cases)          optional: each case's `expect`, in place of the suite's own way to record
//   observeBoth(servers, cases)    optional: `[Zabbix's results, Tocsin's]`, from both at once, in place of the suite's way
//   casesPerMinute                 optional: its rough speed, for its share of a run of several kinds; by default one batch
//   canShareServers                optional: true if other kinds may run meanwhile; by default, true for `scenarios`
//
// A case may have a `draft`, which is whatever `shrink` needs in order to rebuild it. A draft is never printed.
import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { Random } from './random.mjs';

const MAX_SHRINK_ROUNDS = 30;

export const KIND_NAMES = readdirSync(new URL('kinds', import.meta.url))
  .filter((file) => file.endsWith('.mjs'))
  .map((file) => basename(file, '.mjs'));

export async function loadKind(name) {
  const kind = await import(new URL(`kinds/${name}.mjs`, import.meta.url).href);
  const runner = await import(new URL(`../conformance/lib/${kind.suite}.mjs`, import.meta.url).href);
  return { casesPerMinute: kind.batchSize, canShareServers: kind.suite === 'scenarios', ...kind, name, runner };
}

/** A suite waits for the results that it expects, so Zabbix goes first. */
async function observeInTurn(kind, { zabbix, tocsin }, cases) {
  const expectations = await (kind.record?.(zabbix, cases) ?? kind.runner.observe(zabbix, cases, { record: true }));
  const recorded = cases.map((testCase, index) => ({ ...testCase, expect: expectations[index] }));
  return [expectations, await kind.runner.observe(tocsin, recorded, {})];
}

/** Runs cases on both servers. Each result has the case with Zabbix's `expect`, and what Tocsin did. */
async function compare(kind, servers, cases) {
  if (cases.length === 0) return [];
  const [expectations, observations] = await (kind.observeBoth?.(servers, cases) ??
    observeInTurn(kind, servers, cases));
  return cases.map((generated, index) => {
    const testCase = { ...generated, expect: expectations[index] };
    const observed = observations[index];
    if (kind.runner.agrees(testCase, observed)) return { testCase, observed, outcome: 'agreed' };
    const reason = kind.deliberate?.(testCase, observed);
    return { testCase, observed, reason, outcome: reason ? 'deliberate' : 'disagreed' };
  });
}

const disagrees = ({ outcome }) => outcome === 'disagreed';
const withoutExpectation = ({ expect: _expect, ...testCase }) => testCase;

/** Runs each disagreement once more, because Zabbix has races, and an hour may have ended between the two servers. */
async function compareTwice(kind, servers, cases) {
  const results = await compare(kind, servers, cases);
  const doubtful = results.filter(disagrees);
  const repeated = await compare(
    kind,
    servers,
    doubtful.map(({ testCase }) => withoutExpectation(testCase)),
  );
  doubtful.forEach((result, index) => Object.assign(result, repeated[index], { firstTry: { ...result } }));
  return results;
}

const contentOf = (testCase) => toBookLine({ ...testCase, name: undefined, expect: undefined });

/** The first `limit` simpler variants of a case that are not in `tried`. They are added to it. */
function untriedVariants(kind, testCase, tried, limit) {
  const variants = [];
  for (const variant of kind.shrink(withoutExpectation(testCase))) {
    if (variants.length === limit) break;
    const content = contentOf(variant);
    if (!tried.has(content)) variants.push({ ...variant, name: testCase.name });
    tried.add(content);
  }
  return variants;
}

/**
 * Replaces each disagreement by a simpler one, until none of its variants disagrees: it is then marked `isSmallest`.
 * All share a batch in each round, because a round takes seconds.
 */
async function shrinkAll(kind, servers, disagreements) {
  let searches = disagreements.map((result) => ({ result, tried: new Set([contentOf(result.testCase)]) }));
  for (let round = 0; round < MAX_SHRINK_ROUNDS && searches.length > 0; round++) {
    const share = Math.ceil(kind.batchSize / searches.length);
    const variants = searches.map(({ result, tried }) => untriedVariants(kind, result.testCase, tried, share));
    const results = await compare(kind, servers, variants.flat());
    searches.forEach(({ result, tried }, index) => {
      const [simpler, ...passedOver] = results.splice(0, variants[index].length).filter(disagrees);
      // A variant that also disagreed may come up again, as a variant of the simpler case.
      for (const { testCase } of passedOver) tried.delete(contentOf(testCase));
      Object.assign(result, simpler, { isSmallest: variants[index].length === 0 });
    });
    searches = searches.filter(({ result }) => !result.isSmallest);
  }
}

/** Yields the results of `count` cases, a batch at a time. The first `maxShrunk` disagreements are shrunk. */
export async function* runBatches(kind, servers, { seed, count, maxShrunk }) {
  let shrunk = 0;
  for (let start = 0; start < count; start += kind.batchSize) {
    const cases = kind
      .generate(new Random(`${seed}:${start}`), Math.min(kind.batchSize, count - start))
      .map((testCase, index) => ({ name: `${kind.name}, seed ${seed}, case ${start + index + 1}`, ...testCase }));
    const results = await compareTwice(kind, servers, cases);
    const toShrink = kind.shrink ? results.filter(disagrees).slice(0, maxShrunk - shrunk) : [];
    shrunk += toShrink.length;
    await shrinkAll(kind, servers, toShrink);
    yield results;
  }
}

/** Divides `total` cases among kinds, so that each takes about as long. Each gets at least one. */
export function shareCases(kinds, total) {
  const totalSpeed = kinds.reduce((sum, kind) => sum + kind.casesPerMinute, 0);
  return kinds.map((kind) => Math.ceil((total * kind.casesPerMinute) / totalSpeed));
}

/** Calls `run` for each kind: side by side for those that can share the servers, and then for each other one alone. */
export async function forEachKind(kinds, run) {
  await Promise.all(kinds.filter((kind) => kind.canShareServers).map(run));
  for (const kind of kinds.filter((each) => !each.canShareServers)) await run(kind);
}

/** A case as one line of a book in ../conformance/cases. */
export function toBookLine({ draft: _draft, ...testCase }) {
  return JSON.stringify(testCase, (key, value) => (key === 'detail' ? undefined : value));
}
