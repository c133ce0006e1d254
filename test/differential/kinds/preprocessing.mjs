// Chains of preprocessing steps. A chain starts with a step that reads some format, and gets values in that format.
import { observeChains } from '../runners/preprocessing.mjs';
import { shorterLists } from '../shrinking.mjs';

export const suite = 'preprocessing';
export const batchSize = 2000;
export const casesPerMinute = 4000;
export const canShareServers = true;

const MACROS = { '{$FACTOR}': '2.5', '{$PATTERN}': '^[a-z]+$', '{$LIMIT}': '200' };

const step = (type, ...parameters) => ({ type, parameters });

const ODD_NUMBERS = [
  '1e3',
  '.5',
  '7.',
  '-0',
  '+4',
  '007',
  ' 12 ',
  '"3"',
  '2.5E-2',
  '4294967296',
  '1,5',
  '0x1F',
  '',
  'x',
];
const WORDS = ['up', 'Down', 'true', 'off', 'ok 12', 'a:b:c', '  padded\t', 'Küche 2', 'two\nlines', 'ff', '17', '"q"'];

function number(random) {
  if (random.chance(0.15)) return random.pick(ODD_NUMBERS);
  return String(random.integer(-20, 400) / random.pick([1, 1, 1, 4, 100]));
}
const word = (random) => (random.chance(0.3) ? number(random) : random.pick(WORDS));

function json(random) {
  const scalar = () => random.pick([random.integer(-5, 50), random.integer(0, 99) / 4, word(random), true, null]);
  const row = () => ({ k: random.pick(['a', 'b', 'c']), ...(random.chance(0.85) && { v: scalar() }) });
  return JSON.stringify({
    n: scalar(),
    rows: random.list(0, 4, row),
    error: random.pick([undefined, '', 'busy', null]),
  });
}

function jsonPath(random) {
  const operator = random.pick(['==', '!=', '<', '<=', '>', '>=']);
  const filter = random.pick([
    '@.v',
    '!@.v',
    `@.v ${operator} ${random.pick(['10', '2.5', '1e1', '"up"', '$.n'])}`,
    '@.k =~ "[ab]"',
    '@.k == "a" || @.v > 3',
  ]);
  const rows = random.pick(['[*]', '[0]', '[-1]', '[1:3]', `[?(${filter})]`, `[?(${filter})]`]);
  const aggregate = random.pick(['', '', '.first()', '.length()', '.sum()', '.min()', '.max()', '.avg()']);
  return random.chance(0.2)
    ? random.pick(['$.n', "$['n']", '$.rows.length()', '$.none', '$..v', '$.rows[*].v~', '$.rows[:-1].k'])
    : `$.rows${rows}.${random.pick(['k', 'v', 'v'])}${aggregate}`;
}

function xml(random) {
  const rows = random.list(
    0,
    3,
    () => `<v k="${random.pick(['a', 'b'])}">${random.pick(['1', '2.5', 'a &amp; b', '', '<![CDATA[7]]>'])}</v>`,
  );
  return `<r>${rows.join('')}${random.pick(['', '<error>busy</error>', '<p:x>1</p:x>'])}</r>`;
}
const XPATHS = [
  '/r/v',
  '/r/v[1]/text()',
  'count(//v)',
  'sum(//v)',
  'string(//v[@k="b"])',
  '//v/@k',
  'boolean(//error)',
  '/r/*[last()]',
];

function exposition(random) {
  const sample = () =>
    `${random.pick(['m', 'm', 'other'])}${random.pick(['', '{k="a"}', '{k="b",j="x\\"y"}', '{k="a",}'])} ` +
    `${random.pick(['1', '2.5', '1e3', '-4', '0', 'NaN', '+Inf'])}${random.pick(['', '', ' 1700000000'])}`;
  return ['# HELP m Some help', '# TYPE m gauge', ...random.list(1, 4, sample)].join('\n');
}
const METRIC_PATTERNS = ['m', 'm{k="a"}', '{k=~"a|b"}', 'm{k!="a"}', '{__name__=~"^o"}', 'm == 1'];
const METRIC_OUTPUTS = [
  ['value', ''],
  ['label', 'k'],
  ...['sum', 'min', 'max', 'avg', 'count'].map((name) => ['function', name]),
];

const SNMP_VALUES = [
  'INTEGER: 5',
  'INTEGER: up(1)',
  'Counter64: 900',
  'STRING: "a \\"b\\""',
  'STRING: eth0',
  '""',
  'NULL',
  'Hex-STRING: 4F 4B 00 ',
  'Hex-STRING: C3 A9 E9 ',
  'BITS: 01 80 ',
  'Timeticks: 42',
  'IpAddress: 192.0.2.1',
];
const walk = (random) =>
  random
    .list(1, 5, () => `.1.3.${random.integer(1, 2)}.${random.integer(1, 2)} = ${random.pick(SNMP_VALUES)}`)
    .join('\n');
const snmpFormat = (random) => String(random.integer(0, 3));

const snmpOctets = (random) =>
  random.pick(['4F 4B', '4F 4B 00 ', 'C3 A9 E9', '01 80 ', '00 1b 2C', '4F4B', '4', 'eth0', '']);

const csv = (random) =>
  random
    .list(1, 3, () => random.list(1, 3, () => random.pick(['a', 'b', '1', '', '"x,y"', '"q""q"', 'é'])).join(','))
    .join(random.pick(['\n', '\r\n']));

const SCRIPTS = [
  'return value * 2',
  'return value.length',
  'return parseInt(value, 16)',
  'const v = value; const v = +v; return v.toFixed(1)',
  'return btoa(value)',
  'return value > 100 ? null : value',
  // Outside the years 1971 to 2037, Duktape borrows another year's daylight saving.
  'return new Date(1.6e12 + value % 400 * 1e9)',
];

/** Steps for any number or word. */
const PLAIN_STEPS = [
  (random) => step('MULTIPLIER', random.pick(['8', '0.25', '1e2', '0.001', '0', '-1', '{$FACTOR}'])),
  () => step('SIMPLE_CHANGE'),
  () => step('CHANGE_PER_SECOND'),
  (random) => step('IN_RANGE', random.pick(['0', '-2.5', '10']), random.pick(['', '100', '50.5', '{$LIMIT}'])),
  (random) => step(random.pick(['TRIM', 'LTRIM', 'RTRIM']), random.pick([' ', '"', '0', '\\t\\s', 'a1'])),
  (random) => step('STR_REPLACE', random.pick([',', '1', '\\n', 'a']), random.pick(['.', '', '\\t', '22'])),
  (random) =>
    step(
      'REGEX',
      random.pick(['(\\d+)', '^(\\w+) ?(.*)$', '(?i)(d)|(p)', '\\.(\\d)']),
      random.pick(['\\1', '\\0', '\\2-\\1']),
    ),
  (random) =>
    step(
      random.pick(['MATCHES_REGEX', 'NOT_MATCHES_REGEX']),
      random.pick(['^\\d+$', '[a-z]', '^$', '^l', '{$PATTERN}']),
    ),
  (random) => step(random.pick(['BOOL_TO_DECIMAL', 'OCTAL_TO_DECIMAL', 'HEX_TO_DECIMAL'])),
  () => step('CHECK_REGEX_ERROR', '^(Down|off)', 'It is \\1'),
  () => step('DISCARD_UNCHANGED'),
  (random) => step('DISCARD_UNCHANGED_HEARTBEAT', random.pick(['15', '20s', '1m'])),
  (random) => step('JAVASCRIPT', random.pick(SCRIPTS)),
];

/** `compare` marks a result that is JSON, whose layout is free. No step may follow one. */
const SOURCES = [
  { value: number },
  { value: number },
  { value: word },
  { value: json, first: (random) => step('JSONPATH', jsonPath(random)) },
  { value: json, first: (random) => step('JSONPATH', jsonPath(random)) },
  { value: json, first: (random) => step('JSONPATH', random.pick(['$.rows[:-1]', '$.rows[0]', '$'])), compare: 'json' },
  // Zabbix returns the elements for a list of indexes backwards, so their order is not compared.
  { value: json, first: () => step('JSONPATH', '$.rows[0,2].k'), compare: 'json-set' },
  { value: json, first: () => step('CHECK_JSON_ERROR', '$.error') },
  { value: xml, first: (random) => step('XMLPATH', random.pick(XPATHS)) },
  { value: xml, first: () => step('CHECK_XML_ERROR', '/r/error/text()') },
  { value: xml, first: () => step('XML_TO_JSON'), compare: 'json' },
  {
    value: csv,
    first: (random) =>
      step('CSV_TO_JSON', random.pick([',', ',', ';', '']), random.pick(['"', '"', '']), random.pick(['0', '1'])),
    compare: 'json',
  },
  {
    value: exposition,
    first: (random) => step('PROMETHEUS_PATTERN', random.pick(METRIC_PATTERNS), ...random.pick(METRIC_OUTPUTS)),
  },
  { value: exposition, first: (random) => step('PROMETHEUS_TO_JSON', random.pick(METRIC_PATTERNS)), compare: 'json' },
  { value: snmpOctets, first: (random) => step('SNMP_GET_VALUE', String(random.integer(1, 3))) },
  { value: walk, first: (random) => step('SNMP_WALK_VALUE', '.1.3.1.1', snmpFormat(random)) },
  {
    value: walk,
    first: (random) => step('SNMP_WALK_TO_JSON', '{#A}', '.1.3.1', snmpFormat(random), '{#B}', '.1.3.2', '0'),
    compare: 'json-set',
  },
];

const ERROR_SCOPES = [['-1'], ['0', 'refused'], ['1', 'refused']];
const WITHOUT_HANDLER = /TRIM|STR_REPLACE|DISCARD|JAVASCRIPT/;
const HANDLERS = [
  { error_handler: 'DISCARD_VALUE' },
  { error_handler: 'CUSTOM_VALUE', error_handler_params: '9' },
  { error_handler: 'CUSTOM_ERROR', error_handler_params: 'custom' },
];

/** An item may have only one step of each of these groups. */
const groupOf = ({ type }) => (/CHANGE_PER|SIMPLE_CHANGE/.test(type) ? 'change' : /DISCARD/.exec(type)?.[0]);

function generateCase(random) {
  const { value, first, compare } = random.pick(SOURCES);
  const steps = first ? [first(random)] : [];
  for (const next of compare ? [] : random.list(0, first ? 1 : 3, () => random.pick(PLAIN_STEPS)(random)))
    if (!groupOf(next) || !steps.some((earlier) => groupOf(earlier) === groupOf(next))) steps.push(next);
  for (const each of compare ? [] : steps)
    if (!WITHOUT_HANDLER.test(each.type) && random.chance(0.25)) Object.assign(each, random.pick(HANDLERS));
  if (!compare && random.chance(0.1))
    steps.unshift({ ...step('CHECK_NOT_SUPPORTED', ...random.pick(ERROR_SCOPES)), ...random.pick(HANDLERS) });
  const values = random.list(1, 4, () =>
    random.chance(0.05) ? { error: random.pick(['refused', 'timed out']) } : value(random),
  );
  if (random.chance(0.2)) values.push(values.at(-1));
  const value_type = compare ? 'TEXT' : random.pick(['FLOAT', 'UNSIGNED', 'TEXT', 'CHAR', 'LOG']);
  const macros = JSON.stringify(steps).includes('{$') ? MACROS : undefined;
  return { value_type, steps, macros, values, compare };
}

export function generate(random, count) {
  return Array.from({ length: count }, () => generateCase(random));
}

export const observeBoth = (servers, cases) => observeChains(servers, cases, deliberate);

/** Whether a step may cut a value such as 100, 3.05 or 0.0 down to `.0`. */
function mayLeavePointZero({ steps, values }) {
  const cuts = /^(?:REGEX,\\\.\(\\d\),\\0|STR_REPLACE,1,\.?|L?TRIM,(?:0|a1))$/;
  const hasCut = steps.some(({ type, parameters }) => cuts.test([type, ...parameters].join()));
  return hasCut && /\.1?0|\b1+0+\b|toFixed|MULTIPLIER/.test(JSON.stringify([values, steps]));
}

export function deliberate({ value_type, steps, values }) {
  const hasStep = (wanted, first) => steps.some(({ type, parameters }) => type === wanted && parameters[0] === first);
  if (hasStep('MULTIPLIER', '-1') && value_type !== 'FLOAT')
    return 'a negative product of an unsigned value does not wrap around';
  if (hasStep('SNMP_GET_VALUE', '1') && values.includes('')) return 'an empty Hex-STRING is an empty text';
  if (hasStep('SNMP_GET_VALUE', '2') && values.includes('4F4B'))
    return 'a MAC address needs no spaces between its bytes';
  if (mayLeavePointZero({ steps, values })) return '".0" is a number, as ".5" is';
}

export function* shrink(testCase) {
  for (const values of shorterLists(testCase.values)) if (values.length > 0) yield { ...testCase, values };
  for (const steps of shorterLists(testCase.steps)) yield { ...testCase, steps };
}
