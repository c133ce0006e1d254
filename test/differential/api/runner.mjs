// Runs the cases of the kind `api`, as a suite of the conformance runner would. A case is one of:
//
//   {fixture, object, as?, params}   a `get`
//   {fixture, object, as?, writes}   calls as [method, params], of which the first creates the object `<<new>>`. It is
//                                    read after each call, and deleted at the end
//
// `fixture` is the seed of the fixture, and `as` one of its users.
import { ApiError } from '../../conformance/lib/target.mjs';
import { differencesOf } from './comparison.mjs';
import { InstalledFixture, removeFixture } from './installed-fixture.mjs';
import { methodFor, OBJECTS } from './objects.mjs';
import { observeReply } from './observation.mjs';

const READS_AT_ONCE = 3;
const REFUSAL_CODES = [-32602, -32500, -32603];

/** By server. A fixture outlives a call of `observe`, because repeating and shrinking need it again. */
const fixtures = new Map();
process.once('beforeExit', () => void Promise.all([...fixtures.keys()].map(removeFixture)));

async function fixtureOn(target, seed) {
  if (fixtures.get(target)?.seed !== seed) {
    fixtures.set(target, new InstalledFixture(target, seed));
    await fixtures.get(target).install();
  }
  return fixtures.get(target);
}

/** The wording is kept as `detail`, which is not compared. */
function asRefusal(error) {
  if (!(error instanceof ApiError)) throw error;
  return { refused: REFUSAL_CODES.includes(error.code) || error.code, detail: error.message };
}

/** What it takes to tell a deliberate difference. Notes are not compared. */
async function notesOn(fixture, object, params, as) {
  let namesHiddenObject = false;
  for (const { parameter, target } of OBJECTS[object].ids.filter((each) => as && params[each.parameter])) {
    const hidden = await fixture.hiddenIds(target, as);
    namesHiddenObject ||= [params[parameter]].flat().some((id) => hidden.includes(id));
  }
  return { filter: params.filter, namesHiddenObject };
}

async function read(fixture, { object, as, params }, newId) {
  const { api, kind, always } = OBJECTS[object];
  const nameOf = (idKind, id) => (idKind === kind && id === newId ? 'new' : fixture.nameOf(idKind, id));
  try {
    const filled = fixture.fill(params, newId);
    const reply = await fixture.call(`${api}.get`, { ...always, ...filled }, as);
    return {
      refused: false,
      ...observeReply(reply, object, params, nameOf),
      notes: await notesOn(fixture, object, filled, as),
    };
  } catch (error) {
    return asRefusal(error);
  }
}

async function write(fixture, { object, as, writes }) {
  const { id, selects } = OBJECTS[object];
  const params = {
    [`${id}s`]: '<<new>>',
    ...Object.fromEntries(selects.map(({ parameter }) => [parameter, 'extend'])),
  };
  const steps = {};
  let newId;
  for (const [index, [method, input]] of writes.entries()) {
    const outcome = await fixture.call(method, fixture.fill(input, newId), as).catch(asRefusal);
    if (!outcome.refused) newId ??= String(Object.values(outcome)[0][0]);
    steps[index] = outcome.refused ? outcome : await read(fixture, { object, params }, newId);
    if (outcome.refused) break;
  }
  if (newId) await fixture.call(methodFor(object, 'delete'), [newId]).catch(asRefusal);
  return steps;
}

export async function observe(target, cases) {
  const observations = [];
  for (const seed of new Set(cases.map(({ fixture }) => fixture))) {
    const fixture = await fixtureOn(target, seed);
    const entries = [...cases.entries()].filter(([, testCase]) => testCase.fixture === seed);
    const reads = entries.filter(([, { writes }]) => !writes).values();
    const readSome = async () => {
      for (const [index, testCase] of reads) observations[index] = await read(fixture, testCase);
    };
    await Promise.all(Array.from({ length: READS_AT_ONCE }, readSome));
    for (const [index, testCase] of entries) if (testCase.writes) observations[index] = await write(fixture, testCase);
  }
  return observations;
}

/** Where Tocsin's observation differs from Zabbix's, each with the call at which it does. */
export function findDifferences({ object, as, params, writes, expect }, observed) {
  const { id, fields, api } = OBJECTS[object];
  // A property that Zabbix keeps from a user must not leak.
  const isExtra = (path) =>
    as !== undefined && !writes && fields.some((field) => field !== id && path === `.rows.${field}`);
  function compare(method, input, { detail, notes: _, ...zabbix }, tocsin) {
    const found =
      zabbix.refused === tocsin.refused
        ? differencesOf(zabbix, tocsin, '', isExtra)
        : [{ path: '.refused', zabbix: detail, tocsin: tocsin.detail }];
    // Other rows differ in everything.
    const ofLength = found.filter(({ path }) => path === '.length');
    return (ofLength.length > 0 ? ofLength : found).map((difference) => ({ method, input, ...difference }));
  }
  if (!writes) return compare(`${api}.get`, params, expect, observed);
  return writes.flatMap(([method, input], index) =>
    expect[index] && observed[index] ? compare(method, input, expect[index], observed[index]) : [],
  );
}

export const agrees = (testCase, observed) => findDifferences(testCase, observed).length === 0;

export function differences(testCase, observed) {
  const found = findDifferences(testCase, observed);
  return ['zabbix', 'tocsin'].map((side) =>
    Object.fromEntries(found.map((each) => [each.method + each.path, each[side] ?? null])),
  );
}
