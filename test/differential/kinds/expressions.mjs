// Formulas of calculated items, and trigger expressions. Many cases read the items of one host.
import { Grammar } from '../formulas/grammar.mjs';
import { generateItems, MACROS } from '../formulas/items.mjs';
import { descendantsOf, number, render, withSimplerOperand } from '../formulas/tree.mjs';
import { shorterLists } from '../shrinking.mjs';

export { observeBoth } from '../runners/expressions.mjs';
export const suite = 'expressions';
export const batchSize = 1000;
export const casesPerMinute = 1500;
export const canShareServers = true;

const CASES_PER_HOST = 250;
const TOLERANCE = 1e-9;
const DRIFT_TOLERANCE = 0.05;

function toCase(draft, { items, macros, trigger, tolerance = TOLERANCE }) {
  const result = draft.type === 'text' ? 'text' : undefined;
  return { formula: render(draft), result, trigger, tolerance, items, macros, draft };
}

export function generate(random, count) {
  let surroundings;
  const formulas = new Grammar(random, { isTrigger: false });
  const triggers = new Grammar(random, { isTrigger: true });
  const condition = () => number('(', triggers.number(random.integer(0, 1)), random.pick(['>1', '=0', '<12']), ')');
  return Array.from({ length: count }, (_, index) => {
    if (index % CASES_PER_HOST === 0) surroundings = { items: generateItems(random), macros: MACROS };
    const choice = random.fraction();
    if (choice < 0.01) return toCase(formulas.drifting(), { ...surroundings, tolerance: DRIFT_TOLERANCE });
    if (choice < 0.2) return toCase(formulas.text(random.integer(1, 2)), surroundings);
    if (choice < 0.9) return toCase(formulas.number(random.pick([0, 0, 1, 1, 2, 3])), surroundings);
    const draft = number(condition(), random.pick([' and ', ' or ']), condition());
    return toCase(draft, { ...surroundings, trigger: true });
  });
}

/** The case with another formula, and with only the items and macros that this one uses. */
function withDraft(testCase, draft) {
  const formula = render(draft);
  const keep = (object, isUsed) => Object.fromEntries(Object.entries(object).filter(([name]) => isUsed(name)));
  return toCase(draft, {
    ...testCase,
    items: keep(testCase.items, (key) => formula.includes(`/${key}`) || formula.includes(`/${key[0]}[*]`)),
    macros: keep(testCase.macros, (macro) => formula.includes(macro)),
  });
}

export function forBook(testCase) {
  const { name, formula, draft, tolerance, expect } = testCase;
  const dependsOnTime = tolerance !== TOLERANCE || /hourly|date\(|dayof|\btime\(/.test(formula);
  return dependsOnTime ? undefined : { name, ...withDraft(testCase, draft), expect };
}

export function* shrink(testCase) {
  const { draft, items, trigger } = testCase;
  const operands = descendantsOf(draft).sort((a, b) => render(a).length - render(b).length);
  for (const operand of operands.filter((node) => render(node).includes('(')))
    yield withDraft(testCase, trigger ? number('(', ...operand.parts, ')>1') : operand);
  for (const simpler of withSimplerOperand(draft)) yield withDraft(testCase, simpler);
  const pruned = withDraft(testCase, draft);
  if (Object.keys(pruned.items).length < Object.keys(items).length) return yield pruned;
  for (const [key, item] of Object.entries(items))
    for (const history of shorterLists(item.history ?? []).slice(0, 2))
      yield { ...testCase, items: { ...items, [key]: { ...item, history } } };
}

/** Where Zabbix fails and Tocsin has a result: what the formula has, what Zabbix says, and why Tocsin differs. */
const ZABBIX_FAILURES = [
  [
    / (?:and|or) /,
    /Cannot evaluate function|no input data for function|is not supported for counting|is not a valid numeric/,
    'an unknown operand of "and" or "or" does not fail a calculated item',
  ],
  [
    /baseline/,
    /season cannot be less than data period base/,
    'a baseline may have a shorter season than the unit of its shift',
  ],
  [
    /^(?=.*nodata)(?=.*\*\])/,
    /after server start or item creation/,
    'beside a foreach function, nodata() of a new item goes by its older history',
  ],
  [/power\(0\.\d+,\d/, /NaN or Infinity at "power\(0\.\d+,\d/, 'a power too close to zero is no error'],
  [/^timeleft/, /too small or too large/, 'the largest double from timeleft() is stored'],
  [
    /count\(\w+_foreach/,
    /for counting (?:textual|float) values|not a valid numeric unsigned/,
    'count() of a list compares numbers as numbers, whatever the types of their items',
  ],
];

/** Zabbix's tolerance is lost in rounding for larger numbers, so only small ones show this. */
const repeatsSmallFloat = (history = []) =>
  history.some(([, value], index) => Math.abs(value) < 2 && value === history[index - 1]?.[1]);

export function deliberate({ formula, items, expect }, observed) {
  if (/mono(inc|dec)\([^()]*n\[f\][^()]*"strict"/.test(formula) && repeatsSmallFloat(items['n[f]']?.history))
    return 'two equal floats never rise or fall strictly';
  if (/\}-[\d.]/.test(formula))
    return 'a macro, a minus and a number are a subtraction, where Zabbix joins them into a string';
  if (/count\(last_foreach\(\/\/n\[\*\][^)]*\),"(?:eq|ne|like)"/.test(formula) && observed.error === undefined)
    return ZABBIX_FAILURES.at(-1)[2];
  if (expect.error !== 'unsupported' || observed.error !== undefined) return undefined;
  return ZABBIX_FAILURES.find(([syntax, error]) => syntax.test(formula) && error.test(expect.detail))?.[2];
}
