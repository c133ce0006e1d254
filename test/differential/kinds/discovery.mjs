// Low-level discovery rules: filters, overrides, LLD macros and their functions.
import { isDeepStrictEqual } from 'node:util';
import { ITEM_QUERY, observeRules, TRIGGER_QUERY } from '../runners/discovery.mjs';
import { shorterLists } from '../shrinking.mjs';

export const suite = 'scenarios';
export const batchSize = 100;
export const casesPerMinute = 150;

const TRAPPER = 2;
const MACROS = ['{#A}', '{#B}', '{#PATH}'];
const VALUES = [
  'root',
  'tmp',
  'Data',
  'eth0',
  '',
  ' lead',
  'a,b',
  'say "hi"',
  'c:\\d',
  'x]y',
  'größe',
  '12.345',
  7,
  true,
  '-0.5',
  '2.5',
  '1e3',
  "<a&'b>",
  '&lt;&#39;&#x41;&nbsp;',
  'a%20b+%zz',
  'ÄÖ',
  '1700000000',
  null,
];
const PATTERNS = ['^root$', 'tmp|Data', '^$', '.*', '\\d', '(?i)^data', '^[a-z]+$', '{$PATTERN}', ' '];
const FUNCTIONS = [
  'regsub("^(.)(.*)$", \\2-\\1)',
  'regsub("([0-9]+)", "n \\1")',
  'iregsub("^DATA", found)',
  'regsub("(", x)',
  'regrepl("[aeiou]", _)',
  'regrepl("(\\d)", "<\\1>", "t", "T")',
  'tr(a-z, A-Z)',
  'tr("ot", "0")',
  'fmtnum(1)',
  'fmtnum(0)',
  'fmtnum(x)',
  'fmttime("%Y-%m-%d %H")',
  'fmttime(%j, -1M/M)',
  'regsub(".*", "")',
  'regrepl("^", "x")',
  'regrepl("o*", "-")',
  'tr("a-e\\n", "1-3")',
  'lowercase(x)',
  'nothing()',
  'btoa()',
  'lowercase()',
  'uppercase()',
  'urlencode()',
  'urldecode()',
  'htmlencode()',
  'htmldecode()',
];

const Operator = {
  equals: 0,
  notEquals: 1,
  contains: 2,
  notContains: 3,
  matches: 8,
  notMatches: 9,
  exists: 12,
  notExists: 13,
};
const EvalType = { andOr: 0, and: 1, or: 2, formula: 3 };
const Target = { item: 0, trigger: 1 };

function generateFilter(random) {
  const conditions = random.list(1, 3, () => {
    const operator = Operator[random.pick(['matches', 'matches', 'notMatches', 'notMatches', 'exists', 'notExists'])];
    return { macro: random.pick(MACROS), operator, value: operator < Operator.exists ? random.pick(PATTERNS) : '' };
  });
  const evaltype = random.pick([...Object.values(EvalType), EvalType.formula]);
  if (evaltype !== EvalType.formula) return { evaltype, conditions };
  const named = conditions.map((condition, index) => ({ ...condition, formulaid: 'ABC'[index] }));
  const formula = named
    .map(({ formulaid }) => formulaid)
    .reduce((left, right) => `(${left} ${random.pick(['and', 'or', 'and not', 'or not'])} ${right})`);
  return { evaltype, formula, conditions: named };
}

function generateOperation(random) {
  const operationobject = random.pick([Target.item, Target.item, Target.trigger]);
  const changes = [
    { opstatus: { status: random.integer(0, 1) } },
    { opdiscover: { discover: random.integer(0, 1) } },
    { optag: [{ tag: random.pick(['by', 'kind']), value: random.pick(['override', '({#A})']) }] },
    operationobject === Target.item
      ? { ophistory: { history: `${random.integer(2, 9)}d` } }
      : { opseverity: { severity: random.integer(0, 5) } },
  ];
  return {
    operationobject,
    operator: Operator[random.pick(['equals', 'notEquals', 'contains', 'notContains', 'matches', 'notMatches'])],
    value: random.pick(['first', 'second', 'root', '1', '^first [12]', '']),
    ...Object.assign({}, ...random.list(1, 3, () => random.pick(changes))),
  };
}

function generateDraft(random) {
  const macro = () => (random.chance(0.5) ? random.pick(MACROS) : `{${random.pick(MACROS)}.${random.pick(FUNCTIONS)}}`);
  const member = (name, value) => (random.chance(0.9) ? { [name]: value } : {});
  return {
    filter: random.chance(0.6) ? generateFilter(random) : undefined,
    overrides: random.list(0, 3, () => ({
      stop: Number(random.chance(0.3)),
      filter: random.chance(0.6) ? generateFilter(random) : undefined,
      operations: random.list(1, 3, () => generateOperation(random)),
    })),
    prototypes: ['first', 'second'].map((name) => ({
      name,
      inName: macro(),
      inKey: random.pick([random.pick(MACROS), `"${macro().replaceAll('"', '\\"')}"`]),
      inTag: macro(),
      inExpression: random.pick(MACROS),
      discover: Number(random.chance(0.15)),
    })),
    rows: random.list(4, 8, (index) => ({
      '{#ID}': String(index + 1),
      ...member('{#A}', random.pick(VALUES)),
      ...member('{#B}', random.pick(VALUES)),
      ...member('nested', { value: random.pick(VALUES) }),
    })),
  };
}

function toSetup({ filter, overrides, prototypes, rows }) {
  const keyOf = ({ name, inKey }) => `${name}[{#ID},${inKey}]`;
  const rule = {
    type: TRAPPER,
    name: 'rule',
    key_: 'rule',
    filter,
    lld_macro_paths: [{ lld_macro: '{#PATH}', path: '$.nested.value' }],
    overrides: overrides.map((override, index) => ({ name: `override ${index + 1}`, step: index + 1, ...override })),
  };
  const items = prototypes.map((prototype) => ({
    type: TRAPPER,
    name: `${prototype.name} {#ID} (${prototype.inName})`,
    key_: keyOf(prototype),
    value_type: 4,
    history: '1d',
    discover: prototype.discover,
    tags: [{ tag: 'kind', value: `(${prototype.inTag})` }],
  }));
  const triggers = prototypes.map((prototype) => ({
    description: `${prototype.name} {#ID} (${prototype.inName})`,
    expression: `last(/h<<run>>/${keyOf(prototype)})="${prototype.inExpression}"`,
  }));
  return { host: 'h<<run>>', macros: [{ macro: '{$PATTERN}', value: '^(eth|tmp)' }], rule, items, triggers, rows };
}

/** The steps do what `observeBoth` does, so that a case can go into a book. */
function toCase(draft) {
  const { host, macros, rule, items, triggers, rows } = toSetup(draft);
  const hostid = '<<h>>';
  const steps = [
    { call: 'hostgroup.create', params: { name: 'g<<run>>' }, save: 'g' },
    { call: 'host.create', params: { host, groups: [{ groupid: '<<g>>' }], macros }, save: 'h' },
    { call: 'discoveryrule.create', params: { ...rule, hostid }, save: 'rule' },
    { call: 'itemprototype.create', params: items.map((item) => ({ ...item, hostid, ruleid: '<<rule>>' })) },
    { call: 'triggerprototype.create', params: triggers },
    { applied: true },
    { send: [rows], host, key: rule.key_ },
    { label: 'items', watch: 'item.get', params: { ...ITEM_QUERY, hostids: hostid } },
    { label: 'triggers', watch: 'trigger.get', params: { ...TRIGGER_QUERY, hostids: hostid } },
  ];
  return { steps, draft };
}

export function observeBoth(servers, cases) {
  const setups = cases.map(({ draft }) => toSetup(draft));
  return observeRules(servers, setups, (index, expect, observed) => deliberate({ ...cases[index], expect }, observed));
}

export function generate(random, count) {
  return Array.from({ length: count }, () => toCase(generateDraft(random)));
}

const foldCase = (row) =>
  JSON.stringify(row)
    .replace(/[äöÄÖ]/g, '?')
    .replaceAll('ß', 'SS');

/** Whether one of an object's tags may have been given to it twice: by two operations, or by one and the prototype. */
function mayRepeatTag({ overrides }, target, { tags }) {
  const operations = overrides.flatMap((override) => override.operations);
  const given = operations
    .filter(({ operationobject }) => operationobject === target)
    .flatMap(({ optag = [] }) => optag);
  if (target === Target.item) given.push({ tag: 'kind', value: '(the macro of the prototype)' });
  // A value in parentheses is a macro's, and different macros may have the same value.
  const formOf = ({ tag, value }) => `${tag} ${value[0]}`;
  const countLike = (list, tag) => list.filter((each) => formOf(each) === formOf(tag)).length;
  return tags.some((tag) => countLike(given, tag) > countLike(tags, tag));
}

export function deliberate({ draft, expect }, observed) {
  const changesCase = /(?:lower|upper)case\(\)/.test(JSON.stringify(draft));
  const textOf = changesCase ? foldCase : JSON.stringify;
  const textsOf = ({ items, triggers }) => [...items, ...triggers].map((row) => textOf(row)).sort();
  const inZabbix = textsOf(expect);
  if (isDeepStrictEqual(inZabbix, textsOf(observed)))
    return 'lowercase() and uppercase() also change letters outside ASCII';

  const isRefused = (target, row) => !inZabbix.includes(textOf(row)) && mayRepeatTag(draft, target, row);
  // Without its item there is no trigger. The two have the same name.
  const lostNames = observed.items.filter((item) => isRefused(Target.item, item)).map(({ name }) => name);
  const rest = {
    items: observed.items.filter(({ name }) => !lostNames.includes(name)),
    triggers: observed.triggers.filter(
      (row) => !lostNames.includes(row.description) && !isRefused(Target.trigger, row),
    ),
  };
  if (isDeepStrictEqual(inZabbix, textsOf(rest)))
    return 'an object is discovered although overrides repeat one of its tags';
}

export function* shrink({ draft }) {
  if (draft.overrides.length > 0) yield toCase({ ...draft, overrides: [] });
  if (draft.filter) yield toCase({ ...draft, filter: undefined });
  for (const field of ['prototypes', 'rows', 'overrides'])
    for (const shorter of shorterLists(draft[field]).filter((list) => list.length > 0))
      yield toCase({ ...draft, [field]: shorter });
}
