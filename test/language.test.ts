import { readFileSync, writeFileSync } from 'node:fs';
import { functionReference } from '@tocsin/expression';
import { format, resolveConfig } from 'prettier';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { file } from './support/machine.ts';
import { cleanUp, ROOT, temporaryFolder } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

let tocsin;
beforeAll(async () => {
  tocsin = await Tocsin.started('standalone', ['--partitions', '4', '--threads', '2']);
  await tocsin.host('first');
});
afterAll(cleanUp);

const formula = (params) => ({ type: 15, delay: '1s', value_type: 0, params });

test('a problem keeps the value of each function, and the captures of a ZMON condition', async () => {
  const { hostid } = await tocsin.host('kept', { load: { value_type: 0 }, status: { value_type: 4 } });
  const condition = 'capture(low=[k for k in value if value[k] < 2])';
  await tocsin.api('trigger.create', [
    { description: 'a', event_name: 'at {?avg(//load,#2)*10}', expression: 'last(/kept/load)>min(/kept/load,1h)' },
    { description: 'b', event_name: 'low: {EVENT.CAPTURES.low}', zmon: { item: '/kept/status', condition } },
  ]);
  await tocsin.send(...['0.1', '0.5'].map((value) => ({ host: 'kept', key: 'load', value })), {
    host: 'kept',
    key: 'status',
    value: '{"db":1,"web":5}',
  });
  const query = { hostids: hostid, sortfield: 'objectid', selectFunctions: 'extend', selectCaptures: 'extend' };
  await expect
    .poll(() => tocsin.api('problem.get', query))
    .toMatchObject([
      { name: 'at 3', functions: [{ function: 'last(/kept/load)', value: '0.5' }, { value: '0.1' }] },
      { name: expect.stringMatching(/^low: \[.db.\]$/), captures: [{ name: 'low' }] },
    ]);
});

test('an aggregate reaches over hosts and partitions, by nested groups and tags, without unsupported items', async () => {
  const groups = [{ groupid: await tocsin.create('hostgroup', { name: 'Farm/North' }) }];
  const tags = [{ tag: 'kind', value: 'cow' }];
  for (const [index, value] of ['1', '2', '4', 'junk'].entries()) {
    await tocsin.host(`cow${index}`, { 'milk[day]': { tags } }, { groups });
    await tocsin.send(
      { host: `cow${index}`, key: 'milk[day]', value: '100' },
      { host: `cow${index}`, key: 'milk[day]', value },
    );
  }
  const { hostid } = await tocsin.host('dairy', {
    total: formula('sum(last_foreach(/*/milk[*]?[group="Farm" and tag="kind:cow"]))'),
    spread: formula('mad(last_foreach(/*/milk[day]))'),
    named: formula('last(/cow0/milk[day])+last(/cow1/milk[day])'),
    either: formula('1 or last(/cow3/milk[day])'),
  });
  await expect.poll(() => tocsin.latest(hostid)).toEqual({ total: '7', spread: '1', named: '3', either: '1' });
});

test('a secret macro shows nowhere', async () => {
  const macros = [{ macro: '{$S}', value: 'hunter2', type: 1 }];
  const { hostid } = await tocsin.host('shy', { 'k[{$S}]': { name: 'Of {$S}' } }, { macros });
  const texts = { description: 'is {$S}', opdata: '{{$S}.regsub(.*, \\0)} {ITEM.KEY}', comments: '{$S}' };
  await tocsin.create('trigger', { ...texts, expression: 'last(/shy/k[{$S}])>0', tags: [{ tag: 't', value: '{$S}' }] });
  await tocsin.send({ host: 'shy', key: 'k[{$S}]', value: '1' });
  await expect.poll(() => tocsin.problems(hostid)).toEqual(['is ******']);
  const query = {
    hostids: hostid,
    expandExpression: true,
    expandDescription: true,
    expandComment: true,
    selectTags: 'extend',
  };
  const replies = await Promise.all([
    ...['problem', 'trigger', 'item', 'usermacro', 'auditlog'].map((object) => tocsin.api(`${object}.get`, query)),
    tocsin.api('configuration.dump'),
    tocsin.api('usermacro.resolve', { hostid }),
  ]);
  expect(JSON.stringify(replies) + tocsin.stderr).not.toContain('hunter2');
});

test('a malformed expression is refused with its position and a suggestion', async () => {
  await expect(tocsin.create('trigger', { description: 'x', expression: '1<avgg(/kept/load,5m)' })).rejects.toThrow(
    /(3.*avgg|avgg.*3).*/s,
  );
  await expect(tocsin.create('trigger', { description: 'x', expression: 'avgg(/kept/load,5m)' })).rejects.toThrow(
    'did you mean avg',
  );
});

test('a runaway pattern, an endless script and a greedy one each fail their own item', async () => {
  const step = (type, params) => ({ value_type: 4, preprocessing: [{ type, params }] });
  const items = {
    runaway: step(5, '^(a+)+$\n\\1'),
    endless: step(21, 'for (;;);'),
    greedy: step(21, 'var all = []; for (;;) all.push(new Array(1e5).fill(value));'),
    plain: step(21, 'return value.length'),
  };
  const { hostid } = await tocsin.host('wild', items);
  await tocsin.send(...Object.keys(items).map((key) => ({ host: 'wild', key, value: `${'a'.repeat(40)}b` })));
  await expect
    .poll(() => tocsin.latest(hostid))
    .toEqual({
      runaway: { error: expect.stringContaining('steps') },
      endless: { error: expect.stringMatching(/longer|time/) },
      greedy: { error: expect.stringContaining('memory') },
      plain: '41',
    });
});

test('a backtest lists what an expression would have raised, in each of the three syntaxes', async () => {
  const [{ k }, start] = [await tocsin.host('past', { k: {} }), now() - 3000];
  await tocsin.send(
    ...[1, 9, 9, 1, 8].map((value, step) => ({ host: 'past', key: 'k', value, clock: start + 600 * step })),
  );
  await expect.poll(() => tocsin.history(k)).toHaveLength(5);
  for (const subject of [
    { expression: 'last(/past/k)>5' },
    { expression: '{past:k.last(0)}>5' },
    { zmon: { item: '/past/k', condition: '> 5' } },
  ]) {
    expect((await tocsin.api('trigger.backtest', subject)).problems).toMatchObject([
      { clock: `${start + 600}`, r_clock: `${start + 1800}` },
      { clock: `${start + 2400}`, r_clock: '0' },
    ]);
  }
  expect((await tocsin.tool(['backtest', 'last(/past/k)>5'])).stdout).toMatch(
    /20m +last\(\/past\/k\) = 9\n.*still open.*\n2 problems from 5 values/,
  );
});

describe('tocsin test', () => {
  test('passes the tests of our own templates', async () => {
    const { code, stdout } = await tocsin.tool([
      'test',
      'deploy/template-tests/linux.yaml',
      'deploy/template-tests/syslog.yaml',
    ]);
    expect([code, stdout]).toEqual([0, expect.stringMatching(/[1-9] passed, 0 failed\n$/)]);
  });

  test('exits with 1 for a failure that it explains, and with 2 for a faulty file', async () => {
    const suite = (series) =>
      file(temporaryFolder(), 'a.yaml', [
        'host: h',
        'items: { k: float }',
        'triggers: [{ name: High, expression: "avg(/h/k,2m)>5" }]',
        `tests: [{ name: rises, ${series}: { k: 1+1x3 }, expect: [{ at: 3m, problems: [High] }] }]`,
      ]);
    expect(await tocsin.tool(['test', suite('series')])).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/FAIL.*rises\n.*3m.*High/s),
    });
    expect(await tocsin.tool(['test', suite('serie')])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/a\.yaml.*4.*serie/),
    });
  });
});

test('docs/functions.md says what the functions declare (UPDATE_DOCS=1 writes it)', async () => {
  const [path, all] = [`${ROOT}docs/functions.md`, functionReference()];
  const row = ({ usage, about, parameters }) =>
    `| \`${usage}\` | ${[about, ...parameters.map((each) => `${each}.`)].join(' ').replaceAll('|', '\\|')} |`;
  const tables = [...new Set(all.map(({ family }) => family))].flatMap((family) => [
    `\n## ${family}\n\n| Function | Result |\n|-|-|`,
    ...all.filter((each) => each.family === family).map(row),
  ]);
  const head =
    '# Functions\n\nMade from the table that also validates them. A parameter in `<>` may be left out. See [expressions](expressions.md) for the syntax.';
  const page = await format([head, ...tables].join('\n'), { ...(await resolveConfig(path)), filepath: path });
  if (process.env.UPDATE_DOCS) writeFileSync(path, page);
  expect(readFileSync(path, 'utf8')).toBe(page);
});
