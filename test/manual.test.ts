import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, describe, expect, test } from 'vitest';
import { readCommands } from './support/manual-help.ts';
import { anchorsOf, blocksOf, callsIn, linksOf, PAGES } from './support/manual-pages.ts';
import { canRun, Sandbox } from './support/manual-sandbox.ts';
import { cleanUp, ROOT } from './support/programs.ts';

const commands = await readCommands();

afterEach(cleanUp);

const isExample = ({ language, code }) =>
  ['sh', 'yaml', 'ini'].includes(language) || (language === 'json' && code.includes('"method"'));

/** What a page promises besides the output of its commands. */
const PROMISES = {
  'README.md': (sandbox) => sandbox.printed('shop: 150 orders are waiting'),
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

  // The examples on the page about the command line are those of --help, which run below.
  const examples = blocksOf(page).filter((block) => isExample(block) && !block.isSkipped);
  if (examples.length === 0 || page === 'docs/command-line.md') return;

  test.skipIf(!canRun(examples))('has examples that work', async () => {
    const sandbox = await Sandbox.start(examples);
    for (const example of examples) await expect(sandbox.run(example)).resolves.toBeUndefined();
    await PROMISES[page]?.(sandbox);
  });
});

describe('--help', () => {
  // A backup goes into the cluster before its first server starts. `migrate` needs a Zabbix: see beside-zabbix.test.ts.
  const first = ['backup', 'restore'];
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

  test.skipIf(!canRun(examples))('has examples that work', { timeout: 240_000 }, async () => {
    const sandbox = await Sandbox.start(examples);
    await prepare(sandbox);
    for (const example of examples) await expect.soft(sandbox.run(withWriter(example))).resolves.toBeUndefined();
  });
});
