import fc from 'fast-check';
import { afterEach, expect, test } from 'vitest';
import { StepType } from '../packages/model/src/index.ts';
import { EXAMPLES } from '../packages/expression/src/functions/examples.ts';
import { range } from './bench/load.ts';
import { cleanUp } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

const SEED = Number(process.env.SEED ?? 1);
const MAX_VALUE_LENGTH = 16 * 2 ** 20 - 100;
const MAX_STORED_LENGTH = 65_535;
const BEFORE_RELEASE = { timeout: 280_000, tags: ['release'] };

/** Texts of a given length that make many nodes, rows or matches: `[start, repeated part, end]`. */
const SHAPES = {
  json: [
    ['[', '{},', '0]'],
    ['[', '[[[[1]]]],', '0]'],
    ['[', '{"a":"x","b":1},', '0]'],
  ],
  xml: [
    ['<a>', '<b/>', '</a>'],
    ['<a>', '<b c="1">x</b>', '</a>'],
  ],
  csv: [
    ['a,b\n', '\n', ''],
    ['', ',', ''],
    ['a\n', '1\n', ''],
  ],
  prometheus: [
    ['', 'm 1\n', ''],
    ['m{', 'a="1",', '} 1'],
  ],
  walk: [
    ['', '.1.2 = 1\n', ''],
    ['.1.2 = Hex-STRING: ', 'AB ', ''],
  ],
  text: [
    ['', '1', ''],
    ['', ' ', 'x'],
    ['', 'AB ', ''],
  ],
};

const fill = ([start, part, end], length) =>
  start + part.repeat(Math.floor((length - start.length - end.length) / part.length)) + end;

/** For each step, greedy parameters and the shape of its input. Steps that are not listed have none, and get text. */
const STEPS = {
  MULTIPLIER: ['2'],
  RTRIM: [' 1ABx'],
  LTRIM: [' 1ABx'],
  TRIM: [' 1ABx'],
  REGEX: ['(.*)*(.+)\n\\0\\0\\0\\0\\0\\0'],
  XMLPATH: ['//*', 'xml'],
  JSONPATH: ['$..*', 'json'],
  IN_RANGE: ['0\n1'],
  MATCHES_REGEX: ['(.)*y|$'],
  NOT_MATCHES_REGEX: ['.*.*[y-z]'],
  CHECK_JSON_ERROR: ['$[?($[0] == @.a || @.a =~ "^(x+)+y")]', 'json'],
  CHECK_XML_ERROR: ['/a/b[count(../b) > 1]', 'xml'],
  CHECK_REGEX_ERROR: ['(.+)\n\\1\\1'],
  DISCARD_UNCHANGED_HEARTBEAT: ['1h'],
  JAVASCRIPT: ['return JSON.stringify(value.split("").map(function (c) { return [c]; }))'],
  PROMETHEUS_PATTERN: ['{a=~".*"}\nfunction\nsum', 'prometheus'],
  PROMETHEUS_TO_JSON: ['', 'prometheus'],
  CSV_TO_JSON: [',\n"\n1', 'csv'],
  STR_REPLACE: ['1\n22'],
  CHECK_NOT_SUPPORTED: ['-1'],
  XML_TO_JSON: ['', 'xml'],
  SNMP_WALK_VALUE: ['.1.2\n2', 'walk'],
  SNMP_WALK_TO_JSON: ['{#A}\n.1\n2', 'walk'],
  SNMP_GET_VALUE: ['2'],
};

const startWithSmallHeap = () =>
  Tocsin.started('standalone', ['--partitions', '1'], { NODE_OPTIONS: '--max-old-space-size=512' });
const pick = (choices) => fc.sample(fc.constantFrom(...choices), { seed: SEED, numRuns: 1 })[0];

async function expectUnharmed(tocsin) {
  expect(await tocsin.metrics()).toMatchObject({
    tocsin_engine_thread_deaths_total: 0,
    'tocsin_values_dropped_total{reason="quarantined"}': 0,
  });
}

afterEach(cleanUp);

test('every step gives a result or a clear error for the largest value', BEFORE_RELEASE, async () => {
  const tocsin = await startWithSmallHeap();
  const masters = Object.fromEntries(Object.keys(SHAPES).map((shape) => [shape, { value_type: 4, history: '0' }]));
  const ids = await tocsin.host('h', masters);
  const dependents = Object.entries(StepType).map(([name, type]) => {
    const [params = '', shape = 'text'] = STEPS[name] ?? [];
    const preprocessing = [{ type, params, error_handler: name === 'CHECK_NOT_SUPPORTED' ? 1 : 0 }];
    return { hostid: ids.hostid, name, key_: name, type: 18, master_itemid: ids[shape], value_type: 1, preprocessing };
  });
  await tocsin.api('item.create', dependents);
  for (const [key, shapes] of Object.entries(SHAPES))
    await tocsin.send({ host: 'h', key, value: fill(pick(shapes), MAX_VALUE_LENGTH) });

  const finished = async () => Object.keys(await tocsin.latest(ids.hostid)).sort();
  await expect.poll(finished, { timeout: 240_000, interval: 500 }).toEqual(Object.keys(StepType).sort());
  const errors = Object.values(await tocsin.latest(ids.hostid)).flatMap(({ error }) => error ?? []);
  expect(errors.filter((error) => /unexpectedly|quarantined/.test(error))).toEqual([]);
  await expectUnharmed(tocsin);
});

test(
  'every function gives a result or a clear error for the longest text, and for a long period',
  BEFORE_RELEASE,
  async () => {
    const tocsin = await startWithSmallHeap();
    const { hostid, number } = await tocsin.host('h', { number: { value_type: 0 }, text: { value_type: 2 }, go: {} });
    const start = now() - 100_000;
    const numbers = fc.sample(fc.double({ noNaN: true, noDefaultInfinity: true }), { seed: SEED, numRuns: 1000 });
    await tocsin.send(
      ...range(100_000).map((n) => ({ host: 'h', key: 'number', value: numbers[n % 1000], clock: start + n })),
    );
    await tocsin.send(
      ...Object.values(SHAPES).flatMap((shapes) =>
        shapes.map((shape) => ({ host: 'h', key: 'text', value: fill(shape, MAX_STORED_LENGTH) })),
      ),
    );
    await expect
      .poll(() => tocsin.api('history.get', { itemids: number, history: 0, countOutput: true }))
      .toBe('100000');

    // Each example of the reference reads both items, and its periods grow to all that they hold.
    const examples = Object.values(EXAMPLES)
      .flatMap((example) => (typeof example === 'string' ? example : (example.history ?? example.plain)))
      .filter((example) => !example.includes('*'));
    const expressions = ['number', 'text'].flatMap((key) =>
      examples.map((example) =>
        example
          .replaceAll(/\(\/\w+\/[\w.]+(\[.*?\])?/g, `(/h/${key}`)
          .replaceAll(/(number|text),\d+[mhd]\b(?!:)/g, '$1,30d'),
      ),
    );
    for (const [n, expression] of expressions.entries()) {
      await tocsin
        .create('trigger', { description: `t${n}`, expression: `(${expression}) or last(/h/go)=1` })
        .catch(({ message }) => expect(message).toMatch(/does not support the value type/));
    }
    await tocsin.send({ host: 'h', key: 'go', value: 1 });

    const undecided = async () =>
      (await tocsin.api('trigger.get', { hostids: hostid, expandExpression: true }))
        .filter(({ value, error }) => value !== '1' && (error === '' || /\wError\b|stopped/.test(error)))
        .map(({ expression, error }) => `${expression}: ${error}`);
    await expect.poll(undecided, { timeout: 120_000 }).toEqual([]);
    await expectUnharmed(tocsin);
  },
);
