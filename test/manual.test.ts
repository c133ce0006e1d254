import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, describe, expect, test } from 'vitest';
import { readCommands } from './support/manual-help.ts';
import { anchorsOf, blocksOf, callsIn, linksOf, PAGES, readPage } from './support/manual-pages.ts';
import { commandLinePage, metricsPage } from './support/manual-reference.ts';
import { canRun, Sandbox } from './support/manual-sandbox.ts';
import { cleanUp, findProgram, ROOT } from './support/programs.ts';

const commands = await readCommands();

afterEach(cleanUp);

const isExample = ({ language, code }) =>
  ['sh', 'yaml', 'ini'].includes(language) || (language === 'json' && code.includes('"method"'));

/** What a page promises besides the output of its commands. */
const PROMISES = {
  'README.md': (sandbox) => sandbox.printed('shop: 150 orders are waiting'),

  async 'docs/getting-started.md'(sandbox) {
    const { tocsin, mail } = sandbox;
    const [graph] = await tocsin.api('graph.get', { filter: { name: 'Processor and memory' }, templated: false });
    const items = await tocsin.api('item.get', { graphids: graph.graphid });
    expect(items).toHaveLength(2);
    for (const { itemid } of items) await expect.poll(() => tocsin.history(itemid, 0)).not.toEqual([]);

    // This saves waiting for the items' interval.
    const checkNow = () =>
      tocsin.api(
        'task.create',
        items.map(({ itemid }) => ({ type: 6, request: { itemid } })),
      );
    const received = () => mail.mails.flatMap(({ to, headers }) => headers.map((header) => `${to[0]} ${header}`));
    await checkNow();
    await expect.poll(received).toContain('on-call@example.com Subject: Problem: web1 is short of memory');
    await sandbox.shell('tocsin apply web1.yaml');
    // The host has the template's threshold again. Lowering that too keeps a machine with little memory from failing.
    const macros = await tocsin.api('usermacro.get', { filter: { macro: '{$MEMORY.MIN}' } });
    expect(macros.map(({ value }) => value)).toEqual(['10']);
    await tocsin.api('usermacro.update', { hostmacroid: macros[0].hostmacroid, value: '0' });
    await checkNow();
    await expect.poll(received).toContain('on-call@example.com Subject: Resolved: web1 is short of memory');
  },

  async 'docs/proxies.md'({ tocsin }) {
    const proxies = () => tocsin.api('proxy.get', { selectHosts: ['host'] });
    const hosts = expect.arrayContaining(
      ['berlin-db1', 'Tocsin proxy berlin'].map((host) => expect.objectContaining({ host })),
    );
    await expect.poll(proxies).toMatchObject([{ name: 'berlin', state: '2', hosts }]);
  },

  async 'docs/security.md'({ tocsin }) {
    const api = await tocsin.as('dba', 'change-me');
    expect(await api('hostgroup.get', {})).toMatchObject([{ name: 'Databases' }]);
  },

  async 'docs/cluster.md'({ tocsin }) {
    const keys = readPage('docs/cluster.md').match(/(?<=`)zabbix\[[^<…`]*\]/g);
    const items = Object.fromEntries(keys.map((key) => [key, { type: 5, value_type: 4, delay: '1s' }]));
    const { hostid } = await tocsin.host('internal', items);
    const answered = Object.fromEntries(keys.map((key) => [key, expect.any(String)]));
    answered['zabbix[connector_queue]'] = { error: 'No connector runs.' };
    await expect.poll(() => tocsin.latest(hostid)).toEqual(answered);
  },
};

describe.each(PAGES)('%s', (page) => {
  test('links to files and headings that exist', () => {
    const broken = linksOf(page).filter((link) => {
      const [path, anchor] = link.split('#');
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
    });
    expect(broken).toEqual([]);
  });

  test('names commands and flags that exist', () => {
    const calls = blocksOf(page).flatMap(({ language, code }) => (language === 'sh' ? callsIn(code) : []));
    const unknown = calls.flatMap(({ command, flags }) => {
      const known = commands.find(({ name }) => name === command)?.flags.flatMap(({ names }) => names);
      return known ? flags.filter((flag) => !known.includes(flag)).map((flag) => `${command} ${flag}`) : [command];
    });
    expect(unknown).toEqual([]);
  });

  // These two pages also name flags of the tools for development.
  if (!['docs/contributing.md', 'docs/performance.md'].includes(page))
    test('mentions flags that exist', () => {
      const known = commands.flatMap(({ flags }) => flags.flatMap(({ names }) => names));
      const mentioned = readPage(page).match(/(?<=\s`)--[a-z-]+(?=[` ])/g) ?? [];
      expect(mentioned.filter((flag) => !known.includes(flag))).toEqual([]);
    });

  // The examples on the page about the command line are those of --help, which run below.
  const examples = blocksOf(page).filter((block) => isExample(block) && !block.isSkipped);
  if (examples.length === 0 || page === 'docs/command-line.md') return;

  // Each page starts a server of its own. The pages that a newcomer follows run on every change.
  const tags = page in PROMISES ? [] : ['release'];
  test.skipIf(!canRun(examples))('has examples that work', { tags }, async () => {
    const sandbox = await Sandbox.start(examples);
    for (const example of examples) await sandbox.run(example);
    await PROMISES[page]?.(sandbox);
  });
});

test('the README lists every page', () => {
  const listed = linksOf('README.md');
  expect(PAGES.filter((page) => page !== 'README.md' && !listed.includes(page))).toEqual([]);
});

test('docs/command-line.md says what --help says (vitest -u rewrites it)', async () => {
  await expect(await commandLinePage(commands)).toMatchFileSnapshot(join(ROOT, 'docs/command-line.md'));
});

test('docs/metrics.md says what the metrics declare (vitest -u rewrites it)', async () => {
  await expect(await metricsPage()).toMatchFileSnapshot(join(ROOT, 'docs/metrics.md'));
});

const zabbixSettings = findProgram('/usr/share/zabbix-server-pgsql/zabbix_server.conf');

test.skipIf(!zabbixSettings)("docs/zabbix-server-conf.md has every setting of Zabbix's own file", () => {
  const named = readPage('docs/zabbix-server-conf.md').match(/(?<=`)[A-Z]\w+\*?(?=`)/g);
  const pattern = new RegExp(`^(${named.join('|').replaceAll('*', '.*')})$`);
  const settings = readFileSync(zabbixSettings, 'utf8').match(/(?<=^### Option: )\w+/gm);
  expect(settings.filter((setting) => !pattern.test(setting))).toEqual([]);
});

describe('--help', () => {
  // A backup goes into the cluster before its first server starts. `migrate` needs a Zabbix: see beside-zabbix.test.ts.
  // The doctor would find fault with the proxy whose token a later example replaces.
  const first = ['doctor', 'backup', 'restore'];
  const examples = commands
    .filter(({ name }) => name !== 'migrate')
    .toSorted((a, b) => Number(first.includes(b.name)) - Number(first.includes(a.name)))
    .flatMap(({ name, examples: lines }) => lines.map((code) => ({ place: `${name} --help`, language: 'sh', code })));

  /** The hosts, files and revisions that the examples name. */
  async function prepare(sandbox) {
    const { tocsin } = sandbox;
    const items = { 'queue.length': {}, 'system.cpu.load': { value_type: 0 }, status: { value_type: 4 } };
    await tocsin.host('web1', items);
    await tocsin.create('proxy', { name: 'berlin', operating_mode: 0 });
    await tocsin.send({ host: 'web1', key: 'status', value: '{"load": 5}' });
    for (let revision = 0; revision < 41; revision++) await tocsin.create('hostgroup', { name: `Group ${revision}` });
    sandbox.write('values.tsv', 'queue.length\t12\n');
    for (const name of ['step.js', 'webhook.js']) sandbox.write(name, 'return value');
    sandbox.write('parameters.json', '{}');
    sandbox.write('values.txt', `web1 queue.length ${Math.floor(Date.now() / 1000)} 12\n`);
    await sandbox.shell('tocsin export monitoring; export TOCSIN_NATS_PASSWORD=change-me');
  }

  /** A reader of a named pipe runs until it is stopped, so this one gets a line and then SIGTERM. */
  function withWriter(example) {
    const pipe = /--pipe (\S+)/.exec(example.code)?.[1];
    if (!pipe) return example;
    const lines = [`mkfifo ${pipe}`, `${example.code} &`, `printf 'web1\\tqueue.length\\t1\\n' >${pipe}`, 'kill $!'];
    return { ...example, code: lines.join('\n') };
  }

  test('gives an example of every command', () => {
    expect(commands.filter((command) => command.examples.length === 0)).toEqual([]);
  });

  test.skipIf(!canRun(examples))('has examples that work', { timeout: 240_000, tags: ['release'] }, async () => {
    const sandbox = await Sandbox.start(examples);
    await prepare(sandbox);
    // A backtest reports an expression that cannot be evaluated as unknown, and still exits with 0.
    for (const example of examples)
      await expect.soft(sandbox.run(withWriter(example))).resolves.not.toMatch(/ unknown: /);
  });
});
