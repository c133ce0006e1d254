import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/programs.ts';

// A package may import only those that come after it.
const PROGRAMS = ['cli', 'testbed', 'server', 'web', 'worker', 'proxy'];
const CAPABILITIES = ['api', 'engine', 'alerting', 'checks', 'transfer', 'migration', 'config'];
const ADAPTERS = ['bus', 'storage', 'scripting', 'protocol', 'telemetry'];
const PURE = ['expression', 'zmon', 'preprocessing', 'documents', 'macros', 'regex', 'model'];
const ORDER = [...PROGRAMS, ...CAPABILITIES, ...ADAPTERS, ...PURE];

function sourcesOf(name) {
  const folder = join(ROOT, 'packages', name, 'src');
  const files = readdirSync(folder, { recursive: true }).filter((file) => /(?<!\.test)\.tsx?$/.test(file));
  return files.map((file) => {
    const text = readFileSync(join(folder, file), 'utf8');
    const imports = [
      ...text.matchAll(
        /(?:^(?:import|export|\}) [^;]*?from |import\(|meta\.resolve\(|import\.meta\.url\)\()'([^']+)'/gm,
      ),
    ].map(([, path]) => path);
    return {
      file,
      text,
      imports,
      leaves: (path) => relative(folder, resolve(folder, file, '..', path)).startsWith('..'),
    };
  });
}

test('every package has its place', () => {
  expect(readdirSync(join(ROOT, 'packages')).sort()).toEqual(ORDER.toSorted());
});

test.each(ORDER)('%s imports only down the layers, and just what it declares', (name) => {
  const { dependencies = {}, optionalDependencies = {} } = JSON.parse(
    readFileSync(join(ROOT, 'packages', name, 'package.json'), 'utf8'),
  );
  const sources = sourcesOf(name);
  const named = sources.flatMap(({ imports }) => imports.filter((path) => !/^(\.|node:)/.test(path)));
  const used = [...new Set(named.map((path) => /^(@[^/]+\/)?[^/]+/.exec(path)[0]))];
  const below = ORDER.slice(ORDER.indexOf(name) + 1).map((each) => `@tocsin/${each}`);

  expect(used.filter((each) => each.startsWith('@tocsin/') && !below.includes(each))).toEqual([]);
  expect(used.filter((each) => !(each in optionalDependencies)).sort()).toEqual(Object.keys(dependencies).sort());
  expect(
    sources.flatMap(({ imports, leaves }) => imports.filter((path) => path.startsWith('.') && leaves(path))),
  ).toEqual([]);
});

test.each(PURE)('%s does no I/O, and reads no clock', (name) => {
  const impure =
    /'node:(fs|net|http|https|dns|child_process|timers|os)|Date\.now|new Date\(\)|performance\.now|setTimeout|process\.|fetch\(/;
  expect(
    sourcesOf(name)
      .filter(({ text }) => impure.test(text))
      .map(({ file }) => file),
  ).toEqual([]);
});

test('the npm package depends on all that its parts need to run', () => {
  const manifestOf = (folder) => JSON.parse(readFileSync(join(ROOT, folder, 'package.json'), 'utf8'));
  // The web page is bundled.
  const parts = ORDER.filter((name) => name !== 'web').map((name) => manifestOf(`packages/${name}`));
  for (const kind of ['dependencies', 'optionalDependencies']) {
    const needed = parts
      .flatMap((each) => Object.entries(each[kind] ?? {}))
      .filter(([name]) => !name.startsWith('@tocsin/'));
    expect(manifestOf('.')[kind]).toEqual(Object.fromEntries(needed));
  }
});
