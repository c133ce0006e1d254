import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { createExamples, GET_PARAMETERS } from './support/api-examples.ts';
import { cleanUp } from './support/programs.ts';
import { logIn, post } from './support/raw-api.ts';
import { Tocsin } from './support/tocsin.ts';

afterAll(cleanUp);

// To search further, set these two in the environment.
const SEED = Number(process.env.SEED ?? 1);
const ODD_CALLS = Number(process.env.ODD_CALLS ?? 6);
const SYSTEM_ERROR = -32_400;

const list = (count, entry) => `[${`${entry},`.repeat(count - 1)}${entry}]`;

// All values are JSON text. None of them is an address, or the id of an object that exists.
const ODD_VALUES = [
  ['null', 'false', '0', '-1', '0.5', '255', '2147483648', '4294967296', '9007199254740991', '-9007199254740991'],
  ['1e308', '1e999', '""', '" "', '"0"', '"18446744073709551616"', '"\\u0000"', '"\\ud800"', '"😀"', `"'\\"\\\\"`],
  ['"__proto__"', '"constructor"', '"count"', '"{$A}"', '"{#A}"', '"("', '"*"', '[]', '{}', '[null]', '[[]]', '[{}]'],
  ['{"toString":0}', '[{"toString":0}]', '{"__proto__":{"a":0}}', '{"constructor":[0]}', '{"length":1e9}'],
  `${'['.repeat(90)}${']'.repeat(90)}`,
  [255, 2048, 65_535].map((length) => `"${'('.repeat(length)}"`),
].flat();
const LARGE_VALUES = [
  `"${'x'.repeat(1e6)}"`,
  `"${'*é'.repeat(30_000)}"`,
  list(240_000, '1000000'),
  list(240_000, '{}'),
  `{${Array.from({ length: 9900 }, (_, n) => `"k${n}":0`).join()}}`,
];
/** Each is as large as a request may be, in its own way. */
const LARGEST_PARAMS = [list(999_000, '{}'), list(2_990_000, '0'), `"${'x'.repeat(32 * 1024 * 1024 - 200)}"`];

/** These stay as they are: one keeps objects disabled, and the other keeps the examples from being undone. */
const FIXED_FIELDS = new Set(['status', 'dryRun']);

function pathsIn(value, path = []) {
  const names = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  return [
    path,
    ...names.filter((name) => !FIXED_FIELDS.has(name)).flatMap((name) => pathsIn(value[name], [...path, name])),
  ];
}

/** The example as JSON, with `json` at a path. */
function replaced(example, path, json) {
  const copy = structuredClone({ example });
  const steps = ['example', ...path];
  steps.slice(0, -1).reduce((parent, name) => parent[name], copy)[steps.at(-1)] = 'REPLACED';
  return JSON.stringify(copy.example).replace('"REPLACED"', () => json);
}

/** The example with one odd value, with one large value, and with one of its lists made long. */
function* inputsFor(method, example, seed) {
  const pick = (entries, numRuns) => fc.sample(fc.noBias(fc.constantFrom(...entries)), { seed: seed++, numRuns });
  const valueAt = (path) => path.reduce((parent, name) => parent[name], example);
  const paths = pathsIn(example).filter((path) => !path[0]?.startsWith('select') || path[0] === 'selectHosts');
  const further = method.endsWith('.get') ? GET_PARAMETERS.map((name) => [name]) : [];
  const changes = (values, count) => {
    const picked = pick(values, count);
    return pick([...paths, ...further], count).map((path, index) => [path, picked[index]]);
  };
  const lists = paths.filter((path) => Array.isArray(valueAt(path)) && valueAt(path).length > 0);
  const lengthened = (lists.length > 0 ? pick(lists, 1) : []).map((path) => {
    const entry = JSON.stringify(valueAt(path)[0]);
    return [path, list(Math.ceil(30_000 / entry.length), entry)];
  });
  for (const [path, json] of [...changes(ODD_VALUES, ODD_CALLS), ...changes(LARGE_VALUES, 1), ...lengthened])
    yield {
      label: `/${path.join('/')} = ${json.slice(0, 40)} (${json.length})`,
      params: replaced(example, path, json),
    };
  yield { label: 'the example', params: JSON.stringify(example) };
}

/** Methods that remove what the others need come last. */
const rankOf = (method) => ['.update', '.create', '.delete', '.logout'].findIndex((verb) => method.includes(verb));

test(
  'every method answers odd and large input with a result or a clear error, within a small heap',
  { timeout: 100_000 * ODD_CALLS, tags: ['release'] },
  async () => {
    const tocsin = await Tocsin.started('standalone', ['--partitions', '1'], {
      NODE_OPTIONS: '--max-old-space-size=384',
    });
    const exampleFor = await createExamples(tocsin);
    const methods = (await tocsin.api('apiinfo.methods')).sort((a, b) => rankOf(a) - rankOf(b));
    expect(methods.filter((method) => exampleFor(method) === undefined)).toEqual([]);

    const token = await logIn(tocsin);
    const failures = [];
    async function check(method, { label, params }) {
      const reply = await post(tocsin, `{"jsonrpc":"2.0","id":1,"method":"${method}","params":${params}}`, token).catch(
        (error) => {
          throw new Error(`${method} with ${label} got no reply. ${tocsin.stderr.slice(-1000)}`, { cause: error });
        },
      );
      const { code, data } = reply.error ?? {};
      const isClear = 'result' in reply || (code !== SYSTEM_ERROR && data.length < 10_000);
      if (!isClear) failures.push(`${method} with ${label}: ${data.slice(0, 200)}`);
    }

    // These methods stand for the ways in which parameters are read.
    for (const method of ['host.get', 'hostgroup.create', 'host.delete', 'host.massadd', 'history.push', 'item.test'])
      for (const params of LARGEST_PARAMS) await check(method, { label: params.slice(0, 10), params });
    const longestValue = `"${'x'.repeat(16 * 1024 * 1024)}"`;
    for (const [method, ...path] of [['history.push', 1], ['history.import', 0], ['item.test']])
      await check(method, {
        label: 'the longest value',
        params: replaced(exampleFor(method), [...path, 'value'], longestValue),
      });
    for (const [index, method] of methods.entries())
      for (const input of inputsFor(method, exampleFor(method), SEED * 100_000 + index * 10))
        await check(method, input);

    expect(failures).toEqual([]);
    expect((await fetch(`http://${tocsin.http}/readyz`)).status).toBe(200);
  },
);
