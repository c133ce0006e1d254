import { ErrorHandler, StepType, ValueType } from '@tocsin/model';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Chain } from '../chain.ts';
import { convert } from '../convert.ts';
import { Failure } from '../step.ts';

function run(type, params, value) {
  const step = { type: StepType[type], params, error_handler: 0, error_handler_params: '' };
  return new Chain(ValueType.text, [step], {}).run(value, 0, 0, []);
}

/** What an item of this type would store for each value, ten seconds apart: null for nothing. */
function stored(valueType, steps, values) {
  const definitions = steps.map(([type, params = '', error_handler = 0]) => ({
    type: StepType[type],
    params,
    error_handler,
    error_handler_params: '',
  }));
  const chain = new Chain(ValueType[valueType], definitions, {});
  const state = [];
  return values.map((value, index) => {
    const outcome = chain.run(value, 10 * index, 0, state);
    const result =
      outcome === undefined || outcome instanceof Failure ? outcome : convert(ValueType[valueType], outcome);
    return result === undefined || result instanceof Failure ? null : String(result);
  });
}

// The results are Zabbix 7.0's.
test.each([
  ['text', [['MULTIPLIER', '0']], ['-4', '5', '-0'], ['-0', '0', '-0']],
  ['float', [], ['3"', '"3', '" 3 "', ' "3" ', '"3"\n'], [null, null, null, '3', '3']],
  ['unsigned', [['MULTIPLIER', '0']], ['-4', '-0.5'], ['0', '0']],
  ['unsigned', [['SIMPLE_CHANGE']], ['-4', '5', '-3', '-1'], [null, '9', null, '2']],
  ['text', [['CHANGE_PER_SECOND']], ['-4', '5', '14'], [null, '0.9', '0']],
  [
    'text',
    [
      ['MULTIPLIER', '8'],
      ['MULTIPLIER', '0.001'],
    ],
    ['2.5', '3'],
    ['0.02', '0'],
  ],
  ['text', [['HEX_TO_DECIMAL'], ['MULTIPLIER', '0.25']], ['11'], ['4']],
  ['float', [['SIMPLE_CHANGE', '', ErrorHandler.discard]], ['1', 'x', '21', '41'], [null, null, null, '20']],
  ['text', [['JSONPATH', '$[*].sum()']], ['[" 12 "]', '["-0"]', '["+4"]'], [null, '-0', '4']],
  ['text', [['JSONPATH', '$[?(@.v == 12)].v']], ['[{"v":"12 "}]'], [null]],
  ['text', [['JSONPATH', '$[?(@.v + 1 > 0)].v']], ['[{"v":" 12 "}]'], ['[" 12 "]']],
  ['text', [['CSV_TO_JSON', ',\n"\n1']], ['\na', '\n', '\na,b'], ['[{"":"a"}]', '[{"":""}]', null]],
])('a %s item with the steps %j, given %j, stores %j', (valueType, steps, values, expected) => {
  expect(stored(valueType, steps, values)).toEqual(expected);
});

const QUOTED_NAMES = `# HELP "http.requests" All of them
# TYPE "http.requests" counter
{"http.requests",code="200","service.name"="shop"} 5
{ "http.requests", code="500" } 2
{"up.time"} 7
plain{"a.b"="c"} 1
`;

test.each([
  ['{"http.requests",code="200"}\nvalue\n', '5'],
  ['{"http.requests"}\nfunction\nsum', '7'],
  ['{__name__="up.time"}\nvalue\n', '7'],
  ['{"service.name"=~"sh"}\nlabel\ncode', '200'],
  ['plain\nlabel\na.b', 'c'],
])("Prometheus 3's quoted names are selected by %j", (params, result) => {
  expect(run('PROMETHEUS_PATTERN', params, QUOTED_NAMES)).toBe(result);
});

test('a quoted name has its type and help, and a sample needs exactly one name', () => {
  const [metric] = JSON.parse(run('PROMETHEUS_TO_JSON', '', QUOTED_NAMES));
  expect(metric).toMatchObject({ name: 'http.requests', type: 'counter', help: 'All of them' });
  for (const line of ['{code="200"} 5', 'a{"b"} 5', '5'])
    expect(run('PROMETHEUS_TO_JSON', '', line).reason).toContain('line 1 is not a metric');
});

test.each([
  ['.1.1 = No Such Instance currently exists at this OID\n.1.2 = INTEGER: 1', 0, '1'],
  ['.1.2 = Wrong Type (should be INTEGER): Gauge32: 5', 0, '5'],
  ['.1.2 = INTEGER: 1\r\n.1.3 = INTEGER: 2\r\n', 0, '1'],
  ['.1.2 = Hex-STRING: E2 82 41 FF F0 9F', 1, '?A??'],
  ['.1.2 = BITS: 5B 01 fan(1) power(3) ', 3, '347'],
])('the walk %j has a value in the format %i', (walk, format, result) => {
  expect(run('SNMP_WALK_VALUE', `.1.2\n${format}`, walk)).toBe(result);
});

test('any walk gives a string or a failure', () => {
  const part = fc.constantFrom(
    '.1.2 = ',
    '\n',
    'STRING: ',
    'Hex-STRING: ',
    'BITS: ',
    '"',
    '\\',
    '4',
    '4F ',
    '(',
    'NULL',
  );
  fc.assert(
    fc.property(fc.array(part), fc.nat(3), (parts, format) => {
      const result = run('SNMP_WALK_VALUE', `.1.2\n${format}`, `.1.2 = ${parts.join('')}`);
      return typeof result === 'string' || result instanceof Failure;
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test('XML with undeclared prefixes reads as it was written', () => {
  const root = `<s:r p:x="1">${'<p:v>5</p:v>'.repeat(150)}<q:w/></s:r>`;
  const xml = `<?xml version="1.0"?><!-- <a> -->${root}`;
  expect(run('XMLPATH', '/*', xml)).toBe(root);
  expect(Object.keys(JSON.parse(run('XML_TO_JSON', '', xml))['s:r'])).toEqual(['@p:x', 'p:v', 'q:w']);
  expect(run('XML_TO_JSON', '', '<p:a><b></p:a>').reason).toContain('mismatch');
});
